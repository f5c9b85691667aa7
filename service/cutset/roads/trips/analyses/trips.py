"""The `trips` analysis."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from cutset.analyses.declaration import Analysis, Context, Parameters, Result, Table, file_field
from cutset.arrays import FloatArray, IntArray
from cutset.errors import UnsuitableNetworkError
from cutset.store.roads import write_trips
from cutset_loaders.columns import Column
from cutset_loaders.errors import InputError
from cutset_loaders.report import Report
from cutset_loaders.roads.network import ROAD, TRIP_COLUMNS

if TYPE_CHECKING:
    from cutset_loaders.roads.traces import Traces


class TripOptions(Parameters):
    traces: tuple[str, ...] = file_field((), "A CSV or Parquet file, or a folder of them; repeat for more.")
    zones: str | None = file_field(None, "Polygons whose ids are places. Default: each stay's nearest place.")
    stay_radius_m: float = Field(200.0, gt=0, le=50_000, description="A stay keeps within this of its middle.")
    stay_minutes: float = Field(20.0, gt=0, le=10_000, description="A stay lasts at least this long.")
    top_speed_kmh: float = Field(160.0, gt=0, le=2000, description="A point that would need more is a jump.")
    zone_distance_m: float = Field(
        10_000.0, gt=0, le=1e6, description="Without polygons, a stay further than this from any place is in no zone."
    )
    traces_crs: str | None = Field(None, description="The CRS of columns named x and y. Default: the network's.")
    swap_coordinates: bool = Field(False, description="Whether latitude and longitude have each other's headings.")
    time_format: str | None = Field(None, description="Such as %d/%m/%Y %H:%M:%S. Default: from the first rows.")
    store: bool = Field(True, description="Whether the table becomes the network's trips, in place of any it has.")

    @model_validator(mode="after")
    def _has_traces(self) -> Self:
        if not self.traces:
            raise ValueError("give traces: a CSV or Parquet file with a vehicle, a time, longitude and latitude")
        return self


def _traces_crs(context: Context, traces: "Traces", options: TripOptions) -> str:
    """Raises unless the first rows of each file lie on the network."""
    from cutset_loaders.gis.crs import LON_LAT, could_be_degrees, crs_name
    from cutset_loaders.gis.overlap import SwappedError, placed_over

    network = context.roads
    found = set()
    assert network.crs
    for file, says_degrees, sample in traces.samples():
        points = sample[:, :: -1 if options.swap_coordinates else 1]
        is_degrees = says_degrees or could_be_degrees(points) or could_be_degrees(points[:, ::-1])
        found.add(crs := crs_name(options.traces_crs) if options.traces_crs else LON_LAT if is_degrees else network.crs)
        try:
            if len(points):
                placed_over(points, crs, file, network.nodes[["x", "y"]].to_numpy(), network.crs, "the roads", margin=1)
        except SwappedError as error:
            raise InputError(f"{error}. {'Drop' if options.swap_coordinates else 'Set'} swap_coordinates") from None
    if len(found) > 1:
        raise InputError("some of the traces are in degrees and others are not; give files of one CRS")
    return found.pop()


def _zone_finder(context: Context, options: TripOptions, report: Report) -> Callable[[FloatArray], IntArray]:
    from cutset_loaders.roads.zones import in_polygons, near_places

    if options.zones is None:
        return near_places(context.roads, options.zone_distance_m)
    with context.files([options.zones]) as paths:
        return in_polygons(context.roads, paths[0], report)


def _compute(context: Context, options: TripOptions) -> Result:
    from cutset.roads.trips.stays import StayRules, find_stays
    from cutset_loaders.gis.crs import LON_LAT, reprojected
    from cutset_loaders.roads.traces import Traces

    network = context.roads
    report = Report()
    if network.crs is None or network.nodes["x"].isna().all():
        raise UnsuitableNetworkError("the network has no CRS, so no trace can be laid over it; load it with --crs")
    if network.places.empty:
        raise UnsuitableNetworkError("the network has no places for trips to run between; load it with --places")
    rules = StayRules(options.stay_radius_m, 60 * options.stay_minutes, options.top_speed_kmh / 3.6)
    zone_of = _zone_finder(context, options, report)
    pairs = Counter[tuple[int, int]]()
    counts = Counter(dict.fromkeys((column.name for column in _SUMMARY), 0))
    with context.files(options.traces) as paths, Traces(paths, report, options.time_format) as traces:
        crs = _traces_crs(context, traces, options)
        for vehicle, points in traces.in_order(partial(context.progress, "Sorting the traces")):
            points[:, 1:] = reprojected(points[:, 1:][:, :: -1 if options.swap_coordinates else 1], crs, LON_LAT)
            stays = find_stays(vehicle, points, rules)
            zone = zone_of(stays.points)
            is_trip = stays.vehicle[1:] == stays.vehicle[:-1]
            ends = np.column_stack([zone[:-1], zone[1:]])[is_trip]
            pairs.update(map(tuple, ends[(ends >= 0).all(axis=1)].tolist()))
            counts.update(points=len(points), vehicles=stays.vehicles, duplicates=stays.duplicates, jumps=stays.jumps)
            counts.update(stays=len(zone), trips_outside_zones=int((ends < 0).any(axis=1).sum()))
            context.progress(f"Finding stays ({counts['points']:,} points so far)")
        counts.update(trips=pairs.total(), unreadable_rows=traces.unreadable)
    if not pairs:
        raise InputError(
            f"no trip runs between two zones: {counts['points']:,} points hold {counts['stays']:,} stays, and "
            f"{counts['trips_outside_zones']:,} trips outside the zones. Try stay_minutes or zone_distance_m"
        )
    ids = network.places["id"].to_numpy()
    rows = [(ids[a], ids[b], count) for (a, b), count in sorted(pairs.items())]
    table = pd.DataFrame(rows, columns=[column.name for column in TRIP_COLUMNS])
    warnings = [finding.message for finding in report.findings]
    for name, what in (
        ("unreadable_rows", "rows lack a vehicle, a time or a position"),
        ("trips_outside_zones", "trips start or end in no zone"),
    ):
        warnings += [f"{counts[name]:,} {what}, and are left out."] * bool(counts[name])
    if options.store and not network.trips.empty:
        warnings.append(f"These trips take the place of the network's {network.trips['trips'].sum():,.6g}.")
    change = partial(write_trips, scope=context.info.scope, trips=table) if options.store else None
    return Result({"od": table}, dict(counts), warnings, change)


_SUMMARY = (
    Column("trips", int, "Trips between zones, or within one."),
    Column("trips_outside_zones", int, "Trips left out because a stay at one end is in no zone."),
    Column("stays", int, "Stays."),
    Column("vehicles", int, "Vehicles."),
    Column("points", int, "Readable rows."),
    Column("duplicates", int, "Points dropped as repeats."),
    Column("jumps", int, "Points dropped as impossible."),
    Column("unreadable_rows", int, "Rows dropped for lack of a vehicle, a time or a position."),
)

TRIPS = Analysis(
    name="trips",
    description="The trips between places, from GPS traces of any size.",
    parameters=TripOptions,
    tables=(Table("od", "Every pair of places with a trip.", TRIP_COLUMNS, rank_by="trips"),),
    summary=_SUMMARY,
    compute=_compute,
    reads=("x", "y"),
    kinds=(ROAD,),
    leaves_fresh=("landslide-susceptibility", "connectivity"),
)
