"""Compiles the solver once, keeps it in Numba's cache, and tells whether it is there."""

import hashlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# The kernels allocate nothing, so they need no reference counts. A division by zero gives infinity, as in NumPy.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

whole = cast(Callable[[int], int], np.int64)
"""Makes a constant an ordinary integer. Numba would compile a function once more for each constant passed to it."""


def compiled(function: F) -> F:
    """Mark a function that only other compiled functions call."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """Mark a small compiled function whose call would cost more than its body."""
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def stage(function: F) -> F:
    """Mark a part of the entry point. Numba compiles whatever a function calls once more, unless it is pasted in."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


def entry_point(function: F) -> F:
    """Mark the function that Python calls. It is cached on disk, and frees the GIL while it runs."""
    try:
        return cast(F, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # Numba found no folder that it may write to.
        return cast(F, numba.njit(nogil=True, **_OPTIONS)(function))


def source_digest() -> int:
    """Return a digest of the compiled code. Numba itself notices changes only in the entry point's own file."""
    digest = hashlib.sha256()
    folder = Path(__file__).parent
    for path in [*sorted(folder.glob("*.py")), folder.parent / "physics.py"]:
        digest.update(path.read_bytes())
    return int.from_bytes(digest.digest()[:7])


def load_or_compile(function: Any, arguments: tuple[Any, ...], *, may_compile: bool) -> bool:
    """Make an entry point ready for arguments like these, and return whether it is."""
    if function.signatures:
        return True
    signature = tuple(numba.typeof(argument) for argument in arguments)
    if may_compile:
        function.compile(signature)
        return True
    try:
        with event.install_listener("numba:compile", _RefuseToCompile()):
            function.compile(signature)
    except _NotCached:
        return False
    return True


class _NotCached(Exception):
    pass


class _RefuseToCompile(event.Listener):  # type: ignore[misc]
    """Stops this thread when Numba, having looked in its cache, starts to compile."""

    def __init__(self) -> None:
        self._thread = threading.current_thread()

    def on_start(self, _: Any) -> None:
        if threading.current_thread() is self._thread:
            raise _NotCached

    def on_end(self, _: Any) -> None:
        pass
