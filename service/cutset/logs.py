"""The log of a server or a worker: JSON lines, or plain ones on a terminal."""

import json
import logging
import sys
from contextvars import ContextVar
from datetime import UTC, datetime

run_id: ContextVar[str | None] = ContextVar("run_id", default=None)
"""The run that this thread works on."""


class JsonLines(logging.Formatter):
    """Formats records as JSON. Whatever is logged with `extra={"fields": ...}` becomes keys of its own."""

    def format(self, record: logging.LogRecord) -> str:
        """Return a record as one line of JSON."""
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            "run": run_id.get(),
            **getattr(record, "fields", {}),
            "traceback": record.exc_info and self.formatException(record.exc_info),
        }
        return json.dumps({name: value for name, value in line.items() if value is not None}, default=str)


def log_to_stderr(log_format: str | None) -> None:
    """Send the log to stderr, as text or as JSON. Without a format, a terminal gets text."""
    handler = logging.StreamHandler(sys.stderr)
    is_plain = log_format == "text" or (log_format is None and sys.stderr.isatty())
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s") if is_plain else JsonLines())
    logging.getLogger().addHandler(handler)
    logging.getLogger("cutset").setLevel(logging.INFO)
    # A line for every request would drown a terminal.
    logging.getLogger("cutset.api.gate").setLevel(logging.WARNING if is_plain else logging.INFO)
