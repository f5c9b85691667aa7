"""What a map needs of a network."""

import asyncio
from functools import partial
from typing import Annotated, Any

import strawberry
from strawberry.scalars import JSON

from cutset.analyses.properties import SPACES, stored_columns
from cutset.api.context import Info
from cutset.api.declarations import ColumnDeclaration
from cutset.api.generate import argument, argument_type, described
from cutset.api.properties import is_personal
from cutset.services import drawing
from cutset_loaders.columns import camel_case

argument_type(drawing.Placement)
_NOT_IN_JSON = ("inf", "-inf", "nan")
# These answers are made in bulk, so this many of their parts count as one object against the query's limit.
_LETTERS_PER_OBJECT = 1000
_VALUES_PER_OBJECT = 100


@strawberry.type(description="A network's whole geometry in a compact form, made once for each revision.")
class Drawing:
    revision: int = described("The revision that it shows.")
    placement: drawing.Placement = described("Real longitudes and latitudes, the network's own plane, or a layout.")
    guessed_nodes: int = described("How many nodes have no coordinates of their own, and were given a place.")
    data: str = described("JSON, gzipped and in base64. The manual's page on the API describes it.")


@strawberry.type(description="A property that has values, and so can colour a map.")
class Measure:
    space: str = described("One of link, node, valve, segment, road and intersection.")
    column: ColumnDeclaration = described("The property.")


async def network_drawing(root: Any, info: Info) -> Drawing:
    """Return a network's geometry for the map."""
    services = info.context.services
    now, found = await asyncio.to_thread(
        services.shutoffs.cached, root.stored, "drawing", partial(drawing.draw, services.db)
    )
    info.context.spend(len(found.data) // _LETTERS_PER_OBJECT)
    return Drawing(revision=now.revision, placement=found.placement, guessed_nodes=found.guessed_nodes, data=found.data)


async def network_measures(root: Any, info: Info) -> list[Measure]:
    """Return the properties that have values in a network."""
    found = await asyncio.to_thread(drawing.measures, info.context.db, root.stored)
    return [Measure(space=space, column=ColumnDeclaration.of(column)) for space, column in found]


async def network_values(
    root: Any,
    info: Info,
    space: Annotated[str, argument("The kind of asset, as `measures` gives it.")],
    name: Annotated[str, argument("The measure's name.")],
) -> JSON:
    """Return one property of every asset, in the order of the drawing."""
    info.context.spend(sum(root.stored.counts.values()) // _VALUES_PER_OBJECT)
    return JSON(await asyncio.to_thread(drawing.values, info.context.db, root.stored, space, name))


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
