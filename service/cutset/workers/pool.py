"""Fans work out on Dask: local processes by default, or a cluster."""

import hashlib
import logging
import math
import pickle
import tempfile
import threading
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack
from queue import Empty, SimpleQueue
from typing import Any

from cutset.errors import WorkersError
from cutset.settings import Settings
from cutset.workers.task import run_chunk

_COST_PER_CHUNK = 500_000
"""About half a second of hydraulics: short enough for progress, long enough to hide Dask's overhead."""
_CHUNKS_PER_THREAD = 3
_WINDOWS_AHEAD = 10
_POLL_S = 0.25
_CONNECT_TIMEOUT_S = 20
_LOCAL_CONFIG = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.http.routes": [],
    # Dask's default hands freed memory back at once, so that every closure would fault its arrays in again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 256 * 2**20,
}


class Job:
    """A picklable function that prepares a process for many items, packed once."""

    def __init__(self, prepare: Callable[[], Callable[[Any], Any]]) -> None:
        self.payload = zlib.compress(pickle.dumps(prepare), 1)
        self.token = hashlib.sha256(self.payload).hexdigest()


class Pool:
    """Starts its processes on first use and keeps them until closed."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._client: Any = None
        self._resources = ExitStack()
        self._starting = threading.Lock()

    def close(self) -> None:
        with self._starting:
            self._resources.close()
            self._client = None

    def client(self) -> Any:
        with self._starting:
            if self._client is None or self._client.status != "running":
                self._resources.close()
                self._client = self._connect()
            return self._client

    def _connect(self) -> Any:
        import dask
        from distributed import Client, LocalCluster

        keep = self._resources.enter_context
        address = self._settings.dask_scheduler
        if address is None:
            with dask.config.set(_LOCAL_CONFIG):
                cluster = LocalCluster(
                    n_workers=self._settings.processes or dask.system.CPU_COUNT,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    memory_limit=0,
                    silence_logs=logging.CRITICAL,
                    local_directory=keep(tempfile.TemporaryDirectory(prefix="cutset-", ignore_cleanup_errors=True)),
                )
            return keep(Client(keep(cluster), set_as_default=False))
        try:
            return keep(Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False))
        except (OSError, ValueError) as error:
            raise WorkersError(f"no Dask scheduler answers at {address} (CUTSET_DASK_SCHEDULER): {error}") from error

    def map(self, job: Job, items: Sequence[Any], *, cost: int, urgent: bool = False) -> list[Any]:
        return list(self.stream(job, items, cost=cost, urgent=urgent))

    def stream(
        self,
        job: Job,
        items: Sequence[Any],
        *,
        cost: int,
        progress: Callable[[int], None] = lambda done: None,
        urgent: bool = False,
    ) -> Iterator[Any]:
        """Each item's result, in order, holding few at a time. `progress` hears a count, and may raise to stop."""
        if not items:
            return
        client = self.client()
        window = _CHUNKS_PER_THREAD * max(sum(client.nthreads().values()), 1)
        size = max(1, min(_COST_PER_CHUNK // max(cost, 1), math.ceil(len(items) / window)))
        starts = range(0, len(items), size)
        running: dict[Any, int] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        ready: dict[int, list[Any]] = {}

        def submit(number: int, with_payload: bool) -> None:
            chunk = pickle.dumps(items[starts[number] : starts[number] + size])
            payload = job.payload if with_payload else None
            future = client.submit(run_chunk, job.token, payload, chunk, pure=False, priority=int(urgent))
            running[future] = number
            future.add_done_callback(finished.put)

        submitted = given = done = 0
        try:
            while given < len(starts):
                while len(running) < window and submitted < min(len(starts), given + _WINDOWS_AHEAD * window):
                    # Only the first chunks carry the payload. A process that lacks it says so.
                    submit(submitted, submitted < window)
                    submitted += 1
                if (future := _next(finished)) is not None:
                    number = running.pop(future)
                    if (answers := _result(future)) is None:
                        submit(number, True)
                    else:
                        ready[number] = answers
                        done += len(answers)
                progress(done)
                while given in ready:
                    yield from ready.pop(given)
                    given += 1
        finally:
            if running and client.status == "running":
                client.cancel(list(running))


def _next(finished: SimpleQueue[Any]) -> Any:
    try:
        return finished.get(timeout=_POLL_S)
    except Empty:
        return None


def _result(future: Any) -> list[Any] | None:
    from distributed import KilledWorker

    try:
        packed = future.result()
    except KilledWorker as error:
        raise WorkersError("the same scenarios crashed several Dask workers; do they have enough memory?") from error
    except CancelledError as error:
        raise WorkersError("the Dask scheduler went away") from error
    return None if packed is None else list(pickle.loads(packed))
