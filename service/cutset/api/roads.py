"""A set of closed roads."""

import asyncio
from types import SimpleNamespace
from typing import Annotated, Any

import strawberry

from cutset.api.context import Info
from cutset.api.generate import argument, argument_type, described, object_type, resolved, row_type
from cutset.api.pages import rows_field
from cutset.api.runs import NetworkName
from cutset.roads.closures.analyses.road_closure import LOSS_COLUMNS
from cutset.roads.closures.analyses.routing import Weight
from cutset.services.closed_roads import CLOSED_ROAD_COLUMNS, ClosedRoads
from cutset_loaders.roads.network import TRIP_COLUMNS

argument_type(Weight)
_Detour = row_type("Detour", "The way round one closed road, with the others closed too.", CLOSED_ROAD_COLUMNS)
_Loss = row_type("TravelLoss", "What a closure does to the trips; null without trips.", LOSS_COLUMNS)
_CutOff = object_type(
    "CutOffTrips",
    "The pairs of places that a closure parts.",
    {
        "pairs": rows_field(
            "The pairs of places, those with most trips first.",
            row_type("TripPair", "The trips from one place to another.", TRIP_COLUMNS),
        )
    },
)


@strawberry.type(description="A way through the open roads.")
class Route:
    node_ids: list[str] = described("Its intersections, in order.")
    road_ids: list[str] = described("Its roads, in order.")
    length_m: float = described("Its length in metres.")
    time_s: float = described("Its travel time without traffic, in seconds.")


@strawberry.type(description="Some roads closed at once, in both directions.")
class RoadClosure:
    closed: strawberry.Private[ClosedRoads]
    revision: int = described("The revision of the network that this answer describes.")
    warnings: list[str] = described("What to know before relying on it.")

    @resolved("The way round each closed road.", graphql_type=list[_Detour])  # type: ignore[valid-type]
    async def detours(self) -> Any:
        return await asyncio.to_thread(self.closed.detours)

    @resolved("The extra travel, and the trips cut off.", graphql_type=_Loss)
    async def loss(self) -> Any:
        return await asyncio.to_thread(self.closed.loss)

    @resolved("Which trips are cut off.", graphql_type=_CutOff)
    async def cut_off(self) -> Any:
        return SimpleNamespace(frame=await asyncio.to_thread(self.closed.cut_off))

    @resolved("The shortest way that avoids the closed roads; null if there is none.")
    async def route(
        self,
        origin: Annotated[str, argument("The id of the place or intersection to start from.")],
        destination: Annotated[str, argument("The id of the place or intersection to reach.")],
    ) -> Route | None:
        found = await asyncio.to_thread(self.closed.route, origin, destination)
        if found is None:
            return None
        return Route(node_ids=found.nodes, road_ids=found.roads, length_m=found.length_m, time_s=found.time_s)


async def road_closure(
    info: Info,
    network: NetworkName,
    roads: Annotated[list[str], argument("The closed roads; none, for a route through the whole network.")],
    weight: Annotated[
        Weight, argument("Whether the shortest path is that of least distance or of least time.")
    ] = Weight.DISTANCE,
) -> RoadClosure:
    """Return what closing these roads at once costs."""
    services = info.context.services
    closed = await asyncio.to_thread(ClosedRoads, services.db, services.shutoffs, network, roads, weight)
    return RoadClosure(closed=closed, revision=closed.info.revision, warnings=closed.warnings)
