"""The `traffic-assignment` analysis."""

import numpy as np
import pandas as pd

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.presentation import Colouring, Topic, ranking
from cutset.roads.closures.analyses.routing import TRAFFIC_READS, doubt_warnings, trip_warnings
from cutset.roads.traffic.analyses import findings
from cutset.roads.traffic.analyses.congestion import THREADS, TrafficOptions, watcher
from cutset.roads.traffic.curves import objective_s
from cutset_loaders.columns import Column
from cutset_loaders.roads.network import ROAD


def _compute(context: Context, options: TrafficOptions) -> Result:
    network = context.roads
    traffic = options.traffic(network)
    assignment = traffic.assignment
    curves = assignment.curves
    found = assignment.solve(options.gap, threads=THREADS, watch=watcher(context))
    nodes = network.nodes["id"].to_numpy()
    arcs = pd.DataFrame(
        {
            "road": network.links["id"].to_numpy()[traffic.link],
            "from": nodes[assignment.tail],
            "to": nodes[assignment.arcs.far_node],
            "flow": found.flows,
            "time_s": found.times_s,
            "free_time_s": curves.free_s,
            "capacity": np.where(np.isfinite(curves.capacity), curves.capacity, np.nan),
            "volume_over_capacity": found.flows / curves.capacity,
            "delay_h": found.flows * (found.times_s - curves.free_s) / 3600,
        }
    )
    per_road = {"flow": "sum", "volume_over_capacity": "max", "delay_h": "sum"}
    roads = arcs[network.can_fail[traffic.link]].groupby("road", sort=False, as_index=False).agg(per_road)
    roads["name"] = roads["road"].map(network.links.set_index("id")["name"])
    summary = {
        "trips": assignment.demand.trips[found.is_served].sum(),
        "trips_without_path": assignment.demand.trips[~found.is_served].sum(),
        "travel_h": found.total_s / 3600,
        "delay_h": arcs["delay_h"].sum(),
        "roads_over_capacity": (roads["volume_over_capacity"] > 1).sum(),
        "objective_h": objective_s(curves, found.flows) / 3600,
        "gap": found.gap,
    }
    warnings = options.traffic_warnings(traffic, found.flows, found.gap)
    return Result({"roads": roads, "arcs": arcs}, summary, warnings + trip_warnings(network) + doubt_warnings(network))


TRAFFIC_ASSIGNMENT = Analysis(
    name="traffic-assignment",
    title="Traffic and congestion",
    question="How full is each road, and how much time is lost?",
    topic=Topic.TRAFFIC,
    description="The traffic on every road once no driver can arrive sooner by another route.",
    parameters=TrafficOptions,
    tables=(
        Table(
            "roads",
            "Every road but the zone connectors.",
            (
                Column("road", str, "The road."),
                Column(
                    "volume_over_capacity",
                    float,
                    "Its flow over its capacity, in the fuller direction.",
                    label="Capacity used",
                    is_share=True,
                ),
                Column("flow", float, "Its vehicles at equilibrium, both directions together.", label="Vehicles"),
                Column("delay_h", float, "The time that all its vehicles lose to congestion."),
                Column("name", str, "The road's name."),
            ),
            space=ROAD,
            writes={"volume_over_capacity": "volume_over_capacity", "flow": "assigned_flow", "delay_h": "delay_h"},
            rank_by="volume_over_capacity",
        ),
        Table(
            "arcs",
            "Each direction of each road and connector.",
            (
                Column("road", str, "The road."),
                Column("from", str, "The intersection that the direction leaves."),
                Column("to", str, "The intersection that it leads to."),
                Column("flow", float, "Its vehicles.", label="Vehicles"),
                Column("time_s", float, "Its travel time at that flow.", label="Travel time"),
                Column("free_time_s", float, "Its travel time when it is empty.", label="Travel time when empty"),
                Column("capacity", float, "Its capacity, stated or assumed; null for a connector that has none."),
                Column(
                    "volume_over_capacity", float, "Its flow over its capacity.", label="Capacity used", is_share=True
                ),
            ),
            space=ROAD,
        ),
    ),
    summary=(
        Column("trips", float, "Trips on the roads. Those within one zone use none."),
        Column("trips_without_path", float, "Trips that have no path, and are left out.", label="Trips without a path"),
        Column("travel_h", float, "The travel time of all trips together.", label="Travel time of all trips"),
        Column("delay_h", float, "The part of that time that is lost to congestion."),
        Column("roads_over_capacity", int, "Roads that carry more than their capacity."),
        Column(
            "objective_h",
            float,
            "Beckmann's function, which is least at equilibrium.",
            label="Beckmann's function",
            is_diagnostic=True,
        ),
        Column("gap", float, "The relative gap that was reached.", label="Relative gap", is_diagnostic=True),
    ),
    finding=findings.traffic_assignment,
    charts=(
        ranking("The fullest roads", "roads", "road", "volume_over_capacity"),
        ranking("Where most time is lost", "roads", "road", "delay_h"),
    ),
    map=(Colouring("roads", "volume_over_capacity"),),
    common=("demand_factor",),
    compute=_compute,
    depends_on=inputs.road_inputs((*TRAFFIC_READS, "name")),
    reads=(*TRAFFIC_READS, "name"),
    kinds=(ROAD,),
)
