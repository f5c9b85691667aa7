"""What a server or a worker does beside its runs: webhooks, leftovers and retention."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from cutset.errors import DatabaseError
from cutset.settings import Settings
from cutset.store import staging, upkeep
from cutset.store.database import Database
from cutset.workers.refreshing import refresh_all
from cutset.workers.webhooks import deliver_due

_log = logging.getLogger(__name__)
_OFTEN_S = 1
_REFRESH_S = 10
_LEFTOVERS_S = 15
_RETENTION_S = 3600


def _retain(db: Database, settings: Settings) -> None:
    upkeep.prune_uploads(db)
    if settings.keep_runs_days and (deleted := upkeep.prune_runs(db, settings.keep_runs_days).total()):
        _log.info("deleted %d runs older than %d days", deleted, settings.keep_runs_days)
    if settings.keep_changes_days and (deleted := upkeep.prune_changes(db, settings.keep_changes_days)):
        _log.info("deleted %d changes older than %d days", deleted, settings.keep_changes_days)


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
def housekeeping(db: Database, settings: Settings, *often: Callable[[], object]) -> Iterator[None]:
    """Do each chore at its own interval, and these every second, in the background, until the block ends."""
    stop = threading.Event()

    def start(chore: Callable[[], object], every_s: float) -> None:
        threading.Thread(target=_repeat, args=(chore, every_s, stop), daemon=True).start()

    start(partial(deliver_due, db), _OFTEN_S)
    start(partial(staging.clear_abandoned, db), _LEFTOVERS_S)
    start(partial(_retain, db, settings), _RETENTION_S)
    if settings.refreshes_stale:
        start(partial(refresh_all, db), _REFRESH_S)
    for chore in often:
        start(chore, _OFTEN_S)
    try:
        yield
    finally:
        stop.set()
