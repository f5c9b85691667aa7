"""The `gravity-trips` analysis."""

from functools import partial

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Parameters, Result, Table
from cutset.analyses.presentation import Colouring, Topic, ranking
from cutset.errors import UnsuitableNetworkError
from cutset.roads.closures.analyses.routing import MODELLED_TRIPS, TRAVEL_READS
from cutset.roads.travel import Travel
from cutset.roads.trips.analyses import findings
from cutset.roads.trips.gravity import gravity_trips
from cutset.store.roads import write_trips
from cutset_loaders.columns import Column
from cutset_loaders.errors import LimitError
from cutset_loaders.roads.network import ROAD, TRIP_COLUMNS

MOST_PLACES = 2000


class GravityOptions(Parameters):
    """The options of `gravity-trips`."""

    trips_per_person: float = Field(
        0.1, gt=0, le=100, description="Trips to other places for each inhabitant. The default is a placeholder."
    )
    beta: float | None = Field(
        None,
        ge=0,
        le=100,
        description="How fast the pull of a place fades, each minute. Default: 1 over the mean time.",
        title="Fading each minute (β)",
    )
    replace_trips: bool = Field(
        False,
        description="Whether to replace trips that were loaded or counted.",
        title="Replace the network's own trips",
    )


def _compute(context: Context, options: GravityOptions) -> Result:
    network = context.roads
    if len(network.trips) and not (network.trips_are_modelled or options.replace_trips):
        raise UnsuitableNetworkError("the network has trips of its own; --replace-trips puts a model's in their place")
    rows = np.flatnonzero(network.places["population"] > 0)
    if len(rows) < 2:
        raise UnsuitableNetworkError("fewer than two places have a population; load them with --places")
    if len(rows) > MOST_PLACES:
        raise LimitError(f"{len(rows):,} places have a population; the limit is {MOST_PLACES:,}")
    travel = Travel.of(network, by_time=True)
    nodes = network.place_node[rows]
    times_s = np.empty((len(rows), len(rows)))
    for row, node in enumerate(nodes):
        context.progress("Travel times", row, len(rows))
        times_s[row] = travel.distances(node)[nodes]
    apart_s = times_s[np.isfinite(times_s) & (times_s > 0)]
    if not len(apart_s):
        raise UnsuitableNetworkError("no road leads from one of the places to another")
    beta_per_s = 1 / apart_s.mean() if options.beta is None else options.beta / 60
    populations = network.places["population"].to_numpy(float)[rows]
    trips = gravity_trips(populations, times_s, options.trips_per_person, beta_per_s)
    origin, destination = np.nonzero(trips)
    names = network.places["id"].to_numpy()[rows]
    table = pd.DataFrame({"origin": names[origin], "destination": names[destination], "trips": trips[trips > 0]})
    summary = {"trips": trips.sum(), "places": len(rows), "beta": 60 * beta_per_s}
    store = partial(write_trips, scope=context.info.scope, trips=table, are_modelled=True)
    return Result({"od": table}, summary, [MODELLED_TRIPS], store)


GRAVITY_TRIPS = Analysis(
    name="gravity-trips",
    title="Trips from populations",
    question="How many trips would the places make, where nobody has counted?",
    topic=Topic.TRAFFIC,
    description="Modelled trips between places, from their populations. They become the network's trips.",
    parameters=GravityOptions,
    tables=(
        Table(
            "od", "The modelled trips from each place to each other.", TRIP_COLUMNS, rank_by="trips", label="Journeys"
        ),
    ),
    summary=(
        Column("trips", float, "Modelled trips."),
        Column("places", int, "Places that have a population."),
        Column("beta", float, "How fast the pull of a place fades, each minute.", label="Fading each minute (β)"),
    ),
    finding=findings.gravity_trips,
    charts=(ranking("Where most trips start", "od", "origin", "trips"),),
    map=(Colouring("od", "trips", title="Trips that start here"),),
    common=("trips_per_person",),
    compute=_compute,
    depends_on=inputs.road_inputs(TRAVEL_READS) - inputs.TRIPS,
    changes=inputs.TRIPS,
    reads=TRAVEL_READS,
    kinds=(ROAD,),
)
