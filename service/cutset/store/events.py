"""The change feed, which is also the log of who changed what. An event commits with its change."""

import getpass
import json
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any

from cutset.store.database import Database, Record, Statements
from cutset_loaders.errors import InputError

_MOST_CURSOR_DIGITS = 17
"""Any number this long fits Neo4j's integers."""

actor: ContextVar[str | None] = ContextVar("actor", default=None)
"""Who the present request is from. Without one, changes are those of this process's user."""


class CursorExpiredError(InputError):
    """A reader has missed changes that are no longer kept."""

    code = "CURSOR_EXPIRED"


class EventType(StrEnum):
    """The kinds of change that the feed reports."""

    NETWORK_LOADED = "network_loaded"
    NETWORK_CHANGED = "network_changed"
    NETWORK_DELETED = "network_deleted"
    RECORDS_UPSERTED = "records_upserted"
    RUN_QUEUED = "run_queued"
    RUN_FINISHED = "run_finished"
    RUN_DELETED = "run_deleted"
    SHUTOFF_PLANNED = "shutoff_planned"
    SHUTOFF_CHANGED = "shutoff_changed"
    SHUTOFF_CANCELLED = "shutoff_cancelled"
    FILE_UPLOADED = "file_uploaded"
    ACCESS_CHANGED = "access_changed"


@dataclass(frozen=True)
class Event:
    """One change: when it was made, by whom, and to which network."""

    number: int
    at: datetime
    type: EventType
    by: str
    network: str | None
    detail: dict[str, Any]


@dataclass(frozen=True)
class Events:
    """One page of the feed."""

    items: list[Event]
    cursor: int
    """Everything up to here has been looked at."""
    has_more: bool


def current_actor() -> str:
    """Return who is making the present change: the request's token, or else this process's user."""
    try:
        return actor.get() or f"user:{getpass.getuser()}"
    except (KeyError, OSError):
        return "user:unknown"


def record(tx: Statements, kind: EventType, network: str | None, /, by: str | None = None, **detail: Any) -> None:
    """Append an event to the feed. Call it last in a transaction: every other change waits from here to the commit."""
    event: Record = {
        "type": kind,
        "network": network,
        "by": by or current_actor(),
        "detail": json.dumps(detail, default=str),
    }
    if kind == EventType.ACCESS_CHANGED:
        event["isAccess"] = True
    tx.run("events/record", event=event)


def after(
    db: Database, cursor: int | None, limit: int, *, network: str | None = None, with_access: bool = False
) -> Events:
    """Return up to `limit` of the events that follow the cursor, or of the oldest that are kept.

    Changes of access are left out unless asked for.
    """
    # One more than the limit shows whether others follow.
    (row,) = db.read("events/after", after=cursor or 0, limit=limit + 1, network=network, withAccess=with_access)
    if cursor is not None and cursor < row["pruned"]:
        raise CursorExpiredError(
            f"the changes up to {row['pruned']} have been deleted as too old, and the cursor is at {cursor}; "
            "read the networks afresh, and go on without a cursor"
        )
    cursor = max(cursor or 0, row["pruned"])
    if cursor > row["last"]:
        raise InputError("the cursor is ahead of the feed; if the database was restored, start again without one")
    items = [_event(stored) for stored in row["events"][:limit]]
    if len(row["events"]) <= limit:
        return Events(items, cursor=max(row["seen"], cursor), has_more=False)
    return Events(items, cursor=items[-1].number if items else cursor, has_more=True)


def last_number(db: Database) -> int:
    """Return the number of the latest event, or 0."""
    return int(db.read("events/last")[0]["last"])


def _event(stored: Record) -> Event:
    return Event(
        number=stored["number"],
        at=stored["at"].to_native(),
        type=EventType(stored["type"]),
        by=stored["by"],
        network=stored.get("network"),
        detail=json.loads(stored["detail"]),
    )


def parse_cursor(text: str | None) -> int | None:
    """Return the event number that a client's cursor stands for. No cursor stays None."""
    if text is not None and not (text.isascii() and text.isdecimal() and len(text) <= _MOST_CURSOR_DIGITS):
        raise InputError(f"{text[:40]!r} is not a cursor of the change feed")
    return None if text is None else int(text)
