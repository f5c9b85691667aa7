"""The search for an asset or a place."""

import asyncio
from typing import Annotated

import strawberry

from cutset.api.context import Info
from cutset.api.generate import argument, described
from cutset.api.runs import NetworkName
from cutset_loaders.errors import InputError

_MOST_MATCHES = 100


@strawberry.type(description="An asset or a point that a search found.")
class SearchMatch:
    space: str = described("One of link, valve, node, customer, hydrant, segment, road, intersection, place and point.")
    id: str = described("The asset's id; empty for a point.")
    known_as: str = described("The id that it was found by. That of a GIS pipe means all its pieces.")
    kind: str = described("What it is, in words.")
    label: str = described("Its name, address or id; for a point, how the coordinates were read.")
    detail: str | None = described("More to tell it by.")
    x: float | None = described(
        "Its easting or longitude, in the network's coordinates, if it is a point with a place."
    )
    y: float | None = described("Its northing or latitude.")


@strawberry.type(description="What a search found.")
class Search:
    matches: list[SearchMatch] = described("The matches, the best first.")
    is_complete: bool = described("False while a large network is being indexed. Whole ids are found even then.")
    note: str | None = described("Why something may not have been found.")


async def find(
    info: Info,
    network: NetworkName,
    text: Annotated[str, argument("Part of an id, words of a name or an address, or two coordinates.")],
    first: Annotated[int, argument(f"How many to return, at most {_MOST_MATCHES}.")] = 10,
) -> Search:
    """Return the best matches. Customers' names and addresses are searched only for those who may see them."""
    if not 0 <= first <= _MOST_MATCHES:
        raise InputError(f"first must be from 0 to {_MOST_MATCHES}, not {first}")
    sees_all = info.context.identified().personal_data
    searcher = info.context.services.searcher
    found = await asyncio.to_thread(searcher.search, network, text, first, with_personal_data=sees_all)
    matches = [SearchMatch(**vars(match)) for match in found.matches]
    return Search(matches=matches, is_complete=found.is_complete, note=found.note)
