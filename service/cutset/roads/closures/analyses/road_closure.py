"""The `road-closure` analysis."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.presentation import Colouring, Topic, ranking
from cutset.arrays import FloatArray, IntArray
from cutset.roads.closures.analyses import findings
from cutset.roads.closures.analyses.routing import (
    TRAFFIC_READS,
    Weight,
    WeightOptions,
    doubt_warnings,
    trip_warnings,
)
from cutset.roads.closures.losses import detours, single_losses
from cutset.roads.closures.people import People
from cutset.roads.traffic.analyses.congestion import THREADS, CongestionOptions, free_flow_warnings, watcher
from cutset.roads.traffic.closing import Closing, CongestedLoss
from cutset.roads.travel import Demand, Travel
from cutset_loaders.columns import Column
from cutset_loaders.roads.network import ROAD, RoadNetwork

NO_TRIPS = (
    "The network has no trips, so the extra travel is unknown. Load an OD table (--od), or run `trips` or "
    "`gravity-trips`."
)
_ROADS_PER_BLOCK = 2
DETOUR_COLUMNS = (
    Column(
        "has_detour",
        bool,
        "Whether its ends still reach each other, in each direction that it serves.",
        label="Has a way round",
    ),
    Column(
        "detour_m",
        float,
        "How much longer the way round is, in the worse direction. Null if paths are shortest in time.",
    ),
    Column(
        "detour_s",
        float,
        "How much slower the way round is, in the worse direction. Null if paths are shortest in distance.",
    ),
)
LOSS_COLUMNS = (
    Column("trips_cut_off", float, "Trips that have no path left."),
    Column("extra_travel_km", float, "The extra distance of all trips together. Null if paths are shortest in time."),
    Column("extra_travel_h", float, "The extra time of all trips together. Null if paths are shortest in distance."),
    Column("trips_rerouted", float, "Trips that must take a longer path."),
)
NOISE_COLUMNS = (
    Column(
        "noise_h",
        float,
        "With congestion, how far off the extra time may be at this gap.",
        label="Noise in the extra time",
        is_diagnostic=True,
    ),
    Column(
        "is_within_noise",
        bool,
        "With congestion, whether the extra time is too small to tell from that.",
        label="Within the noise",
        is_diagnostic=True,
    ),
)
PEOPLE_COLUMNS = (
    Column("places_cut_off", int, "Places that can no longer reach, or be reached from, most of the people."),
    Column("people_cut_off", float, "Their population; null if the places have none."),
)


class RoadClosureOptions(WeightOptions, CongestionOptions):
    """The options of a closure."""

    @property
    def path_weight(self) -> Weight:
        """Return what paths are shortest in. Drivers in traffic go by time."""
        return Weight.TIME if self.congestion else self.weight


def closure_warnings(network: RoadNetwork) -> list[str]:
    """Return what to know before relying on any closure in this network."""
    about_trips = [NO_TRIPS] if network.trips.empty else trip_warnings(network)
    return about_trips + doubt_warnings(network)


def detour_values(detours: FloatArray, weight: Weight) -> dict[str, Any]:
    """Return the DETOUR_COLUMNS, from detours that are infinite where there is none."""
    known = np.where(np.isfinite(detours), detours, np.nan)
    return {
        "has_detour": np.isfinite(detours),
        "detour_m": np.nan if weight == Weight.TIME else known,
        "detour_s": known if weight == Weight.TIME else np.nan,
    }


def loss_values(losses: FloatArray, weight: Weight) -> dict[str, Any]:
    """Return the LOSS_COLUMNS, from rows of extra cost, rerouted trips and trips cut off."""
    extra, rerouted, cut_off = losses.T
    return {
        "trips_cut_off": cut_off,
        "extra_travel_km": np.nan if weight == Weight.TIME else extra / 1000,
        "extra_travel_h": extra / 3600 if weight == Weight.TIME else np.nan,
        "trips_rerouted": rerouted,
    }


def congested_values(losses: Sequence[CongestedLoss]) -> dict[str, Any]:
    """Return the LOSS_COLUMNS and the NOISE_COLUMNS of losses at equilibrium."""
    return {
        "trips_cut_off": [loss.cut_off for loss in losses],
        "extra_travel_km": [loss.extra_m / 1000 for loss in losses],
        "extra_travel_h": [loss.extra_s / 3600 for loss in losses],
        "trips_rerouted": [loss.rerouted for loss in losses],
        "noise_h": [loss.noise_s / 3600 for loss in losses],
        "is_within_noise": [loss.is_noise for loss in losses],
    }


def loss_warnings(losses: Sequence[CongestedLoss]) -> list[str]:
    """Return warnings of the losses that are noise, and of those that are gains."""
    warnings = []
    if noisy := sum(loss.is_noise for loss in losses):
        warnings.append(
            f"For {noisy:,} of {len(losses):,} closures the extra time is within the solver's noise, and is marked so. "
            "A smaller --gap settles it."
        )
    if gains := sum(loss.extra_s < 0 and not loss.is_noise for loss in losses):
        warnings.append(
            f"{gains:,} of {len(losses):,} closures save time in all. That happens when trips are cut off and leave "
            "room, or when a road drew drivers into a jam (Braess's paradox)."
        )
    return warnings


def _congested(context: Context, options: RoadClosureOptions, roads: IntArray) -> tuple[dict[str, Any], list[str]]:
    traffic = options.traffic(context.roads)
    closing = Closing.of(traffic, options.gap, threads=THREADS, watch=watcher(context))
    blocks = [roads[start : start + _ROADS_PER_BLOCK] for start in range(0, len(roads), _ROADS_PER_BLOCK)]
    losses = [loss for block in context.stream_blocks("Closing roads", closing.prepare, blocks) for loss in block]
    worst_gap = max((loss.gap for loss in losses), default=0)
    warnings = options.traffic_warnings(traffic, closing.intact.flows, worst_gap)
    return congested_values(losses), warnings + loss_warnings(losses)


def _free_flowing(context: Context, travel: Travel, weight: Weight, roads: IntArray) -> dict[str, Any]:
    network = context.roads
    losses = np.full((len(roads), 3), np.nan)
    if not network.trips.empty:
        losses = single_losses(travel, Demand.of(network), network.can_fail, partial(context.progress, "Trips"))[roads]
    return loss_values(losses, weight) | dict.fromkeys(column.name for column in NOISE_COLUMNS)


def _compute(context: Context, options: RoadClosureOptions) -> Result:
    network = context.roads
    weight = options.path_weight
    travel = Travel.of(network, by_time=weight == Weight.TIME)
    roads = np.flatnonzero(network.can_fail)
    if options.congestion:
        losses, warnings = _congested(context, options, roads)
    else:
        losses = _free_flowing(context, travel, weight, roads)
        warnings = free_flow_warnings(network)
    ways_round = detours(travel, roads, travel.nothing_closed(), partial(context.progress, "Detours"))
    names = {"road": network.links["id"].to_numpy()[roads], "name": network.links["name"].to_numpy()[roads]}
    table = pd.DataFrame(names | detour_values(ways_round, weight) | losses)
    table[[column.name for column in PEOPLE_COLUMNS]] = People(network).counts_by_road()[roads]
    summary = {
        "roads": len(table),
        "without_detour": (~table["has_detour"]).sum(),
        "most_trips_cut_off": table["trips_cut_off"].max(),
    }
    extra = table["extra_travel_h" if weight == Weight.TIME else "extra_travel_km"].fillna(0)
    worst_first = np.lexsort((-ways_round, -extra))
    return Result({"roads": table.iloc[worst_first]}, summary, closure_warnings(network) + warnings)


ROAD_CLOSURE = Analysis(
    name="road-closure",
    title="Closing each road",
    question="What does the closure of each road cost?",
    topic=Topic.OUTAGES,
    description="For every road, the detour, the extra travel and the trips cut off if it alone closes.",
    parameters=RoadClosureOptions,
    tables=(
        Table(
            "roads",
            "Every road but the zone connectors; among equals, by extra travel and then by detour.",
            (
                Column("road", str, "The road."),
                *LOSS_COLUMNS,
                *DETOUR_COLUMNS,
                Column("name", str, "The road's name."),
                *PEOPLE_COLUMNS,
                *NOISE_COLUMNS,
            ),
            space=ROAD,
            writes={
                column.name: column.name for column in (*LOSS_COLUMNS, *DETOUR_COLUMNS, *PEOPLE_COLUMNS, *NOISE_COLUMNS)
            },
            rank_by="trips_cut_off",
            then_by=("extra_travel_h", "extra_travel_km", "people_cut_off"),
        ),
    ),
    summary=(
        Column("roads", int, "Roads that can close."),
        Column("without_detour", int, "Roads with no way round.", label="Roads with no way round"),
        Column("most_trips_cut_off", float, "The most trips that one closure cuts off."),
    ),
    finding=findings.road_closure,
    charts=(
        ranking("The closures that cut off most", "roads", "road", "trips_cut_off", "people_cut_off", "places_cut_off"),
        ranking(
            "The closures that add most travel",
            "roads",
            "road",
            "extra_travel_h",
            "extra_travel_km",
            "detour_s",
            "detour_m",
        ),
    ),
    map=(
        Colouring("roads", "trips_cut_off"),
        Colouring("roads", "people_cut_off"),
        Colouring("roads", "extra_travel_h"),
        Colouring("roads", "extra_travel_km"),
        Colouring("roads", "detour_s"),
        Colouring("roads", "detour_m"),
    ),
    common=("weight", "congestion"),
    compute=_compute,
    depends_on=inputs.road_inputs((*TRAFFIC_READS, "name")),
    reads=(*TRAFFIC_READS, "name"),
    kinds=(ROAD,),
)
