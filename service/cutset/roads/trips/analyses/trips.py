"""The `trips` analysis."""

from functools import partial
from typing import Self

import pandas as pd
from pydantic import Field, model_validator

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Parameters, Result, Table, file_field
from cutset.analyses.presentation import Colouring, Topic, ranking
from cutset.errors import UnsuitableNetworkError
from cutset.roads.trips.analyses import findings
from cutset.store.roads import write_trips
from cutset_loaders.columns import Column
from cutset_loaders.errors import InputError
from cutset_loaders.report import Report
from cutset_loaders.roads.network import ROAD, TRIP_COLUMNS


class TripOptions(Parameters):
    """The options of `trips`."""

    traces: tuple[str, ...] = file_field(
        (), "A CSV or Parquet file, or a folder of them; repeat for more.", title="GPS traces"
    )
    zones: str | None = file_field(None, "Polygons whose ids are places. Default: each stay's nearest place.")
    stay_radius_m: float = Field(200.0, gt=0, le=50_000, description="A stay keeps within this of its middle.")
    stay_minutes: float = Field(
        20.0, gt=0, le=10_000, description="A stay lasts at least this long.", title="Shortest stay, in minutes"
    )
    top_speed_kmh: float = Field(160.0, gt=0, le=2000, description="A point that would need more is a jump.")
    zone_distance_m: float = Field(
        10_000.0,
        gt=0,
        le=1e6,
        description="Without polygons, a stay further than this from any place is in no zone.",
        title="Farthest from a place",
    )
    traces_crs: str | None = Field(
        None,
        description="The CRS of columns named x and y. Default: the network's.",
        title="Coordinate system of the traces",
    )
    swap_coordinates: bool = Field(
        False,
        description="Whether latitude and longitude have each other's headings.",
        title="Swap latitude and longitude",
    )
    time_format: str | None = Field(None, description="Such as %d/%m/%Y %H:%M:%S. Default: from the first rows.")
    store: bool = Field(
        True,
        description="Whether the table becomes the network's trips, in place of any it has.",
        title="Keep as the network's trips",
    )

    @model_validator(mode="after")
    def _has_traces(self) -> Self:
        if not self.traces:
            raise ValueError("give traces: a CSV or Parquet file with a vehicle, a time, longitude and latitude")
        return self


def _compute(context: Context, options: TripOptions) -> Result:
    from cutset.roads.trips.analyses.counting import count_trips  # DuckDB and GDAL are slow to load.

    network = context.roads
    if network.crs is None or network.nodes["x"].isna().all():
        raise UnsuitableNetworkError("the network has no CRS, so no trace can be laid over it; load it with --crs")
    if network.places.empty:
        raise UnsuitableNetworkError("the network has no places for trips to run between; load it with --places")
    report = Report()
    counted = count_trips(context, options, report)
    summary = {column.name: counted.summary[column.name] for column in _SUMMARY}
    if not counted.trips:
        raise InputError(
            f"no trip runs between two zones: {summary['points']:,} points hold {summary['stays']:,} stays, and "
            f"{summary['trips_outside_zones']:,} trips outside the zones. Try stay_minutes or zone_distance_m"
        )
    ids = network.places["id"].to_numpy()
    rows = [(ids[origin], ids[destination], count) for (origin, destination), count in sorted(counted.trips.items())]
    table = pd.DataFrame(rows, columns=[column.name for column in TRIP_COLUMNS])
    warnings = [finding.message for finding in report.findings]
    if unreadable := summary["unreadable_rows"]:
        warnings.append(f"{unreadable:,} rows lack a vehicle, a time or a position, and are left out.")
    if outside := summary["trips_outside_zones"]:
        warnings.append(f"{outside:,} trips start or end in no zone, and are left out.")
    if not options.store:
        return Result({"od": table}, summary, warnings)
    if not network.trips.empty:
        warnings.append(f"These trips take the place of the network's {network.trips['trips'].sum():,.6g}.")
    return Result({"od": table}, summary, warnings, partial(write_trips, scope=context.info.scope, trips=table))


_SUMMARY = (
    Column("trips", int, "Trips between zones, or within one."),
    Column("trips_outside_zones", int, "Trips left out because a stay at one end is in no zone."),
    Column("stays", int, "Stays that were found, each the end of one trip and the start of the next."),
    Column("vehicles", int, "Different vehicles in the traces."),
    Column("points", int, "Points that could be read."),
    Column("duplicates", int, "Points dropped as repeats.", label="Repeated points", is_diagnostic=True),
    Column(
        "jumps",
        int,
        "Points dropped because no vehicle could have got there in time.",
        label="Impossible points",
        is_diagnostic=True,
    ),
    Column("unreadable_rows", int, "Rows dropped for lack of a vehicle, a time or a position.", is_diagnostic=True),
)

TRIPS = Analysis(
    name="trips",
    title="Trips from GPS traces",
    question="Which trips do the vehicles make?",
    topic=Topic.TRAFFIC,
    description="The trips between places, from GPS traces of any size.",
    parameters=TripOptions,
    tables=(Table("od", "Every pair of places with a trip.", TRIP_COLUMNS, rank_by="trips", label="Journeys"),),
    summary=_SUMMARY,
    finding=findings.trips,
    charts=(ranking("Where most trips start", "od", "origin", "trips"),),
    map=(Colouring("od", "trips", title="Trips that start here"),),
    common=("traces", "zones"),
    compute=_compute,
    depends_on=inputs.SHAPES | inputs.PLACES,
    changes=inputs.TRIPS,
    reads=("x", "y"),
    kinds=(ROAD,),
)
