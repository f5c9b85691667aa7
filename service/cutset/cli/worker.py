"""`cutset worker`."""

import signal
from contextlib import closing, suppress

from cutset.cli.common import database
from cutset.cli.output import console
from cutset.logs import log_to_stderr
from cutset.settings import Settings
from cutset.workers.housekeeping import housekeeping
from cutset.workers.pool import Pool
from cutset.workers.worker import Worker


def worker() -> None:
    """Work on queued runs until stopped."""
    settings = run_as_service()
    with suppress(KeyboardInterrupt), database() as db, closing(Pool(settings)) as pool:
        taker = Worker(db, pool, settings.lease_s)
        with taker.in_background(), housekeeping(db, settings):
            console.print(f"Worker {taker.name} is waiting for runs (Ctrl-C stops it)")
            while not taker.stop.wait(1):
                pass


def run_as_service() -> Settings:
    """Return the settings, having sent the log to stderr and made SIGTERM act as Ctrl-C."""
    settings = Settings.from_environment()
    log_to_stderr(settings.log_format)
    # An orderly stop puts a run that is under way back in the queue.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return settings
