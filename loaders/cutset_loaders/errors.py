"""Errors that a user can act on. Anything else is a bug."""

from collections.abc import Iterable


class CutsetError(Exception):
    """A failure with a message for the user and a stable code for programs."""

    code = "FAILED"


class InputError(CutsetError):
    """A file or an argument is wrong."""

    code = "BAD_INPUT"


class LimitError(InputError):
    """More was asked than one of the stated limits allows."""

    code = "LIMIT_EXCEEDED"


def some(names: Iterable[object], limit: int = 8) -> str:
    """Return the first few names, for a message."""
    listed = [str(name) for name in names]
    more = f" and {len(listed) - limit} more" if len(listed) > limit else ""
    return ", ".join(listed[:limit]) + more


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as `1 row` or `1,200 rows`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
