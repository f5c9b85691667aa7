"""What a map needs of a network."""

import asyncio
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
import strawberry
from strawberry.scalars import JSON

from cutset.analyses.properties import SPACES, stored_columns
from cutset.api.context import Info
from cutset.api.declarations import ColumnDeclaration
from cutset.api.generate import argument, argument_type, described, resolved
from cutset.api.properties import is_personal
from cutset.arrays import FloatArray
from cutset.services import measures
from cutset.services.drawing import Placement
from cutset.services.maps import Drawn
from cutset_loaders.columns import camel_case
from cutset_loaders.errors import InputError

argument_type(Placement)
_NOT_IN_JSON = ("inf", "-inf", "nan")
# These answers are made in bulk, so this many of their parts count as one object against the query's limit.
_LETTERS_PER_OBJECT = 1000
_VALUES_PER_OBJECT = 100


Points = Annotated[list[list[float]], argument("Pairs of x and y.")]


def _moved(
    info: Info, drawn: Drawn, points: list[list[float]], move: Callable[[FloatArray], FloatArray]
) -> list[list[float] | None]:
    """Return the points as `move` gives them, with null for those that have no place."""
    if any(len(point) != 2 for point in points):
        raise InputError("each point must be a pair of x and y")
    info.context.spend(len(points))
    if drawn.drawing.placement == Placement.LAYOUT or not points:
        return [None] * len(points)
    return [point.tolist() if np.isfinite(point).all() else None for point in move(np.array(points, float))]


@strawberry.type(description="A network's whole geometry in a compact form, made once for each revision.")
class Drawing:
    drawn: strawberry.Private[Drawn]
    revision: int = described("The revision that it shows.")
    placement: Placement = described("Real longitudes and latitudes, the network's own plane, or a layout.")
    guessed_nodes: int = described("How many nodes have no coordinates of their own, and were given a place.")

    @resolved("JSON, gzipped and in base64. The manual's page on the API describes it.")
    async def data(self, info: Info) -> str:
        text = await asyncio.to_thread(self.drawn.text)
        info.context.spend(len(text) // _LETTERS_PER_OBJECT)
        return text

    @resolved("Where points in the network's own coordinates lie in the drawing; null for any that has no place.")
    def on_map(self, info: Info, points: Points) -> list[list[float] | None]:
        return _moved(info, self.drawn, points, self.drawn.drawing.frame.to_map)

    @resolved("The network's own coordinates of points of the drawing; null for any that has none.")
    def in_network(self, info: Info, points: Points) -> list[list[float] | None]:
        return _moved(info, self.drawn, points, self.drawn.drawing.frame.to_network)


@strawberry.type(description="A property that has values, and so can colour a map.")
class Measure:
    space: str = described("One of link, node, valve, segment, hydrant, road, intersection and place.")
    column: ColumnDeclaration = described("The property.")


async def network_drawing(root: Any, info: Info) -> Drawing:
    """Return a network's geometry for the map."""
    drawn = await asyncio.to_thread(info.context.services.maps.drawn, root.stored)
    found = drawn.drawing
    return Drawing(
        drawn=drawn, revision=drawn.info.revision, placement=found.placement, guessed_nodes=found.guessed_nodes
    )


async def network_measures(root: Any, info: Info) -> list[Measure]:
    """Return the properties that have values in a network."""
    found = await asyncio.to_thread(info.context.services.maps.measures, root.stored)
    return [Measure(space=space, column=ColumnDeclaration.of(column)) for space, column in found]


async def network_values(
    root: Any,
    info: Info,
    space: Annotated[str, argument("The kind of asset, as `measures` gives it.")],
    name: Annotated[str, argument("The measure's name.")],
) -> JSON:
    """Return one property of every asset, in the order of the drawing."""
    info.context.spend(sum(root.stored.counts.values()) // _VALUES_PER_OBJECT)
    return JSON(await asyncio.to_thread(measures.values, info.context.db, root.stored, space, name))


async def asset_properties(
    root: Any,
    info: Info,
    space: Annotated[str, argument(f"One of {', '.join(SPACES)}.")],
    id: Annotated[str, argument("The asset's id.")],
) -> JSON | None:
    """Return one asset's properties by name, without those that the caller may not see."""
    if space not in SPACES or (stored := await info.context.element(root.scope, space, id)) is None:
        return None
    sees_all = info.context.identified().personal_data
    shown = {}
    for column in stored_columns(space):
        name = camel_case(column.name)
        is_hidden = is_personal(space, column.name) and not sees_all
        if name in stored and not is_hidden and str(stored[name]) not in _NOT_IN_JSON:
            shown[name] = stored[name]
    return JSON(shown)
