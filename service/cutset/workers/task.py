"""What runs inside a Dask worker."""

import pickle
import threading
import zlib

_JOBS_KEPT = 2
"""One sweep, and one shut-off beside it."""
_local = threading.local()


def run_chunk(token: str, payload: bytes | None, chunk: bytes) -> bytes | None:
    """The pickled results, or None if this thread needs the payload."""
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
