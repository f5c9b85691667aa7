"""The `road-closure` analysis."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.arrays import FloatArray
from cutset.roads.closures.analyses.routing import (
    TRAVEL_READS,
    Weight,
    WeightOptions,
    doubt_warnings,
    stranded_warnings,
)
from cutset.roads.closures.losses import EXTRA, detours, single_losses
from cutset.roads.travel import Demand, Travel
from cutset_loaders.columns import Column
from cutset_loaders.roads.network import ROAD, RoadNetwork

NO_TRIPS = "The network has no trips, so only detours are known. Load an OD table (--od), or run `trips`."
DETOUR_COLUMNS = (
    Column("has_detour", bool, "Whether its ends still reach each other, in each direction that it serves."),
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


def closure_warnings(network: RoadNetwork) -> list[str]:
    """Return what to know before relying on any closure in this network."""
    about_trips = [NO_TRIPS] if network.trips.empty else stranded_warnings(network)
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


def _compute(context: Context, options: WeightOptions) -> Result:
    network = context.roads
    travel = Travel.of(network, by_time=options.weight == Weight.TIME)
    roads = np.flatnonzero(network.can_fail)
    ways_round = detours(travel, roads, travel.nothing_closed(), partial(context.progress, "Detours"))
    losses = np.full((len(roads), 3), np.nan)
    if not network.trips.empty:
        losses = single_losses(travel, Demand.of(network), network.can_fail, partial(context.progress, "Trips"))[roads]
    names = {"road": network.links["id"].to_numpy()[roads], "name": network.links["name"].to_numpy()[roads]}
    table = pd.DataFrame(names | detour_values(ways_round, options.weight) | loss_values(losses, options.weight))
    summary = {
        "roads": len(table),
        "without_detour": (~table["has_detour"]).sum(),
        "most_trips_cut_off": table["trips_cut_off"].max(),
    }
    worst_first = np.lexsort((-ways_round, -np.nan_to_num(losses[:, EXTRA])))
    return Result({"roads": table.iloc[worst_first]}, summary, closure_warnings(network))


ROAD_CLOSURE = Analysis(
    name="road-closure",
    description="For every road, the detour, the extra travel and the trips cut off if it alone closes.",
    parameters=WeightOptions,
    tables=(
        Table(
            "roads",
            "Every road but the zone connectors; among equals, by extra travel and then by detour.",
            (Column("road", str, "The road."), *LOSS_COLUMNS, *DETOUR_COLUMNS, Column("name", str, "The road's name.")),
            space=ROAD,
            writes={column.name: column.name for column in (*LOSS_COLUMNS, *DETOUR_COLUMNS)},
            rank_by="trips_cut_off",
        ),
    ),
    summary=(
        Column("roads", int, "Roads that can close."),
        Column("without_detour", int, "Roads with no way round."),
        Column("most_trips_cut_off", float, "The most trips that one closure cuts off."),
    ),
    compute=_compute,
    depends_on=inputs.road_inputs((*TRAVEL_READS, "name")),
    reads=(*TRAVEL_READS, "name"),
    kinds=(ROAD,),
)
