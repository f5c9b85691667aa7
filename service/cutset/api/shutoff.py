"""The shut-off: what is asked, and the answer."""

import asyncio
from typing import Annotated

import strawberry
from strawberry.scalars import JSON

from cutset.analyses.options import TWO_WAY_LINKS, ClosureOptions
from cutset.api.assets import Customer, Hydrant, fetch
from cutset.api.context import Info
from cutset.api.downloads import download_url
from cutset.api.findings import Units
from cutset.api.generate import argument, described, resolved, with_parameters
from cutset.api.pages import page_type
from cutset.api.runs import NetworkName
from cutset.api.shutoff_hydraulics import ShutoffHydraulics, solve_hydraulics
from cutset.api.shutoff_notices import DryHydrant, Notice, hydrant_page, notice_page
from cutset.api.shutoff_parts import (
    Area,
    BoundaryValve,
    Doubt,
    ExpansionStep,
    Fallback,
    NamedValve,
    OtherShutoff,
    TankZone,
    ValveToCheck,
    ValveToOpen,
)
from cutset.services.areas import Areas
from cutset.services.shutoffs.files import shutoff_features
from cutset.services.shutoffs.schedule import requested_shutoff
from cutset.services.shutoffs.stored import MOST_IDS, Request
from cutset.store.networks import NetworkInfo
from cutset.units import UnitSystem, retold
from cutset.water.isolation import locating, shutoff
from cutset.water.isolation.concurrent import ConcurrentShutoff
from cutset_loaders.errors import LimitError


@strawberry.type(description="The valves to close for some work, and who loses water.")
class Shutoff:
    network: strawberry.Private[NetworkInfo]
    plan: strawberry.Private[shutoff.Shutoff]
    request: strawberry.Private[Request]
    hydraulics = described(
        "Each junction's satisfaction and pressure. It is solved on request, so it takes longer.",
        resolver=with_parameters(solve_hydraulics, ClosureOptions),
        graphql_type=ShutoffHydraulics | None,
    )

    notices = described(
        "The listed customers who lose water, even in a clash, may lose it or are left on tanks; critical ones first.",
        resolver=notice_page,
        graphql_type=page_type(Notice),
    )
    dry_hydrants = described(
        "The hydrants that are out of service, a page at a time.",
        resolver=hydrant_page,
        graphql_type=page_type(DryHydrant),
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
            BoundaryValve(network=self.network, id=v.valve, optional=v.optional, beyond_segment_id=v.beyond)
            for v in self.plan.valves_to_close
        ]

    @resolved("The fewest normally closed valves that restore the most supply, in the order in which to open them.")
    async def valves_to_open(self) -> list[ValveToOpen]:
        return [
            ValveToOpen(
                network=self.network,
                id=valve.valve,
                restores=self._area(valve.restores),
                close_first=valve.close_first,
                joins_pressure_zones=valve.joins_pressure_zones,
            )
            for valve in await asyncio.to_thread(lambda: self.plan.valves_to_open)
        ]

    @resolved("The normally closed valves that must hold.")
    async def valves_to_check(self) -> list[ValveToCheck]:
        scope = self.network.scope
        return [
            ValveToCheck(network=self.network, id=valve.valve, if_it_passes=Fallback.of(valve.if_it_passes, scope))
            for valve in await asyncio.to_thread(lambda: self.plan.valves_to_check)
        ]

    @resolved("The listed customers who lose water, the critical ones first. `outOfService` counts the others too.")
    async def customers(self, info: Info) -> list[Customer]:
        return await fetch(info, self.network.scope, "customer", self.plan.customers)

    @resolved("The listed customers who keep water only if what the shut-off takes on trust is true.")
    async def customers_at_risk(self, info: Info) -> list[Customer]:
        ids = await asyncio.to_thread(lambda: self.plan.customers_at_risk)
        return await fetch(info, self.network.scope, "customer", ids)

    @resolved("The hydrants that are out of service.")
    async def hydrants(self, info: Info) -> list[Hydrant]:
        return await fetch(info, self.network.scope, "hydrant", self.plan.hydrants)

    @resolved("The areas that are left on tanks alone, the shortest time first.")
    async def tank_zones(self) -> list[TankZone]:
        return [
            TankZone(
                tank_ids=zone.tanks,
                area=self._area(zone.area),
                volume_m3=zone.volume_m3,
                hours=zone.hours,
                may_run_dry=zone.may_run_dry,
            )
            for zone in await asyncio.to_thread(lambda: self.plan.tank_zones)
        ]

    @resolved("What the shut-off takes on trust, each with its fallback.")
    async def doubts(self) -> list[Doubt]:
        scope = self.network.scope
        return [
            Doubt(kind=doubt.kind, id=doubt.id, text=doubt.message, fallback=Fallback.of(doubt.fallback, scope))
            for doubt in await asyncio.to_thread(lambda: self.plan.doubts)
        ]

    @resolved("Its valves and the pipes that are out, as a GeoJSON feature collection in the assets' coordinates.")
    async def geometry(self, info: Info) -> JSON:
        services = info.context.services
        return JSON(await asyncio.to_thread(shutoff_features, services.db, services.shutoffs, self.network, self.plan))

    @resolved("Where to download it, as worked out on the network at the time of the download.")
    def export_url(
        self, format: Annotated[str, argument("gpkg or geojson for a map; csv or xlsx for those to notify.")]
    ) -> str:
        return download_url(network=self.network.name, format=format, shutoff=self.request.as_json())

    @resolved("The failed and known broken valves inside the drained area.")
    def failed_valve_ids(self) -> list[str]:
        return self.plan.failed_valves

    @resolved("The same valves, with their details.")
    def failed_valves(self) -> list[NamedValve]:
        return [NamedValve(network=self.network, id=valve) for valve in self.plan.failed_valves]

    @resolved("The normally closed valves that count as opened for this work.")
    def opened_valves(self) -> list[NamedValve]:
        return [NamedValve(network=self.network, id=valve) for valve in self.plan.opened_valves]

    @resolved("The valves that were opened for this work, but must be shut to keep another's dry.")
    def valves_to_keep_shut(self) -> list[NamedValve]:
        valves = self.plan.valves_to_keep_shut if isinstance(self.plan, ConcurrentShutoff) else []
        return [NamedValve(network=self.network, id=valve) for valve in valves]

    @resolved("The sources, tanks included, that no valve parts from the work, and that must be shut.")
    def source_ids(self) -> list[str]:
        return self.plan.sources_to_shut

    @resolved("The part of `isolated` that has water while others keep a valve open; null if none is under way.")
    def fed_for_now(self) -> Area | None:
        return self._area(self.plan.fed_for_now) if isinstance(self.plan, ConcurrentShutoff) else None

    @resolved("The other shut-offs that are under way, and that this answer takes account of.")
    def others(self) -> list[OtherShutoff]:
        return [
            OtherShutoff(id=o.id, title=o.title, closed_valve_ids=o.closed_valves, opened_valve_ids=o.opened_valves)
            for o in (self.plan.others if isinstance(self.plan, ConcurrentShutoff) else ())
        ]

    @resolved("The part of `isolated` that loses water only because others are under way; null if none is.")
    def cut_off_together(self) -> Area | None:
        return self._area(self.plan.cut_off_together) if isinstance(self.plan, ConcurrentShutoff) else None

    @resolved("What the others have put out of service; null if none is under way.")
    def already_out(self) -> Area | None:
        return self._area(self.plan.already_out) if isinstance(self.plan, ConcurrentShutoff) else None

    @resolved("All that can push water into the work once the valves are closed.")
    def drained(self) -> Area:
        return self._area(self.plan.drained)

    @resolved("Unintended isolation: whatever else loses its last path from a source.")
    def isolated(self) -> Area:
        return self._area(self.plan.isolated)

    @resolved("The drained and the isolated areas together.")
    def out_of_service(self) -> Area:
        return self._area(self.plan.out_of_service)

    @resolved("The segments just beyond the closed valves that keep their supply.")
    def neighbours(self) -> Area:
        return self._area(self.plan.neighbours)

    @resolved("Nodes left connected only against a one-way device. They are isolated, unless links count as two-way.")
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
    async def warnings(self, units: Units = UnitSystem.METRIC) -> list[str]:
        return [retold(text, units) for text in await asyncio.to_thread(lambda: self.plan.warnings)]

    @resolved("The warnings that `doubts`, `tankZones`, `valvesToOpen` and `others` do not tell of.")
    async def cautions(self, units: Units = UnitSystem.METRIC) -> list[str]:
        return [retold(text, units) for text in await asyncio.to_thread(lambda: self.plan.cautions)]


@strawberry.input(description="A place on a pipe.")
class PipePosition:
    pipe: str = described("The pipe, by the utility's own id.")
    along_m: float = described("How far from its start.")


@strawberry.input(description="A point on the map. The nearest pipe is meant.")
class MapPoint:
    x: float = described("Easting or longitude.")
    y: float = described("Northing or latitude.")
    crs: str | None = described("Such as EPSG:4326. Default: the network's.", default=None)


Pipes = Annotated[list[str] | None, argument("The pipes, or other links, to be worked on; a GIS pipe means all of it.")]
FailedValves = Annotated[list[str] | None, argument("Valves that would not close, or closed ones that pass water.")]
TwoWayLinks = Annotated[bool, argument(TWO_WAY_LINKS)]
Positions = Annotated[list[PipePosition] | None, argument("Places on pipes to be worked on.")]


async def find_shutoff(
    info: Info,
    network: NetworkName,
    pipes: Pipes = None,
    failed_valves: FailedValves = None,
    tanks_are_sources: Annotated[bool, argument("Whether a tank counts as a source.")] = True,
    positions: Positions = None,
    points: Annotated[list[MapPoint] | None, argument("Points on the map to be worked on.")] = None,
    close_valves: Annotated[list[str] | None, argument("Valves to close as well, or in place of any work.")] = None,
    open_valves: Annotated[list[str] | None, argument("Normally closed valves to open first.")] = None,
    two_way_links: TwoWayLinks = False,
    within: Annotated[
        JSON | None,
        argument("A GeoJSON area, such as a flood. Its pipes are shut off, and its valves are out of reach."),
    ] = None,
    planned_id: Annotated[str | None, argument("A planned shut-off, whose work and valves are meant as well.")] = None,
    alone: Annotated[bool, argument("Whether to leave out the other shut-offs that are under way.")] = False,
) -> Shutoff:
    """Return the shut-off for some work."""
    places = [locating.Position(**vars(position)) for position in positions or ()]
    out_of_reach: list[str] = []
    notes: list[str] = []
    if within is not None:
        areas = await asyncio.to_thread(Areas, info.context.db, info.context.services.shutoffs, network)
        hit = await info.context.slowly(areas.work, within)
        pipes = [*(pipes or ()), *hit.pipes]
        places += hit.positions
        out_of_reach = hit.out_of_reach
        notes = areas.warnings
    lists = (pipes, failed_valves, places, points, close_valves, open_valves, out_of_reach)
    if any(len(given or ()) > MOST_IDS for given in lists):
        raise LimitError(f"a shut-off names at most {MOST_IDS:,} pipes, valves, positions or points")
    request = Request(
        pipes=pipes or [],
        failed_valves=failed_valves or [],
        tanks_are_sources=tanks_are_sources,
        positions=places,
        points=[locating.MapPoint(**vars(point)) for point in points or ()],
        close_valves=close_valves or [],
        open_valves=open_valves or [],
        two_way_links=two_way_links,
        out_of_reach=out_of_reach,
        planned_id=planned_id,
        alone=alone,
    )
    services = info.context.services
    found, plan = await asyncio.to_thread(requested_shutoff, services.db, services.shutoffs, network, request)
    plan.notes += notes
    return Shutoff(network=found, plan=plan, request=request)
