"""Numba, with the options that every kernel here uses.

Importing Numba takes most of a second, so it waits until a kernel is first used. Any module may therefore import
kernels at its top without slowing down the commands that never run one.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_first_use = threading.RLock()


class _Deferred:
    """Stands in for a compiled function, both when Python calls it and when Numba meets it inside another kernel."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._function = function
        self._options = options
        self._compiled: Any = None
        functools.update_wrapper(self, function)

    def _dispatcher(self) -> Any:
        if self._compiled is None:
            with _first_use:
                import numba

                if self._compiled is None:
                    self._compiled = numba.njit(**self._options)(self._function)
        return self._compiled

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._dispatcher()(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        # Numba asks a global for its type and, to inline it, for its options and its Python function.
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self._dispatcher(), name)

    def __reduce__(self) -> str:
        return self._function.__qualname__


def kernel(function: F) -> F:
    """Return the function compiled on first use and cached on disk. It frees the GIL, so threads run it in parallel."""
    return cast(F, _Deferred(function, cache=True, nogil=True))


def inlined(function: F) -> F:
    """Return a small helper of kernels compiled into its callers, where a call would cost more than its body."""
    return cast(F, _Deferred(function, inline="always"))
