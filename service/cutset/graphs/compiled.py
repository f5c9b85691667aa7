"""Numba, with the options that every kernel here uses."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compiled on first use and cached on disk. It frees the GIL, so threads run it on all cores."""
    return cast(F, numba.njit(cache=True, nogil=True)(function))


def inlined(function: F) -> F:
    """For a small helper of kernels, where a call would cost more than its body."""
    return cast(F, numba.njit(inline="always")(function))
