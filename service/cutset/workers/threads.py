"""Spreads work that frees the GIL over the cores of this machine."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice
from typing import Any

from cutset.workers.task import NICENESS

_AHEAD_PER_THREAD = 8
_POLL_S = 0.25


def usable_cores() -> int:
    """Return the number of cores that this process may run on."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_threads(
    solve: Callable[[Any], Any], items: Sequence[Any], threads: int, progress: Callable[[int], None]
) -> Iterator[Any]:
    """Yield each item's result, in order, holding few at a time. `progress` hears a count, and may raise to stop."""
    executor = ThreadPoolExecutor(threads, "solver", _lower_priority)
    waiting = iter(items)
    futures: deque[Future[Any]] = deque()
    try:
        for done in range(len(items)):
            room = _AHEAD_PER_THREAD * threads - len(futures)
            futures.extend(executor.submit(solve, item) for item in islice(waiting, room))
            while not wait([futures[0]], _POLL_S).done:
                progress(done)
            progress(done + 1)
            yield futures.popleft().result()
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


def _lower_priority() -> None:
    # A shut-off in an emergency must not queue behind a sweep. Only on Linux does a thread have a priority of its own.
    if sys.platform == "linux":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), NICENESS)
