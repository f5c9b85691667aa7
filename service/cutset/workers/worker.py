"""Takes runs from the queue in the graph."""

import logging
import os
import socket
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any

from cutset import logs
from cutset.analyses.declaration import Analysis, checked, file_parameters
from cutset.errors import DatabaseError, WorkersError
from cutset.garbage import collect_seldom
from cutset.store import events, runs
from cutset.store.database import Database, Statements
from cutset.store.events import EventType
from cutset.store.inputs import checked_references
from cutset.store.networks import find_network
from cutset.store.runs import Run
from cutset.workers.execution import execute
from cutset.workers.lease import Lease, RunEnded, RunInterrupted
from cutset.workers.pool import Pool
from cutset_loaders.errors import CutsetError, LimitError

_log = logging.getLogger(__name__)
_IDLE_S = 0.2
_DATABASE_DOWN_S = 2
_SHUTDOWN_S = 10


def submit(
    db: Database,
    analysis: Analysis[Any],
    network: str,
    values: Mapping[str, Any],
    *,
    local_files: bool = False,
    queue_length: int | None = None,
) -> Run:
    """Queue a run once its parameters are known to be good, and return it.

    With `local_files` they may name paths, and the caller must then work on the run itself.
    """
    parameters = checked(analysis.parameters, values)
    info = find_network(db, network).require(*analysis.kinds)
    parameters = parameters.completed(db, info)
    stored = parameters.model_dump(mode="json")
    file_names = file_parameters(analysis.parameters)
    for name in file_names:
        stored[name] = checked_references(db, name, stored[name], local=local_files)
    is_local = local_files and any(stored[name] for name in file_names)
    if analysis.check:
        analysis.check(db, info, parameters)

    def queue(tx: Statements) -> Run:
        run = runs.create(tx, network, analysis.name, stored, is_local=is_local)
        events.record(tx, EventType.RUN_QUEUED, network, run=run.id, analysis=analysis.name)
        # Counted under the event's lock, so that many requests at once cannot all slip in.
        if queue_length and tx.run("runs/waiting")[0]["queued"] > queue_length:
            raise LimitError(f"{queue_length} runs are waiting already, which is the limit; wait, or cancel some")
        return run

    return db.transaction(queue)


class Worker:
    """Claims runs and computes them, one at a time."""

    def __init__(self, db: Database, pool: Pool, lease_s: int) -> None:
        collect_seldom()
        self._db = db
        self._pool = pool
        self._lease_s = lease_s
        self.name = f"{socket.gethostname()}:{os.getpid()}"
        self.stop = threading.Event()

    def work(self, run_id: str | None = None) -> None:
        """Serve the queue until told to stop; with `run_id`, only that run."""
        while not self.stop.is_set():
            try:
                if not self.work_once(run_id):
                    self.stop.wait(_IDLE_S)
            except DatabaseError as error:
                # A run that was under way comes back when its lease runs out.
                _log.warning("%s", error)
                self.stop.wait(_DATABASE_DOWN_S)

    @contextmanager
    def in_background(self, run_id: str | None = None) -> Iterator[None]:
        """Serve the queue on a thread of its own until the block ends."""
        thread = threading.Thread(target=self.work, args=(run_id,), daemon=True)
        thread.start()
        try:
            yield
        finally:
            self.stop.set()
            thread.join(_SHUTDOWN_S)

    def work_once(self, run_id: str | None = None) -> bool:
        """Take one run to its end, and return whether there was one to take."""
        run = runs.claim(self._db, self.name, self._lease_s, run_id)
        if run is None:
            return False
        # In a context of its own, the run's actor and id do not outlast it.
        copy_context().run(self._work_on, run, is_own=run_id is not None)
        return True

    def _work_on(self, run: Run, is_own: bool) -> None:
        events.actor.set(run.by)
        logs.run_id.set(run.id)
        facts = {"analysis": run.analysis, "network": run.network, "by": run.by}
        started = time.monotonic()
        _log.info(
            "run %s: %s on %r, attempt %d", run.id, run.analysis, run.network, run.attempt, extra={"fields": facts}
        )
        try:
            if run.losses >= runs.MOST_LOSSES:
                raise WorkersError(f"{run.losses} workers were lost on this run; do they and Neo4j have enough memory?")
            if run.is_local and not is_own:
                raise WorkersError("the command that had this run's files is gone; run it again")
            with Lease(self._db, run, self._lease_s, self.stop) as lease:
                execute(self._db, self._pool, run, lease)
            seconds = round(time.monotonic() - started, 2)
            _log.info("run %s: succeeded", run.id, extra={"fields": facts | {"seconds": seconds}})
        except RunEnded:
            _log.info("run %s: cancelled or taken over", run.id)
        except RunInterrupted:
            runs.release(self._db, run)
        except DatabaseError:
            raise
        except CutsetError as error:
            _log.warning("run %s: %s", run.id, error, extra={"fields": facts | {"code": error.code}})
            runs.fail(self._db, run, error)
        except Exception as error:
            _log.exception("run %s failed", run.id)
            runs.fail(self._db, run, CutsetError(f"internal error ({type(error).__name__}); see the worker's log"))
