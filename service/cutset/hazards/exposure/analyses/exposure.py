"""The `exposure` analysis."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table, file_field
from cutset.analyses.options import SourceOptions
from cutset.analyses.presentation import Colouring, Topic, ranking
from cutset.hazards.exposure.analyses import findings
from cutset.hazards.exposure.hits import PROPERTIES_READ, Hits, Sparing
from cutset.roads.closures.analyses.road_closure import (
    LOSS_COLUMNS,
    PEOPLE_COLUMNS,
    closure_warnings,
    loss_values,
)
from cutset.roads.closures.analyses.routing import TRAVEL_READS, StructureOptions, Weight, WeightOptions
from cutset.roads.closures.losses import joint_loss, trip_costs
from cutset.roads.closures.people import People
from cutset.roads.traffic.analyses.congestion import free_flow_warnings
from cutset.roads.travel import Demand, Travel
from cutset.store.networks import WATER
from cutset.water.isolation import shutoff
from cutset.water.isolation.segments import Segmentation
from cutset_loaders.columns import Column, frame, records
from cutset_loaders.errors import InputError
from cutset_loaders.gis.footprints import read_footprints
from cutset_loaders.network import WaterNetwork
from cutset_loaders.roads.network import ROAD, RoadNetwork
from cutset_loaders.schema import PIPE

Consequence = Callable[[pd.DataFrame], tuple[dict[str, Any], list[dict[str, Any]], list[str]]]
"""Takes some pairs of a footprint and a piece. Returns the figures, the assets affected and the warnings."""


class ExposureOptions(SourceOptions, WeightOptions, StructureOptions):
    """The options of `exposure`."""

    footprints: str | None = file_field(
        None, "The hazard: polygons in a GIS file, or a raster such as flood depths.", title="Footprints of the hazard"
    )
    threshold: float | None = Field(
        None,
        description="For a raster, cells above this value are hit, in the raster's own unit. Default: 0.",
        title="Raster value above which a cell is hit",
    )
    footprints_crs: str | None = Field(
        None,
        description="The CRS of the footprints, if their file states none.",
        title="Coordinate system of the footprints",
    )
    id_column: str | None = Field(
        None,
        description="The column that names the footprints. Default: a unique id or name, or else their numbers.",
        title="Column of the footprints' names",
    )

    def idle(self, network: Any) -> dict[str, str]:
        if isinstance(network, RoadNetwork):
            return dict.fromkeys(SourceOptions.model_fields, "it applies only to water networks")
        for_roads = (*WeightOptions.model_fields, *StructureOptions.model_fields)
        return super().idle(network) | dict.fromkeys(for_roads, "it applies only to roads")


def _check(db: Any, info: Any, options: ExposureOptions) -> None:
    if options.footprints is None:
        raise InputError("give the hazard's polygons or raster as --footprints")


def _shutoffs(hits: Hits, network: WaterNetwork, options: ExposureOptions) -> Consequence:
    planner = shutoff.Planner(
        Segmentation.stored(network), tanks_are_sources=options.tanks_are_sources, two_way_links=options.two_way_links
    )

    def consequence(pairs: pd.DataFrame) -> tuple[dict[str, Any], list[dict[str, Any]], list[str]]:
        work = hits.work(pairs)
        plan = planner.plan(work.pipes, positions=work.positions, out_of_reach=work.out_of_reach)
        out = plan.out_of_service
        figures = {
            "lost_demand_lps": out.demand_lps,
            "lost_customers": out.customers,
            "lost_critical_customers": out.critical_customers,
            "valves_to_close": sum(not valve.optional for valve in plan.valves_to_close),
            "valves_out_of_reach": len(work.out_of_reach),
        }
        affected = [
            {"valve": valve.valve, "effect": "optional" if valve.optional else "close"}
            for valve in plan.valves_to_close
        ]
        affected += [{"valve": valve, "effect": "out of reach"} for valve in work.out_of_reach]
        affected += [{"customer": customer, "effect": "loses water"} for customer in plan.customers]
        return figures, affected, plan.warnings if pairs is hits.pairs else []

    return consequence


def _closures(network: RoadNetwork, weight: Weight) -> Consequence:
    travel = Travel.of(network, by_time=weight == Weight.TIME)
    demand = Demand.of(network)
    intact = trip_costs(travel, demand, travel.nothing_closed())
    people = People(network)
    warnings = closure_warnings(network) + free_flow_warnings(network)

    def consequence(pairs: pd.DataFrame) -> tuple[dict[str, Any], list[dict[str, Any]], list[str]]:
        closed = travel.nothing_closed()
        closed[pairs["link"]] = True
        places = people.cut_off(closed)
        figures = dict(zip((column.name for column in PEOPLE_COLUMNS), people.counts(places), strict=True))
        if len(network.trips):
            loss = joint_loss(demand.trips, intact, trip_costs(travel, demand, closed))
            figures |= records(pd.DataFrame(loss_values(np.array([loss]), weight)))[0]
        affected = [{"place": place, "effect": "cut off"} for place in network.places["id"].iloc[places]]
        return records(pd.DataFrame([figures]))[0], affected, warnings

    return consequence


def _compute(context: Context, options: ExposureOptions) -> Result:
    network = context.network if context.info.kind == WATER else context.roads
    with context.files([options.footprints or ""]) as paths:
        footprints = read_footprints(
            paths, options.threshold, options.footprints_crs, crs_option="--footprints-crs", id_column=options.id_column
        )
    sparing = Sparing(options.spare_bridges, options.spare_tunnels, options.tunnel_portals)
    hits = Hits(network, footprints.in_crs(network.crs), sparing)
    if isinstance(network, WaterNetwork):
        consequence = _shutoffs(hits, network, options)
    else:
        consequence = _closures(network, options.weight)

    names = network.links["id"].to_numpy()
    groups = hits.pairs.groupby("footprint", sort=False)
    alone: list[dict[str, Any]] = []
    covered = []
    for footprint, pairs in groups:
        context.progress("Each footprint", len(alone), len(groups))
        lengths_m = hits.lengths_m(pairs)
        hit = {"footprint": footprint, "links_hit": len(lengths_m), "length_m": lengths_m.sum()}
        alone.append(hit | consequence(pairs)[0])
        for link, length_m in zip(names[lengths_m.index], lengths_m, strict=True):
            covered.append({"footprint": footprint, "link": link, "length_m": length_m})

    lengths_m = hits.lengths_m(hits.pairs)
    links = pd.DataFrame({"link": names[lengths_m.index.to_numpy(int)], "length_m": lengths_m.to_numpy()})
    links["kind"] = links["link"].map(network.links.set_index("id")["kind"]) if context.info.kind == WATER else ROAD
    links["footprints"] = links["link"].map(frame(covered, _HITS)["link"].value_counts())
    figures, affected, warnings = consequence(hits.pairs) if alone else ({}, [], [f"Nothing is hit: {hits.miss()}."])
    summary: dict[str, Any] = dict.fromkeys(column.name for column in _FIGURES) | figures
    summary |= {"footprints": len(set(footprints.ids)), "footprints_that_hit": len(alone)}
    summary |= {"pipes_hit": (links["kind"] == PIPE).sum() if isinstance(network, WaterNetwork) else None}
    summary |= {"links_hit": len(links), "length_m": lengths_m.sum()}
    tables = {
        "links": links,
        "footprints": frame(alone, _FOOTPRINTS),
        "hits": frame(covered, _HITS),
        "affected": frame(affected, _AFFECTED),
    }
    return Result(tables, summary, hits.warnings + warnings)


_FIGURES = (
    Column("links_hit", int, "Pipes, pumps and valve links, or roads, that are hit."),
    Column("length_m", float, "Their length inside the footprints.", label="Length hit"),
    Column(
        "lost_demand_lps",
        float,
        "Water: the demand that is out of service once the valves are closed.",
        label="Demand lost",
    ),
    Column("lost_customers", int, "Water: the customers who lose water.", label="Customers without water"),
    Column(
        "lost_critical_customers", int, "Water: the critical ones among them.", label="Critical customers without water"
    ),
    Column("valves_to_close", int, "Water: the valves that must be closed."),
    Column("valves_out_of_reach", int, "Water: the valves inside the footprints, which nobody can turn."),
    *PEOPLE_COLUMNS,
    *LOSS_COLUMNS,
)
_FOOTPRINT = Column("footprint", str, "The footprint.")
_LINK = Column("link", str, "The pipe, other link or road.")
_FOOTPRINTS = (_FOOTPRINT, *_FIGURES)
_HITS = (_FOOTPRINT, _LINK, Column("length_m", float, "Its length inside this footprint.", label="Length hit"))
_AFFECTED = (
    Column("effect", str, "One of close, optional, out of reach, loses water and cut off."),
    Column("valve", str, "The valve, if it is one."),
    Column("customer", str, "The customer, if it is one."),
    Column("place", str, "The place, if it is one."),
)
_READS = (*PROPERTIES_READ, *shutoff.PROPERTIES_READ, *TRAVEL_READS, "capacity")

EXPOSURE = Analysis(
    name="exposure",
    title="Flood or landslide footprint",
    question="What does a flood or a landslide hit, and who is cut off?",
    topic=Topic.HAZARDS,
    description="What a flood or a landslide hits, and what that cuts off: for each footprint alone, and for all.",
    parameters=ExposureOptions,
    tables=(
        Table(
            "links",
            "The pipes, other links or roads that are hit.",
            (
                _LINK,
                Column("length_m", float, "Its length inside the footprints.", label="Length hit"),
                Column("footprints", int, "The footprints that hit it."),
                Column("kind", str, "One of pipe, pump, valve_link and road."),
            ),
            space="link",
            writes={"length_m": "exposed_length_m"},
            rank_by="length_m",
        ),
        Table(
            "footprints",
            "Each footprint that hits anything, with its consequence alone.",
            _FOOTPRINTS,
            rank_by="lost_customers",
            then_by=("lost_demand_lps", "people_cut_off", "trips_cut_off", "length_m"),
        ),
        Table("hits", "Each footprint with each link that it hits.", _HITS),
        Table("affected", "The valves, customers and places that all footprints together affect.", _AFFECTED),
    ),
    summary=(
        Column("footprints", int, "The footprints in the file."),
        Column("footprints_that_hit", int, "Those that hit the network."),
        Column("pipes_hit", int, "Water: the pipes that are hit."),
        *_FIGURES,
    ),
    finding=findings.exposure,
    charts=(
        ranking(
            "The worst footprints, each alone",
            "footprints",
            "footprint",
            "lost_customers",
            "lost_demand_lps",
            "people_cut_off",
            "trips_cut_off",
            "length_m",
        ),
    ),
    map=(Colouring("links", "length_m"),),
    common=("footprints", "threshold"),
    compute=_compute,
    check=_check,
    depends_on=inputs.SUPPLY
    | inputs.CUSTOMERS
    | inputs.SHAPES
    | inputs.columns("valves", "x y")
    | inputs.road_inputs(_READS),
    reads=_READS,
    kinds=(WATER, ROAD),
)
