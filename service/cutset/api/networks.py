"""A network, as the way in to its assets and runs."""

import asyncio
from datetime import datetime
from typing import Annotated

import strawberry
from strawberry.scalars import JSON

from cutset.api.assessment import network_assessment
from cutset.api.assets import Customer, Hydrant, Intersection, Junction, Link, Node, Pipe, Place, Road, Segment, Valve
from cutset.api.context import Info
from cutset.api.doubts import DOUBTS
from cutset.api.downloads import download_url
from cutset.api.drawing import asset_properties, network_drawing, network_measures, network_values
from cutset.api.footprints import FOOTPRINT_OUTLINES
from cutset.api.generate import argument, described, resolved
from cutset.api.listing import list_field, lookup_field
from cutset.api.pages import DEFAULT_PAGE, First, page_size
from cutset.api.readiness import READINESS
from cutset.api.runs import Run, RunStatus
from cutset.services.findings import network_units
from cutset.store import networks, runs
from cutset.store.networks import NetworkInfo
from cutset.units import UnitSystem
from cutset_loaders.schema import JUNCTION, PIPE


@strawberry.type(description="Something that a load noticed.")
class Finding:
    topic: str = described("One of attention, assumed, ignored, misfit, island, valves, snapped, dropped and loose.")
    message: str = described("What was noticed, and where.")
    x: float | None = described("Its easting or longitude, if it has a place.")
    y: float | None = described("Its northing or latitude.")
    asset: str | None = described("The id of the asset concerned.")


@strawberry.type(description="A water or road network at its latest revision.")
class Network:
    scope: strawberry.Private[str]
    stored: strawberry.Private[NetworkInfo]
    name: str = described("The name it was loaded under.")
    kind: str = described("Either water or road. The lists of the other kind are empty.")
    revision: int = described("A number that goes up with every load or change.")
    crs: str | None = described("The coordinate reference system, where one is known.")
    loaded_at: datetime = described("When it was last loaded.")
    counts: JSON = described("How many it has of each kind of asset.")
    has_generated_valves: bool = described("Whether any of its valves are generated rather than real.")
    fork_of: str | None = described("The network that it was forked from.")
    forked_at_revision: int | None = described("That network's revision at the time.")
    notice: str | None = described(
        "What every reader must know of it: the lines of its title that begin with `Notice:`."
    )

    nodes = list_field("Its junctions, tanks and reservoirs.", Node, "node")
    junctions = list_field("Its junctions.", Junction, "node", JUNCTION)
    links = list_field("Its pipes, pumps and valve links.", Link, "link")
    pipes = list_field("Its pipes.", Pipe, "link", PIPE)
    valves = list_field("Its isolation valves.", Valve, "valve")
    segments = list_field("Its segments.", Segment, "segment")
    customers = list_field("The customers that it knows one by one.", Customer, "customer")
    hydrants = list_field("Its hydrants.", Hydrant, "hydrant")
    intersections = list_field("Its intersections.", Intersection, "intersection")
    roads = list_field("Its roads and zone connectors.", Road, "road")
    places = list_field("Its towns and zones.", Place, "place")
    intersection = lookup_field(Intersection, "intersection")
    road = lookup_field(Road, "road")
    place = lookup_field(Place, "place")
    node = lookup_field(Node, "node")
    link = lookup_field(Link, "link")
    pipe = lookup_field(Pipe, "link")
    valve = lookup_field(Valve, "valve")
    segment = lookup_field(Segment, "segment")
    customer = lookup_field(Customer, "customer")
    hydrant = lookup_field(Hydrant, "hydrant")

    drawing = described("Its geometry, for a map.", resolver=network_drawing)
    measures = described("The properties that can colour a map.", resolver=network_measures)
    properties = described("All of one asset's properties and results by name, or null.", resolver=asset_properties)
    values = described("One measure's values, in the order of the drawing.", resolver=network_values)
    readiness = READINESS
    doubts = DOUBTS
    assessment = described("Its newest finished assessment, which may be stale.", resolver=network_assessment)
    footprint_outlines = FOOTPRINT_OUTLINES

    @resolved("Where to download it with its latest results.")
    def export_url(
        self,
        format: Annotated[str, argument("The file format: one of inp, csv, xlsx, geojson, gpkg and parquet.")],
        layers: Annotated[
            list[str] | None, argument("The layers to include, such as pipes, customers or report. Default: the mains.")
        ] = None,
    ) -> str:
        return download_url(network=self.name, format=format, layer=layers)

    @classmethod
    def of(cls, info: NetworkInfo) -> "Network":
        """Return the GraphQL object for a stored network."""
        return cls(
            scope=info.scope,
            stored=info,
            counts=JSON(info.counts),
            name=info.name,
            notice=info.notice,
            kind=info.kind,
            revision=info.revision,
            crs=info.crs,
            fork_of=info.fork_of,
            forked_at_revision=info.forked_at_revision,
            loaded_at=info.loaded_at,
            has_generated_valves=info.has_generated_valves,
        )

    @resolved("The units that its files came in, in which to show it. Its values are metric all the same.")
    async def units(self, info: Info) -> UnitSystem:
        return await asyncio.to_thread(network_units, info.context.db, self.stored)

    @resolved("What the last load noticed.")
    async def load_report(self, info: Info) -> list[Finding]:
        findings = await asyncio.to_thread(networks.load_findings, info.context.db, self.scope)
        info.context.spend(len(findings) // 10)
        return [Finding(**vars(finding)) for finding in findings]

    @resolved("The run of each analysis whose results it shows on its assets.")
    async def results(self, info: Info) -> list[Run]:
        return [Run.of(run) for run in (await asyncio.to_thread(runs.on_assets, info.context.db, self.name)).values()]

    @resolved("Its runs, newest first.")
    async def runs(
        self,
        info: Info,
        analysis: Annotated[str | None, argument("Only runs of this analysis.")] = None,
        status: Annotated[RunStatus | None, argument("Only runs in this state.")] = None,
        first: First = DEFAULT_PAGE,
        before: Annotated[str | None, argument("Only runs older than the one with this id.")] = None,
    ) -> list[Run]:
        found = await asyncio.to_thread(
            runs.latest,
            info.context.db,
            self.name,
            analysis=analysis,
            status=status,
            before=before,
            limit=page_size(first),
        )
        return [Run.of(run) for run in found]
