"""Keeps a claimed run's lease alive, and carries its progress to the graph."""

import threading
from contextlib import suppress
from dataclasses import replace

from cutset.errors import DatabaseError
from cutset.store import runs
from cutset.store.database import Database, Statements
from cutset.store.runs import Progress, Run

_RENEW_EVERY_S = 0.5


class RunEnded(Exception):
    """The run was cancelled, or another worker has it."""


class RunInterrupted(Exception):
    """The run should go back in the queue."""


class Lease:
    """A worker's hold on one run. Inside its `with` block, a thread renews it and stores the progress."""

    def __init__(self, db: Database, run: Run, lease_s: float, stop: threading.Event) -> None:
        self._db = db
        self._run = run
        self._lease_s = lease_s
        self._stop = stop
        self.progress = Progress()
        self._lost = threading.Event()
        self._closing = threading.Event()
        self._heartbeat = threading.Thread(target=self._beat, daemon=True)

    def __enter__(self) -> "Lease":
        self._heartbeat.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._heartbeat.join()

    def report(self, stage: str, done: int = 0, total: int = 0) -> None:
        """Note the progress for the next renewal, and raise if the work should stop."""
        if self._lost.is_set():
            raise RunEnded
        if self._stop.is_set():
            raise RunInterrupted
        self.progress = replace(self.progress, stage=stage, done=done, total=total)

    def announce(self, warning: str) -> None:
        """Show a warning with the progress, ahead of the result."""
        self.progress = replace(self.progress, warnings=(*self.progress.warnings, warning))

    def hold(self, tx: Statements) -> None:
        """Make sure that the run stays ours until this transaction ends, or raise."""
        if not runs.renew(tx, self._run, self._lease_s, self.progress):
            raise RunEnded

    def _beat(self) -> None:
        while not self._closing.wait(_RENEW_EVERY_S):
            try:
                with suppress(DatabaseError):
                    self._db.transaction(self.hold)
            except RunEnded:
                self._lost.set()
                return
