"""What a server or a worker does beside its runs: webhooks, leftovers and retention."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from cutset.errors import DatabaseError
from cutset.store import staging, upkeep
from cutset.store.database import Database
from cutset.workers.webhooks import deliver_due

_log = logging.getLogger(__name__)
_WEBHOOKS_S = 1
_LEFTOVERS_S = 15
_RETENTION_S = 3600


def _retain(db: Database, keep_runs_days: int | None) -> None:
    upkeep.prune_uploads(db)
    if not keep_runs_days:
        return
    deleted = upkeep.prune_runs(db, keep_runs_days).total()
    if deleted:
        _log.info("deleted %d runs older than %d days", deleted, keep_runs_days)


def _repeat(chore: Callable[[], object], every_s: float, stop: threading.Event) -> None:
    while not stop.is_set():
        try:
            chore()
        except DatabaseError as error:
            _log.debug("%s", error)
        except Exception:
            if not stop.is_set():
                _log.exception("housekeeping failed")
        stop.wait(every_s)


@contextmanager
def housekeeping(db: Database, keep_runs_days: int | None = None) -> Iterator[None]:
    """Do each chore at its own interval, in the background, until the block ends."""
    stop = threading.Event()

    def start(chore: Callable[[], object], every_s: float) -> None:
        threading.Thread(target=_repeat, args=(chore, every_s, stop), daemon=True).start()

    start(partial(deliver_due, db), _WEBHOOKS_S)
    start(partial(staging.clear_abandoned, db), _LEFTOVERS_S)
    start(partial(_retain, db, keep_runs_days), _RETENTION_S)
    try:
        yield
    finally:
        stop.set()
