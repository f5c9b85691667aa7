"""The doubts of a load, for a map."""

import asyncio
from collections import Counter
from dataclasses import replace
from typing import Annotated, Any

import strawberry

from cutset.api.context import Info
from cutset.api.findings import Units
from cutset.api.generate import argument, described
from cutset.api.pages import DEFAULT_PAGE, page_size
from cutset.services.doubts import doubts
from cutset.units import UnitSystem, retold


@strawberry.type(description="Something to look at, at one place or on one asset.")
class LoadDoubt:
    topic: str = described("A topic of the load's report, or guessed for a doubt that stands on an asset.")
    message: str = described("What was noticed or guessed.")
    asset: str | None = described("The id of the asset or the feature concerned.")
    space: str | None = described("For a guess: valve, link, node, hydrant or customer.")
    x: float | None = described("Its place in the network's own coordinates. A link has none.")
    y: float | None = described("The second of those coordinates.")


@strawberry.type(description="How many doubts a topic has.")
class DoubtCount:
    topic: str = described("The topic.")
    count: int = described("How many doubts it has.")


@strawberry.type(description="The doubts of a load that have a place.")
class LoadDoubts:
    counts: list[DoubtCount] = described("Every topic that has doubts, the gravest first.")
    items: list[LoadDoubt] = described("The doubts that were asked for, the gravest first.")


async def _doubts(
    root: Any,
    info: Info,
    topic: Annotated[str | None, argument("Only the doubts of this topic.")] = None,
    first: Annotated[int, argument("How many to return.")] = DEFAULT_PAGE,
    units: Units = UnitSystem.METRIC,
) -> LoadDoubts:
    found = await asyncio.to_thread(doubts, info.context.db, root.stored)
    counts = Counter(doubt.topic for doubt in found)
    wanted = [doubt for doubt in found if topic in (None, doubt.topic)][: page_size(first)]
    info.context.spend(len(wanted))
    return LoadDoubts(
        counts=[DoubtCount(topic=name, count=count) for name, count in counts.items()],
        items=[LoadDoubt(**vars(replace(doubt, message=retold(doubt.message, units)))) for doubt in wanted],
    )


DOUBTS = described("What the last load guessed or left out, and where.", resolver=_doubts)
