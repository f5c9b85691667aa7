"""The change feed, which is also the log of who changed what. An event commits with its change."""

import getpass
import json
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any

from cutset.store.database import Database, Statements
from cutset_loaders.errors import InputError

actor: ContextVar[str | None] = ContextVar("actor", default=None)
"""Who the present request is from. Without one, changes are those of this process's user."""


class EventType(StrEnum):
    NETWORK_LOADED = "network_loaded"
    NETWORK_CHANGED = "network_changed"
    NETWORK_DELETED = "network_deleted"
    RECORDS_UPSERTED = "records_upserted"
    RUN_QUEUED = "run_queued"
    RUN_FINISHED = "run_finished"
    RUN_DELETED = "run_deleted"
    SHUTOFF_PLANNED = "shutoff_planned"
    SHUTOFF_CANCELLED = "shutoff_cancelled"
    FILE_UPLOADED = "file_uploaded"
    ACCESS_CHANGED = "access_changed"


@dataclass(frozen=True)
class Event:
    number: int
    at: datetime
    type: EventType
    by: str
    network: str | None
    detail: dict[str, Any]


@dataclass(frozen=True)
class Events:
    items: list[Event]
    cursor: int
    """Everything up to here has been looked at."""
    has_more: bool


def current_actor() -> str:
    try:
        return actor.get() or f"user:{getpass.getuser()}"
    except (KeyError, OSError):
        return "user:unknown"


def record(tx: Statements, kind: EventType, network: str | None, /, by: str | None = None, **detail: Any) -> None:
    """Call it last in a transaction: every other change waits from here to the commit."""
    event = {"type": kind, "network": network, "by": by or current_actor(), "detail": json.dumps(detail, default=str)}
    tx.run("events/record", event=event | {"isAccess": kind == EventType.ACCESS_CHANGED or None})


def after(db: Database, cursor: int, limit: int, *, network: str | None = None, with_access: bool = False) -> Events:
    (row,) = db.read("events/after", after=cursor, limit=limit + 1, network=network, withAccess=with_access)
    if cursor > row["last"]:
        raise InputError("the cursor is ahead of the feed; if the database was restored, start again without one")
    items = [
        Event(
            e["number"], e["at"].to_native(), EventType(e["type"]), e["by"], e.get("network"), json.loads(e["detail"])
        )
        for e in row["events"][:limit]
    ]
    has_more = len(row["events"]) > limit
    return Events(items, (items[-1].number if items else cursor) if has_more else row["last"], has_more)


def parse_cursor(text: str | None) -> int:
    if text is not None and not (text.isascii() and text.isdecimal() and len(text) < 18):
        raise InputError(f"{text[:40]!r} is not a cursor of the change feed")
    return int(text or 0)
