"""What runs inside a Dask worker."""

import multiprocessing
import os
import pickle
import threading
import zlib
from collections.abc import Callable
from typing import Any

_JOBS_KEPT = 3
"""One sweep, and beside it one shut-off with its hydrants."""
NICENESS = 15
_local = threading.local()


def prepared(payload: bytes) -> Callable[[Any], Any]:
    """Return the function that solves a job's items, set up in this process."""
    prepare = pickle.loads(zlib.decompress(payload))
    solve: Callable[[Any], Any] = prepare()
    return solve


def run_chunk(token: str, payload: bytes | None, chunk: bytes) -> bytes | None:
    """Return the pickled results of some items, or None if this thread needs the job's payload."""
    if not hasattr(_local, "solvers"):
        _local.solvers = {}
        _lower_priority()
    solvers = _local.solvers
    # Taken out while in use, so that an error cannot leave a half-changed solver behind.
    solve = solvers.pop(token, None)
    if solve is None:
        if payload is None:
            return None
        while len(solvers) >= _JOBS_KEPT:
            oldest = next(iter(solvers))
            del solvers[oldest]
        solve = prepared(payload)
    results = [solve(item) for item in pickle.loads(chunk)]
    solvers[token] = solve
    return pickle.dumps(results)


def _lower_priority() -> None:
    # A sweep uses every core, and a shut-off in an emergency must not queue behind it.
    if hasattr(os, "nice") and multiprocessing.parent_process():
        os.nice(NICENESS)
