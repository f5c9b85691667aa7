"""Keeps Python's collector of cycles out of the way of large tables."""

import gc

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def collect_seldom() -> None:
    """Set the collector for a process that handles whole networks.

    Reading one makes millions of small objects and no cycles. By default, a quarter of the time then goes to searching
    them for cycles again and again.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, *gc.get_threshold()[1:])
