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


@strawberry.type(description="A network's whole geometry in a compact form, made once for each revision.")
class Drawing:
    revision: int = described("The revision that it shows.")
    placement: drawing.Placement = described("Real longitudes and latitudes, the network's own plane, or a layout.")
    guessed_nodes: int = described("Nodes that have no coordinates of their own.")
    data: str = described("JSON, gzipped and in base64. The manual's page on the API describes it.")


@strawberry.type(description="A property that has values, and so can colour a map.")
class Measure:
    space: str = described("One of link, node, valve, segment, road and intersection.")
    column: ColumnDeclaration = described("The property.")


async def network_drawing(root: Any, info: Info) -> Drawing:
    services = info.context.services
    now, found = await asyncio.to_thread(
        services.shutoffs.cached, root.stored, "drawing", partial(drawing.draw, services.db)
    )
    info.context.spend(len(found.data) // 1000)
    return Drawing(revision=now.revision, placement=found.placement, guessed_nodes=found.guessed_nodes, data=found.data)


async def network_measures(root: Any, info: Info) -> list[Measure]:
    found = await asyncio.to_thread(drawing.measures, info.context.db, root.stored)
    return [Measure(space=space, column=ColumnDeclaration.of(column)) for space, column in found]


async def network_values(
    root: Any,
    info: Info,
    space: Annotated[str, argument("The measure's space.")],
    name: Annotated[str, argument("The measure's name.")],
) -> JSON:
    info.context.spend(sum(root.stored.counts.values()) // 100)
    return JSON(await asyncio.to_thread(drawing.values, info.context.db, root.stored, space, name))


async def asset_properties(
    root: Any,
    info: Info,
    space: Annotated[str, argument(f"One of {', '.join(SPACES)}.")],
    id: Annotated[str, argument("The asset's id.")],
) -> JSON | None:
    if space not in SPACES or (stored := await info.context.element(root.scope, space, id)) is None:
        return None
    sees_all = info.context.identified().personal_data
    names = (camel_case(c.name) for c in stored_columns(space) if sees_all or not is_personal(space, c.name))
    return JSON(
        {name: stored[name] for name in names if name in stored and str(stored[name]) not in ("inf", "-inf", "nan")}
    )
