"""The parts of a shut-off: areas, valves and doubts."""

from datetime import datetime
from functools import partial
from typing import Any

import strawberry

from cutset.api.assets import Customer, Hydrant, Node, Pipe, Segment, Valve, fetch, fetch_one
from cutset.api.context import Info
from cutset.api.findings import Units
from cutset.api.generate import described, resolved
from cutset.services.shutoffs.details import valve_details
from cutset.services.shutoffs.schedule import Conflict
from cutset.store.networks import NetworkInfo
from cutset.units import UnitSystem, retold
from cutset.water.isolation import doubts
from cutset.water.isolation.area import Area as FoundArea


@strawberry.type(description="A part of a pipe.")
class PipeStretch:
    pipe_id: str = described("The pipe.")
    from_m: float = described("Where the part starts, from the pipe's start.")
    to_m: float = described("Where the part ends, from the pipe's start.")
    pipe_length_m: float = described("The length of the whole pipe.")


@strawberry.type(description="A part of the network, with its totals.")
class Area:
    scope: strawberry.Private[str]
    area: strawberry.Private[FoundArea]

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

    @resolved("The ids of the segments that it covers, wholly or partly.")
    def segment_ids(self) -> list[str]:
        return self.area.segments

    @resolved("The ids of the pipes that it covers, wholly or partly.")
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

    @resolved("What it covers of the pipes that it covers only partly.")
    def part_pipes(self) -> list[PipeStretch]:
        return [
            PipeStretch(pipe_id=part.pipe, from_m=part.from_m, to_m=part.to_m, pipe_length_m=part.pipe_length_m)
            for part in self.area.part_pipes
        ]

    @resolved("The ids of its listed customers, the critical ones first.")
    def customer_ids(self) -> list[str]:
        return self.area.customer_ids

    @resolved("Its listed customers, the critical ones first.")
    async def served_customers(self, info: Info) -> list[Customer]:
        return await fetch(info, self.scope, "customer", self.area.customer_ids)

    @resolved("The ids of its hydrants.")
    def hydrant_ids(self) -> list[str]:
        return self.area.hydrant_ids

    @resolved("Its hydrants.")
    async def hydrants(self, info: Info) -> list[Hydrant]:
        return await fetch(info, self.scope, "hydrant", self.area.hydrant_ids)


@strawberry.type(description="What changes if something that the shut-off relies on does not hold.")
class Fallback:
    valve_ids: list[str] = described("The further valves that must then be closed.")
    loses: Area = described("What then loses water as well.")
    source_ids: list[str] = described("The sources that no valve then parts from the work.")
    text: strawberry.Private[str]

    @resolved("The same in words, to follow a clause that starts with If.")
    def advice(self, units: Units = UnitSystem.METRIC) -> str:
        return retold(self.text, units)

    @classmethod
    def of(cls, found: doubts.Fallback, scope: str) -> "Fallback":
        loses = Area(scope=scope, area=found.loses)
        return cls(valve_ids=found.valves_to_close, loses=loses, source_ids=found.sources, text=found.advice)


@strawberry.type(description="Something that the shut-off takes on trust.")
class Doubt:
    kind: str = described("The kind of asset concerned: valve, link or node.")
    id: str = described("The asset's id.")
    text: strawberry.Private[str]
    fallback: Fallback = described("What to do if it turns out otherwise.")

    @resolved("The doubt in words, as it stands among the warnings.")
    def message(self, units: Units = UnitSystem.METRIC) -> str:
        return retold(self.text, units)


async def _read_detail(root: Any, info: Info, name: str) -> Any:
    fetch_details = partial(valve_details, info.context.db, root.network)
    details = await info.context.batched((root.network.scope, "valve details"), fetch_details, root.id)
    return getattr(details, name, None)


def _detail(name: str, kind: Any, description: str) -> Any:
    async def resolve(root: Any, info: Info) -> Any:
        return await _read_detail(root, info, name)

    return described(description, resolver=resolve, graphql_type=kind | None)


@strawberry.interface(description="A valve that a shut-off names, with what a crew needs to find and turn it.")
class ShutoffValve:
    network: strawberry.Private[NetworkInfo]
    id: str = described("The valve's id.")
    external_id = _detail("external_id", str, "Its id in the asset management system, where that differs.")
    link_id = _detail("link", str, "The link that it sits on.")
    node_id = _detail("node", str, "The end of that link that it sits at, or is nearer to.")
    along_m = _detail("along_m", float, "How far it stands from the link's start; null if it is at an end.")
    x = _detail("x", float, "Its easting, or that of its node if only its pipe's end is known.")
    y = _detail("y", float, "Its northing, or that of its node if only its pipe's end is known.")
    diameter_mm = _detail("diameter_mm", float, "Its size, where the data has it.")
    pipe_diameter_mm = _detail("pipe_diameter_mm", float, "The diameter of its pipe.")
    turns = _detail("turns", float, "How many turns close it.")
    location = _detail("location", str, "Where to find it, in words.")
    longitude = _detail("longitude", float, "Its longitude, or that of its node if only its pipe's end is known.")
    latitude = _detail("latitude", float, "Its latitude, or that of its node if only its pipe's end is known.")

    @resolved("What the load had to guess about it.")
    async def doubt(self, info: Info, units: Units = UnitSystem.METRIC) -> str | None:
        text = await _read_detail(self, info, "doubt")
        return retold(text, units) if text else None

    @resolved("The valve.")
    async def valve(self, info: Info) -> Valve | None:
        found: Valve | None = await fetch_one(info, self.network.scope, "valve", self.id)
        return found


@strawberry.type(description="An open valve on the edge of the drained area, or one that was asked to be closed.")
class BoundaryValve(ShutoffValve):
    optional: bool = described("Whether nothing on its far side, not even a tank, can push water into the work.")
    beyond_segment_id: str = described("The segment on its far side.")


@strawberry.type(description="A valve that a shut-off cannot rely on, or that it has opened.")
class NamedValve(ShutoffValve):
    pass


@strawberry.type(description="A normally closed valve that gives supply back.")
class ValveToOpen(ShutoffValve):
    restores: Area = described("Who gets water back, once the valves before it are open too.")
    close_first: list[str] = described("The optional valves that must be closed before it is opened.")
    joins_pressure_zones: bool = described("Whether its two sides are in different pressure zones.")


@strawberry.type(description="A normally closed valve that alone keeps water from the work.")
class ValveToCheck(ShutoffValve):
    if_it_passes: Fallback = described("What to do if it does not hold.")


@strawberry.type(description="An area that had a lasting source, and is left on tanks alone.")
class TankZone:
    tank_ids: list[str] = described("The tanks that feed it.")
    area: Area = described("The part of the network that relies on them.")
    volume_m3: float | None = described("The tanks' usable water at the model's initial levels; null without a model.")
    hours: float | None = described("That volume over the mean demand on the tanks. `hydraulics` simulates it.")
    may_run_dry: bool = described("Whether the tanks are empty, or last for less than an ordinary repair.")


@strawberry.type(description="Another shut-off that is under way, and that an answer takes account of.")
class OtherShutoff:
    id: str = described("Its id among the planned shut-offs.")
    title: str = described("What the work is.")
    closed_valve_ids: list[str] = described("The valves that count as shut for it.")
    opened_valve_ids: list[str] = described("The normally closed valves that were opened for it.")


@strawberry.type(description="Planned shut-offs that together cut off more than they do apart.")
class ShutoffConflict:
    plan_ids: list[str] = described("The ids of the planned shut-offs that coincide.")
    titles: list[str] = described("Their titles.")
    starts_at: datetime = described("From when all of them are under way.")
    ends_at: datetime = described("When the first of them ends.")
    cut_off: Area = described("What goes dry only because they coincide.")
    against_flow_node_ids: list[str] = described("Nodes that they leave connected only against the flow.")

    @classmethod
    def of(cls, found: Conflict, scope: str) -> "ShutoffConflict":
        """Return the GraphQL object for a conflict."""
        return cls(
            plan_ids=[plan.id for plan in found.plans],
            titles=[plan.title for plan in found.plans],
            starts_at=found.starts_at,
            ends_at=found.ends_at,
            cut_off=Area(scope=scope, area=found.cut_off),
            against_flow_node_ids=found.against_flow,
        )


@strawberry.type(description="One drained segment, as a node of the expansion tree.")
class ExpansionStep:
    segment_id: str = described("The segment.")
    depth: int = described("How many failed valves lie between it and the work.")
    parent_segment_id: str | None = described("The segment it was reached from; null at the work itself.")
    failed_valve_id: str | None = described("The valve it was reached through; null at the work itself.")
    valve_ids: list[str] = described("Its open valves towards segments that no earlier step drains.")
    cut_off: Area = described("What goes dry at this step, beyond the steps before it.")
