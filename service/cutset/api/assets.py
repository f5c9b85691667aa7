"""Assets and segments, with their relations."""

import asyncio
from collections.abc import Collection
from functools import partial
from typing import Any, TypeVar, cast

import strawberry
from strawberry.scalars import JSON

from cutset.api.context import Info
from cutset.api.foresight import refuse_if_too_large
from cutset.api.generate import described, resolved
from cutset.api.properties import with_properties
from cutset.services.features import as_geojson, shapes_of
from cutset.services.provenance import runs_by_property
from cutset.services.shutoffs.details import broken_report
from cutset.store import elements
from cutset.store.database import Record
from cutset.store.networks import find_network
from cutset_loaders.columns import camel_case
from cutset_loaders.schema import JUNCTION, PIPE, PUMP, RESERVOIR, TANK, VALVE_LINK

T = TypeVar("T")


@strawberry.type(description="One result on an asset, with the run that it comes from.")
class AssetResult:
    property: str = described("The property that holds it.")
    value: JSON = described("Its value.")
    is_stale: bool = described("Whether something that its analysis reads has changed since.")
    analysis: str = described("The analysis.")
    run_id: str = described("The run.")
    parameters: JSON = described("The run's options.")


@strawberry.type
class _Element:
    stored: strawberry.Private[Record]

    @resolved("Its GeoJSON geometry, in degrees, or in the network's own plane if that has no place on the Earth.")
    async def geometry(self, info: Info) -> JSON | None:
        db = info.context.db
        network = self.stored["network"]
        scope = self.stored["scope"]
        space = self.stored["space"]

        def fetch_geometries(ids: list[str]) -> dict[str, Any]:
            stored = elements.by_ids(db, scope, space, ids)
            shapes = shapes_of(db, scope, space, list(stored.values()))
            return dict(zip(stored, as_geojson(shapes, find_network(db, network).crs), strict=True))

        found: JSON | None = await info.context.batched((scope, space, "geometry"), fetch_geometries, self.stored["id"])
        return found

    @resolved("The results on it, each with the run and the options that it comes from.")
    async def results(self, info: Info) -> list[AssetResult]:
        db = info.context.db
        space = self.stored["space"]

        def fetch_runs(names: list[str]) -> dict[str, Any]:
            return {name: runs_by_property(db, find_network(db, name), space) for name in set(names)}

        behind = await info.context.batched((space, "results"), fetch_runs, self.stored["network"])
        shown = [(name, run) for name, run in behind.items() if name in self.stored]
        info.context.spend(len(shown))
        return [
            AssetResult(
                property=name,
                value=self.stored[name],
                is_stale=run.is_stale,
                analysis=run.analysis,
                run_id=run.id,
                parameters=JSON({camel_case(option): value for option, value in run.parameters.items()}),
            )
            for name, run in shown
        ]


def wrap(stored: Record) -> Any:
    """Return the GraphQL object for an element's stored properties."""
    return _TYPES[stored.get("kind") or stored["space"]](stored=stored)


async def fetch(info: Info, scope: str, space: str, ids: Collection[str]) -> list[Any]:
    """Return the GraphQL objects of those of these ids that exist."""
    info.context.spend(len(ids))
    found = await asyncio.gather(*(info.context.element(scope, space, id) for id in ids))
    assets = [wrap(stored) for stored in found if stored]
    await refuse_if_too_large(info, assets)
    return assets


async def fetch_one(info: Info, scope: str, space: str, id: str) -> Any:
    """Return the GraphQL object with this id, or None."""
    stored = await info.context.element(scope, space, id)
    return stored and wrap(stored)


async def _outward(info: Info, of: _Element, *types: str) -> list[Any]:
    """Return what an element points to by relationships of these types."""
    return [wrap(other) for other in await info.context.related(of.stored, *types)]


async def _inward(info: Info, of: _Element, *types: str, space: str | None = None) -> list[Any]:
    """Return what points to an element by relationships of these types."""
    others = await info.context.related(of.stored, *types, outgoing=False)
    return [wrap(other) for other in others if space in (None, other["space"])]


def _first(found: list[T]) -> T | None:
    return found[0] if found else None


@strawberry.interface(description="A junction, a tank or a reservoir.")
@with_properties("node")
class Node(_Element):
    @resolved("The segment that holds it.")
    async def segment(self, info: Info) -> "Segment | None":
        return _first(await _outward(info, self, "IN_SEGMENT"))

    @resolved("The links that start or end here.")
    async def links(self, info: Info) -> list["Link"]:
        return await _inward(info, self, "FROM", "TO")

    @resolved("The valves between it and its links.")
    async def valves(self, info: Info) -> list["Valve"]:
        return await _inward(info, self, "AT")

    @resolved("The listed customers who draw from it.")
    async def connected_customers(self, info: Info) -> list["Customer"]:
        return await _inward(info, self, "CONNECTS_TO", space="customer")

    @resolved("The hydrants on it.")
    async def hydrants(self, info: Info) -> list["Hydrant"]:
        return await _inward(info, self, "CONNECTS_TO", space="hydrant")


@strawberry.type(description="A link, or a part of a pipe that valves divide, with the segment that holds it.")
class Stretch:
    from_m: float | None = described("Where it starts, in metres along the pipe; null for a whole link.")
    to_m: float | None = described("Where it ends, in metres along the pipe; null for a whole link.")
    segment: "Segment" = described("The segment that holds the stretch.")


async def _stretches(info: Info, link: _Element) -> list[Record]:
    scope = link.stored["scope"]
    fetch_stretches = partial(elements.stretches, info.context.db, scope)
    found: list[Record] = await info.context.batched((scope, "stretches"), fetch_stretches, link.stored["id"]) or []
    info.context.spend(len(found))
    return found


@strawberry.interface(description="A pipe, a pump, or a valve that the model draws as a link.")
@with_properties("link")
class Link(_Element):
    @resolved("Where it starts.")
    async def from_node(self, info: Info) -> Node:
        return cast(Node, _first(await _outward(info, self, "FROM")))

    @resolved("Where it ends.")
    async def to_node(self, info: Info) -> Node:
        return cast(Node, _first(await _outward(info, self, "TO")))

    @resolved("The segment that holds it, or its longest stretch; null if the link is itself an isolation valve.")
    async def segment(self, info: Info) -> "Segment | None":
        stretches = await _stretches(info, self)
        # A link that no valve divides has one stretch, and no value for isLongest.
        return _first([wrap(row["segment"]) for row in stretches if row["isLongest"] is not False])

    @resolved("Its stretches from its start. There are several where valves stand along a model's pipe.")
    async def stretches(self, info: Info) -> list[Stretch]:
        found = await _stretches(info, self)
        return [Stretch(from_m=row["fromM"], to_m=row["toM"], segment=wrap(row["segment"])) for row in found]

    @resolved("The listed customers who draw from it.")
    async def connected_customers(self, info: Info) -> list["Customer"]:
        return await _inward(info, self, "CONNECTS_TO", space="customer")

    @resolved("The hydrants on it.")
    async def hydrants(self, info: Info) -> list["Hydrant"]:
        return await _inward(info, self, "CONNECTS_TO", space="hydrant")

    @resolved("The isolation valves on it.")
    async def valves(self, info: Info) -> list["Valve"]:
        return await _inward(info, self, "ON")


@strawberry.type(description="A crew's word that a valve does not turn.")
class BrokenReport:
    note: str = described("What is wrong with it.")
    by: str = described("Who recorded it.")
    at: str = described("When, in ISO 8601.")


@strawberry.type(description="An isolation valve: a place where the network can be cut.")
@with_properties("valve")
class Valve(_Element):
    @resolved("Why it counts as broken, if that was recorded with `reportValve`.")
    def broken_report(self) -> BrokenReport | None:
        if report := broken_report(self.stored):
            note, by, at = report
            return BrokenReport(note=note, by=by, at=at)
        return None

    @resolved("The link it sits on.")
    async def link(self, info: Info) -> Link:
        return cast(Link, _first(await _outward(info, self, "ON")))

    @resolved("The end of the link it sits at, or is nearer to; null if the link itself is the valve.")
    async def node(self, info: Info) -> Node | None:
        return _first(await _outward(info, self, "AT"))

    @resolved("The segments on its two sides; just one if a bypass joins them.")
    async def segments(self, info: Info) -> list["Segment"]:
        return await _outward(info, self, "BOUNDS")


@strawberry.type
class _Connection(_Element):
    @resolved("The pipe that it draws from; null if it draws from a node.")
    async def pipe(self, info: Info) -> "Pipe | None":
        return _first([main for main in await _outward(info, self, "CONNECTS_TO") if isinstance(main, Pipe)])

    @resolved("The node that it draws from; null if it draws from a pipe.")
    async def node(self, info: Info) -> Node | None:
        return _first([main for main in await _outward(info, self, "CONNECTS_TO") if isinstance(main, Node)])

    @resolved("The segment that serves it.")
    async def segment(self, info: Info) -> "Segment | None":
        return _first(await _outward(info, self, "SERVED_BY"))


@strawberry.type(description="A customer's connection. Its personal data is only for tokens that may see that.")
@with_properties("customer")
class Customer(_Connection):
    pass


@strawberry.type(description="A hydrant.")
@with_properties("hydrant")
class Hydrant(_Connection):
    pass


@strawberry.type(description="A smallest part of the network that valves can isolate.")
@with_properties("segment")
class Segment(_Element):
    @resolved("The nodes in the segment.")
    async def nodes(self, info: Info) -> list[Node]:
        return await _inward(info, self, "IN_SEGMENT", space="node")

    @resolved("The pipes, pumps and valve links in the segment.")
    async def links(self, info: Info) -> list[Link]:
        return await _inward(info, self, "IN_SEGMENT", space="link")

    @resolved("The pipes in the segment.")
    async def pipes(self, info: Info) -> list["Pipe"]:
        return [link for link in await _inward(info, self, "IN_SEGMENT") if isinstance(link, Pipe)]

    @resolved("The valves that touch it, normally closed ones too.")
    async def valves(self, info: Info) -> list[Valve]:
        return await _inward(info, self, "BOUNDS")

    @resolved("The listed customers whom it serves.")
    async def served_customers(self, info: Info) -> list[Customer]:
        return await _inward(info, self, "SERVED_BY", space="customer")

    @resolved("The hydrants that the segment serves.")
    async def hydrants(self, info: Info) -> list[Hydrant]:
        return await _inward(info, self, "SERVED_BY", space="hydrant")

    @resolved("The segments beyond its open valves.")
    async def neighbours(self, info: Info) -> list["Segment"]:
        valves = [valve for valve in await _inward(info, self, "BOUNDS") if not valve.stored["normallyClosed"]]
        sides = await asyncio.gather(*(_outward(info, valve, "BOUNDS") for valve in valves))
        beyond = {side.stored["id"]: side for both in sides for side in both}
        return [beyond[id] for id in sorted(beyond) if id != self.stored["id"]]


@strawberry.type(description="A place where pipes meet or water is drawn.")
@with_properties("node", JUNCTION)
class Junction(Node):
    pass


@strawberry.type(description="A source of fixed head and unlimited volume.")
@with_properties("node", RESERVOIR)
class Reservoir(Node):
    pass


@strawberry.type(description="A store whose level rises and falls.")
@with_properties("node", TANK)
class Tank(Node):
    pass


@strawberry.type(description="A pipe.")
@with_properties("link", PIPE)
class Pipe(Link):
    pass


@strawberry.type(description="A pump.")
@with_properties("link", PUMP)
class Pump(Link):
    pass


@strawberry.type(description="A valve that the model draws as a link. If it isolates, it has a `Valve` on it.")
@with_properties("link", VALVE_LINK)
class ValveLink(Link):
    pass


@strawberry.type(description="A place where roads meet or end, or a zone's centroid.")
@with_properties("intersection")
class Intersection(_Element):
    @resolved("The roads that start or end here.")
    async def roads(self, info: Info) -> list["Road"]:
        return await _inward(info, self, "FROM", "TO")

    @resolved("The places that are reached here.")
    async def places(self, info: Info) -> list["Place"]:
        return await _inward(info, self, "AT")


@strawberry.type(description="A road between two intersections. A two-way road is one.")
@with_properties("road")
class Road(_Element):
    @resolved("Where it starts.")
    async def from_node(self, info: Info) -> Intersection:
        return cast(Intersection, _first(await _outward(info, self, "FROM")))

    @resolved("Where it ends.")
    async def to_node(self, info: Info) -> Intersection:
        return cast(Intersection, _first(await _outward(info, self, "TO")))


@strawberry.type(description="A town or a zone, where trips start and end.")
@with_properties("place")
class Place(_Element):
    @resolved("The intersection that it is reached at.")
    async def node(self, info: Info) -> Intersection:
        return cast(Intersection, _first(await _outward(info, self, "AT")))


_TYPES: dict[str, Any] = {
    JUNCTION: Junction,
    RESERVOIR: Reservoir,
    TANK: Tank,
    PIPE: Pipe,
    PUMP: Pump,
    VALVE_LINK: ValveLink,
    "valve": Valve,
    "customer": Customer,
    "hydrant": Hydrant,
    "segment": Segment,
    "intersection": Intersection,
    "road": Road,
    "place": Place,
}
ASSET_TYPES = tuple(_TYPES.values())
