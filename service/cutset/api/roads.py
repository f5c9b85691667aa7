"""A set of closed roads."""

import asyncio
from types import SimpleNamespace
from typing import Annotated, Any

import strawberry
from strawberry.scalars import JSON

from cutset.analyses.declaration import checked
from cutset.api.context import Info
from cutset.api.generate import argument, argument_type, described, object_type, resolved, row_type
from cutset.api.pages import rows_field
from cutset.api.runs import NetworkName
from cutset.hazards.exposure.hits import Sparing
from cutset.roads.closures.analyses.road_closure import RoadClosureOptions
from cutset.roads.closures.analyses.routing import Weight
from cutset.services.areas import Areas
from cutset.services.closed_roads import (
    ACCESS_COLUMNS,
    CLOSED_ROAD_COLUMNS,
    CUT_OFF_PLACE_COLUMNS,
    JOINT_LOSS_COLUMNS,
    MOST_WAYS_ROUND,
    ClosedRoads,
)
from cutset_loaders.columns import records
from cutset_loaders.roads.network import TRIP_COLUMNS

argument_type(Weight)
_Detour = row_type("Detour", "The way round one closed road, with the others closed too.", CLOSED_ROAD_COLUMNS)
_Loss = row_type("TravelLoss", "What a closure does to trips and people; null without them.", JOINT_LOSS_COLUMNS)
_Place = row_type("CutOffPlace", "A place that a closure cuts off.", CUT_OFF_PLACE_COLUMNS)
_Access = row_type("FacilityAccess", "A place's way to the nearest facility of one kind.", ACCESS_COLUMNS)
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


@strawberry.type(description="The roads of one closed road's detour.")
class WayRound:
    road: str = described("The closed road.")
    road_ids: list[str] = described("The roads from one of its ends to the other, in order; none if there is no way.")


@strawberry.type(description="Some roads closed at once, in both directions.")
class RoadClosure:
    closed: strawberry.Private[ClosedRoads]
    revision: int = described("The revision of the network that this answer describes.")
    warnings: list[str] = described("What to know before relying on it.")

    @resolved("The way round each closed road.", graphql_type=list[_Detour])  # type: ignore[valid-type]
    async def detours(self) -> Any:
        return await asyncio.to_thread(self.closed.detours)

    @resolved(f"The roads that each of the first {MOST_WAYS_ROUND} `detours` takes.")
    async def ways_round(self) -> list[WayRound]:
        found = await asyncio.to_thread(self.closed.ways_round)
        return [WayRound(road=way.road, road_ids=way.roads) for way in found]

    @resolved("The extra travel, and the trips cut off.", graphql_type=_Loss)
    async def loss(self) -> Any:
        return await asyncio.to_thread(self.closed.loss)

    @resolved("Which trips are cut off.", graphql_type=_CutOff)
    async def cut_off(self) -> Any:
        return SimpleNamespace(frame=await asyncio.to_thread(self.closed.cut_off))

    @resolved("The places that are cut off, the largest first.", graphql_type=list[_Place])  # type: ignore[valid-type]
    async def places_cut_off(self) -> Any:
        return records(await asyncio.to_thread(self.closed.places_cut_off))

    @resolved("Each place's time to each kind of facility, the worst change first.", graphql_type=list[_Access])  # type: ignore[valid-type]
    async def access(self) -> Any:
        return records(await asyncio.to_thread(self.closed.access))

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
    roads: Annotated[list[str], argument("The closed roads; none, for a route through the whole network.")] = (),  # type: ignore[assignment]
    weight: Annotated[
        Weight, argument("Whether the shortest path is that of least distance or of least time.")
    ] = Weight.DISTANCE,
    within: Annotated[JSON | None, argument("A GeoJSON area, such as a flood, whose roads are closed too.")] = None,
    spare_bridges: Annotated[bool, argument("Whether bridges in that area stay open.")] = False,
    spare_tunnels: Annotated[bool, argument("Whether tunnels in that area stay open.")] = False,
    tunnel_portals: Annotated[bool, argument("Whether a tunnel closes only if a portal is in that area.")] = False,
    congestion: Annotated[bool, argument("Whether roads fill up, and drivers find new routes.")] = False,
    gap: Annotated[float | None, argument("The relative gap of the equilibrium. Default: 1e-6.")] = None,
    toll_min: Annotated[float | None, argument("The minutes that one unit of toll is worth.")] = None,
    distance_min_per_km: Annotated[float | None, argument("The minutes that a kilometre is worth.")] = None,
    demand_factor: Annotated[float | None, argument("With congestion, multiplies the trips.")] = None,
) -> RoadClosure:
    """Return what closing these roads at once costs."""
    services = info.context.services
    traffic = {
        "gap": gap,
        "toll_min": toll_min,
        "distance_min_per_km": distance_min_per_km,
        "demand_factor": demand_factor,
    }
    options = checked(RoadClosureOptions, traffic | {"weight": weight, "congestion": congestion})

    def close() -> ClosedRoads:
        if within is None:
            return ClosedRoads(services.db, services.shutoffs, network, roads, options)
        areas = Areas(services.db, services.shutoffs, network)
        hit = areas.roads(within, Sparing(spare_bridges, spare_tunnels, tunnel_portals))
        closed = ClosedRoads(services.db, services.shutoffs, network, [*roads, *hit], options)
        closed.warnings += areas.warnings
        return closed

    # An equilibrium takes seconds, so it waits with the loads and holds up no shut-off.
    closed = await (info.context.slowly(close) if congestion or within is not None else asyncio.to_thread(close))
    return RoadClosure(closed=closed, revision=closed.info.revision, warnings=closed.warnings)
