"""What runs inside a Dask worker."""

import multiprocessing
import os
import pickle
import threading
import zlib

_JOBS_KEPT = 2
"""One sweep, and one shut-off beside it."""
_NICENESS = 15
_local = threading.local()


def run_chunk(token: str, payload: bytes | None, chunk: bytes) -> bytes | None:
    """The pickled results, or None if this thread needs the payload."""
    if not vars(_local) and hasattr(os, "nice") and multiprocessing.parent_process():
        # A sweep uses every core, and a shut-off in an emergency must not queue behind it.
        os.nice(_NICENESS)
    prepared = vars(_local).setdefault("prepared", {})
    # Taken out while in use, so that an error cannot leave a half-changed solver behind.
    solve = prepared.pop(token, None)
    if solve is None:
        if payload is None:
            return None
        while len(prepared) >= _JOBS_KEPT:
            del prepared[next(iter(prepared))]
        solve = pickle.loads(zlib.decompress(payload))()
    results = [solve(item) for item in pickle.loads(chunk)]
    prepared[token] = solve
    return pickle.dumps(results)
