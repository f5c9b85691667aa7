"""The shut-off and its parts."""

import asyncio
from typing import Annotated, Any

import pandas as pd
import strawberry

from cutset.analyses.declaration import checked
from cutset.analyses.options import ClosureOptions
from cutset.api.assets import Node, Pipe, Segment, Valve, fetch, fetch_one
from cutset.api.context import Info
from cutset.api.generate import argument, described, resolved, row_type, with_parameters
from cutset.api.pages import rows_field
from cutset.api.runs import NetworkName
from cutset.store.networks import NetworkInfo
from cutset.water import locating, shutoff
from cutset.workers.shutoff_service import NODE_COLUMNS, shutoff_service
from cutset_loaders.errors import LimitError


@strawberry.type(description="A set of segments, with its totals.")
class Area:
    scope: strawberry.Private[str]
    area: strawberry.Private[shutoff.Area]

    @resolved("Mean demand of its junctions.")
    def demand_lps(self) -> float:
        return self.area.demand_lps

    @resolved("Its customers; null without customer data.")
    def customers(self) -> int | None:
        return self.area.customers

    @resolved("Its critical customers; null without such data.")
    def critical_customers(self) -> int | None:
        return self.area.critical_customers

    @resolved("The length of its pipes.")
    def length_m(self) -> float:
        return self.area.length_m

    @resolved("The water in its pipes.")
    def volume_m3(self) -> float:
        return self.area.volume_m3

    @resolved("The ids of its segments.")
    def segment_ids(self) -> list[str]:
        return self.area.segments

    @resolved("The ids of its pipes.")
    def pipe_ids(self) -> list[str]:
        return self.area.pipes

    @resolved("The ids of its nodes.")
    def node_ids(self) -> list[str]:
        return self.area.nodes

    @resolved("Its segments.")
    async def segments(self, info: Info) -> list[Segment]:
        return await fetch(info, self.scope, "segment", self.area.segments)

    @resolved("Its pipes.")
    async def pipes(self, info: Info) -> list[Pipe]:
        return await fetch(info, self.scope, "link", self.area.pipes)

    @resolved("Its nodes.")
    async def nodes(self, info: Info) -> list[Node]:
        return await fetch(info, self.scope, "node", self.area.nodes)


@strawberry.type(description="An open valve on the edge of the drained area.")
class BoundaryValve:
    scope: strawberry.Private[str]
    id: str = described("The valve's id.")
    optional: bool = described("Its far side is dry anyway, so closing it only stops that side from draining.")
    beyond_segment_id: str = described("The segment on its far side.")

    @resolved("The valve.")
    async def valve(self, info: Info) -> Valve | None:
        found: Valve | None = await fetch_one(info, self.scope, "valve", self.id)
        return found


@strawberry.type(description="One drained segment, as a node of the expansion tree.")
class ExpansionStep:
    segment_id: str = described("The segment.")
    depth: int = described("How many failed valves lie between it and the work.")
    parent_segment_id: str | None = described("The segment it was reached from; null at the work itself.")
    failed_valve_id: str | None = described("The valve it was reached through; null at the work itself.")
    valve_ids: list[str] = described("Its open valves towards segments that no earlier step drains.")
    cut_off: Area = described("What goes dry at this step, beyond the steps before it.")


NodeService = row_type("NodeService", "What one junction gets during a shut-off.", NODE_COLUMNS)


@strawberry.type(description="What customers get during a shut-off, by pressure-driven hydraulics.")
class ShutoffHydraulics:
    frame: strawberry.Private[pd.DataFrame]
    start_h: float = described("When the closure starts.")
    converged: bool = described("False if the solver failed on every retry; the results are then null.")
    shortfall_lps: float | None = described("Demand minus delivery, as a mean over the period.")
    excess_shortfall_lps: float | None = described("Shortfall beyond that of the intact network.")
    nodes = rows_field("Every junction, the worst hit first.", NodeService)


async def _hydraulics(root: Any, info: Info, **values: Any) -> ShutoffHydraulics:
    services, options = info.context.services, checked(ClosureOptions, values)
    found = await asyncio.to_thread(
        shutoff_service, services.db, services.pool, services.shutoffs, root.network, root.plan, options
    )
    return ShutoffHydraulics(
        frame=found.nodes,
        start_h=found.start_h,
        converged=found.converged,
        shortfall_lps=found.shortfall_lps,
        excess_shortfall_lps=found.excess_shortfall_lps,
    )


@strawberry.type(description="The valves to close for some work, and who loses water.")
class Shutoff:
    network: strawberry.Private[NetworkInfo]
    plan: strawberry.Private[shutoff.Shutoff]
    hydraulics = described(
        "Each junction's satisfaction and pressure. It is solved on request, so it takes longer.",
        resolver=with_parameters(_hydraulics, ClosureOptions),
        graphql_type=ShutoffHydraulics | None,
    )

    def _area(self, area: shutoff.Area) -> Area:
        return Area(scope=self.network.scope, area=area)

    @resolved("The revision of the network that this answer describes.")
    def revision(self) -> int:
        return self.network.revision

    @resolved("The links that are worked on, as found from the ids, positions and points.")
    def link_ids(self) -> list[str]:
        return self.plan.links

    @resolved("The valves to close, optional ones last.")
    def valves_to_close(self) -> list[BoundaryValve]:
        return [
            BoundaryValve(scope=self.network.scope, id=v.valve, optional=v.optional, beyond_segment_id=v.beyond)
            for v in self.plan.valves_to_close
        ]

    @resolved("The failed and known broken valves inside the drained area.")
    def failed_valve_ids(self) -> list[str]:
        return self.plan.failed_valves

    @resolved("The segments inside the closed valves.")
    def drained(self) -> Area:
        return self._area(self.plan.drained)

    @resolved("Unintended isolation: other segments that lose their last path to a source.")
    def isolated(self) -> Area:
        return self._area(self.plan.isolated)

    @resolved("The drained and the isolated segments together.")
    def out_of_service(self) -> Area:
        return self._area(self.plan.out_of_service)

    @resolved("The segments just beyond the closed valves that keep their supply.")
    def neighbours(self) -> Area:
        return self._area(self.plan.neighbours)

    @resolved("Nodes left connected only against a check valve, pump or pressure valve. Expect them to run dry.")
    def against_flow_node_ids(self) -> list[str]:
        return self.plan.against_flow

    @resolved("How the shut-off grows through failed valves, to any depth. Each step follows its parent.")
    async def expansion_tree(self) -> list[ExpansionStep]:
        return [
            ExpansionStep(
                segment_id=step.segment,
                depth=step.depth,
                parent_segment_id=step.parent,
                failed_valve_id=step.failed_valve,
                valve_ids=step.valves,
                cut_off=self._area(step.cut_off),
            )
            for step in await asyncio.to_thread(lambda: self.plan.expansion_tree)
        ]

    @resolved("What the crew should know.")
    def warnings(self) -> list[str]:
        return self.plan.warnings


@strawberry.input(description="A place on a pipe.")
class PipePosition:
    pipe: str = described("The pipe, by the utility's own id.")
    along_m: float = described("How far from its start.")


@strawberry.input(description="A point on the map. The nearest pipe is meant.")
class MapPoint:
    x: float = described("Easting or longitude.")
    y: float = described("Northing or latitude.")
    crs: str | None = described("Such as EPSG:4326. Default: the network's.", default=None)


MOST_IDS = 5000
Pipes = Annotated[list[str] | None, argument("The pipes, or other links, to be worked on; a GIS pipe means all of it.")]
FailedValves = Annotated[list[str] | None, argument("Valves that would not close.")]
Positions = Annotated[list[PipePosition] | None, argument("Places on pipes to be worked on.")]


async def find_shutoff(
    info: Info,
    network: NetworkName,
    pipes: Pipes = None,
    failed_valves: FailedValves = None,
    tanks_are_sources: Annotated[bool, argument("Whether a tank counts as a source.")] = True,
    positions: Positions = None,
    points: Annotated[list[MapPoint] | None, argument("Points on the map to be worked on.")] = None,
) -> Shutoff:
    if max(len(given or ()) for given in (pipes, failed_valves, positions, points)) > MOST_IDS:
        raise LimitError(f"a shut-off names at most {MOST_IDS:,} pipes, valves, positions or points")
    found, plan = await asyncio.to_thread(
        info.context.services.shutoffs.plan,
        network,
        pipes or (),
        failed_valves or (),
        tanks_are_sources=tanks_are_sources,
        positions=[locating.Position(**vars(position)) for position in positions or ()],
        points=[locating.MapPoint(**vars(point)) for point in points or ()],
    )
    return Shutoff(network=found, plan=plan)
