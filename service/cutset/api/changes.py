"""The change feed."""

import asyncio
from collections.abc import AsyncIterator
from datetime import datetime
from typing import Annotated

import strawberry
from strawberry.scalars import JSON

from cutset.api.context import Info
from cutset.api.generate import argument, described
from cutset.api.pages import DEFAULT_PAGE, First, page_size
from cutset.store import events
from cutset.store.tokens import Role

_POLL_S = 0.5


@strawberry.type(description="Something that changed, and who changed it.")
class Change:
    cursor: str = described("Its place in the feed.")
    at: datetime = described("When the change was made.")
    type: str = described(f"One of {', '.join(events.EventType)}.")
    by: str = described("Who made it: token:NAME, local for the API without tokens, or user:NAME for a command.")
    network: str | None = described("The network concerned.")
    detail: JSON = described("What goes with this type, such as the revision or the run.")

    @classmethod
    def of(cls, event: events.Event) -> "Change":
        """Return the GraphQL object for a stored event."""
        return cls(
            cursor=str(event.number),
            at=event.at,
            type=event.type,
            by=event.by,
            network=event.network,
            detail=JSON(event.detail),
        )


@strawberry.type(description="Some of the change feed, in the order of commit.")
class Changes:
    items: list[Change] = described("The changes, the oldest first.")
    cursor: str = described("Keep this, and pass it as `after` next time, also when there were no items.")
    has_more: bool = described("Whether more are waiting already.")


async def changes(
    info: Info,
    after: Annotated[str | None, argument("The `cursor` of the last answer. Default: from the start.")] = None,
    network: Annotated[str | None, argument("Only the changes of this network.")] = None,
    first: First = DEFAULT_PAGE,
) -> Changes:
    """Return the changes after a cursor. Only an admin sees changes of access."""
    is_admin = info.context.identified().role == Role.ADMIN
    found = await asyncio.to_thread(
        events.after,
        info.context.db,
        events.parse_cursor(after),
        page_size(first),
        network=network,
        with_access=is_admin,
    )
    items = [Change.of(event) for event in found.items]
    return Changes(items=items, cursor=str(found.cursor), has_more=found.has_more)


async def follow_changes(info: Info, after: str | None, network: str | None) -> AsyncIterator[Change]:
    """Yield each change after a cursor, or from now on, for as long as the caller's token holds."""
    context = info.context
    cursor = after or str(await asyncio.to_thread(events.last_number, context.db))
    while True:
        context.caller = await asyncio.to_thread(context.services.doorkeeper.again, context.caller)
        page = await changes(info, cursor, network)
        for change in page.items:
            yield change
        cursor = page.cursor
        await asyncio.sleep(0 if page.has_more else _POLL_S)
