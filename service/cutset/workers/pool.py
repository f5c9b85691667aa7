"""Fans work out on Dask, in local processes or on a cluster. A command does small jobs itself."""

import hashlib
import logging
import math
import pickle
import tempfile
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack
from queue import Empty, SimpleQueue
from typing import Any

from cutset.errors import WorkersError
from cutset.settings import Settings
from cutset.workers.task import prepared, run_chunk
from cutset.workers.threads import in_threads, usable_cores

_COST_PER_CHUNK = 500_000
"""About half a second of hydraulics: short enough for progress, long enough to hide Dask's overhead."""
_DASK_START_S = 5
"""About what it takes to start Dask's processes, import Cutset in them and stop them again."""
_SAMPLE_S = 0.3
"""How long a job is timed before its pace is believed."""
_MOST_COST_HERE = 100 * _COST_PER_CHUNK
"""A job above this goes to Dask without being timed first."""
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
    """Computes jobs. It starts Dask's processes when it first needs them, and keeps them until it is closed."""

    def __init__(self, settings: Settings, *, may_block: bool = False) -> None:
        """With `may_block`, work that Dask would not finish sooner is done in the calling thread.

        That suits a command. It does not suit a server, whose requests would wait for the interpreter's lock.
        """
        self._settings = settings
        self._may_block = may_block
        self._client: Any = None
        self._resources = ExitStack()
        self._starting = threading.Lock()

    @property
    def is_started(self) -> bool:
        """Return whether Dask has been started or connected to."""
        return self._client is not None

    def close(self) -> None:
        """Stop the local processes, or leave the cluster."""
        with self._starting:
            self._resources.close()
            self._client = None

    def client(self) -> Any:
        """Return Dask's client, starting or connecting anew if there is none that works."""
        with self._starting:
            if self._client is None or self._client.status != "running":
                self._resources.close()
                self._client = self._connect()
            return self._client

    def _connect(self) -> Any:
        # Importing Dask takes longer than a small job.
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
        """Return each item's result, in order."""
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
        """Yield each item's result, in order, holding few at a time.

        `cost` is one item's size, as links times hydraulic steps. `progress` hears a count, and may raise to stop.
        """
        done_here = 0
        if items and self._should_begin_here(len(items), cost):
            for result in self._until_dask_pays(job, items):
                done_here += 1
                progress(done_here)
                yield result
        if done_here < len(items):
            spread = _Spread(self.client(), job, items[done_here:], cost=cost, urgent=urgent)
            yield from spread.results(lambda done: progress(done_here + done))

    def stream_blocks(
        self, prepare: Callable[[], Callable[[Any], Any]], blocks: Sequence[Any], *, progress: Callable[[int], None]
    ) -> Iterator[Any]:
        """Yield each block's result, in order. Such work frees the GIL, so on one machine threads do it."""
        if self._settings.dask_scheduler:
            return self.stream(Job(prepare), blocks, cost=_COST_PER_CHUNK, progress=progress)
        return in_threads(prepare(), blocks, self._settings.processes or usable_cores(), progress)

    def _should_begin_here(self, count: int, cost: int) -> bool:
        if not self._may_block or self.is_started or self._settings.dask_scheduler:
            return False
        return count * cost <= _MOST_COST_HERE

    def _until_dask_pays(self, job: Job, items: Sequence[Any]) -> Iterator[Any]:
        """Yield the first results from this thread, until their pace shows that Dask would finish the rest sooner."""
        processes = self._settings.processes or usable_cores()
        solve = prepared(job.payload)
        # The first item is not timed, since it may include compiling or setting up.
        yield solve(items[0])
        started = time.perf_counter()
        for timed, item in enumerate(items[1:], start=1):
            yield solve(item)
            elapsed_s = time.perf_counter() - started
            left = len(items) - 1 - timed
            left_s = left * elapsed_s / timed
            saved_s = left_s - left_s / max(min(processes, left), 1)
            if elapsed_s >= _SAMPLE_S and saved_s > _DASK_START_S:
                return


class _Spread:
    """One job on Dask. Its items go out in chunks, of which only a few are under way or waiting at any time."""

    def __init__(self, client: Any, job: Job, items: Sequence[Any], *, cost: int, urgent: bool) -> None:
        self._client = client
        self._job = job
        self._items = items
        self._priority = int(urgent)
        threads = max(sum(client.nthreads().values()), 1)
        self._window = _CHUNKS_PER_THREAD * threads
        """How many chunks are under way at once."""
        affordable = _COST_PER_CHUNK // max(cost, 1)
        self._chunk_size = max(1, min(affordable, math.ceil(len(items) / self._window)))
        self._chunk_count = math.ceil(len(items) / self._chunk_size)
        self._running: dict[Any, int] = {}
        """The number of the chunk that each future computes."""
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._ready: dict[int, list[Any]] = {}
        """The results of the chunks that wait for an earlier one."""
        self._submitted = 0

    def results(self, progress: Callable[[int], None]) -> Iterator[Any]:
        next_chunk = 0
        done = 0
        try:
            while next_chunk < self._chunk_count:
                self._submit_up_to(min(self._chunk_count, next_chunk + _WINDOWS_AHEAD * self._window))
                done += self._collect()
                progress(done)
                while next_chunk in self._ready:
                    yield from self._ready.pop(next_chunk)
                    next_chunk += 1
        finally:
            if self._running and self._client.status == "running":
                self._client.cancel(list(self._running))

    def _submit_up_to(self, limit: int) -> None:
        while len(self._running) < self._window and self._submitted < limit:
            # Only the first chunks carry the payload. A process that lacks it says so.
            self._submit(self._submitted, with_payload=self._submitted < self._window)
            self._submitted += 1

    def _submit(self, number: int, *, with_payload: bool) -> None:
        start = number * self._chunk_size
        chunk = pickle.dumps(self._items[start : start + self._chunk_size])
        payload = self._job.payload if with_payload else None
        future = self._client.submit(run_chunk, self._job.token, payload, chunk, pure=False, priority=self._priority)
        self._running[future] = number
        future.add_done_callback(self._finished.put)

    def _collect(self) -> int:
        """Wait a moment for a chunk to finish, and return how many results it brought."""
        try:
            future = self._finished.get(timeout=_POLL_S)
        except Empty:
            return 0
        number = self._running.pop(future)
        answers = _result(future)
        if answers is None:
            self._submit(number, with_payload=True)
            return 0
        self._ready[number] = answers
        return len(answers)


def _result(future: Any) -> list[Any] | None:
    """Return a chunk's results, or None if its process needs the payload."""
    from distributed import KilledWorker

    try:
        packed = future.result()
    except KilledWorker as error:
        raise WorkersError("the same scenarios crashed several Dask workers; do they have enough memory?") from error
    except CancelledError as error:
        raise WorkersError("the Dask scheduler went away") from error
    return None if packed is None else list(pickle.loads(packed))
