"""Counts the trips in a run's traces. It needs DuckDB and the GIS libraries, so it loads only when `trips` runs."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from cutset.analyses.declaration import Context
from cutset.arrays import FloatArray, IntArray
from cutset.roads.trips.stays import StayRules, find_stays
from cutset_loaders.errors import InputError
from cutset_loaders.gis.crs import LON_LAT, could_be_degrees, crs_name, reprojected
from cutset_loaders.gis.overlap import SwappedError, placed_over
from cutset_loaders.report import Report
from cutset_loaders.roads.traces import Traces
from cutset_loaders.roads.zones import in_polygons, near_places

if TYPE_CHECKING:
    from cutset.roads.trips.analyses.trips import TripOptions


@dataclass(frozen=True)
class Counted:
    """What the traces hold."""

    trips: Counter[tuple[int, int]]
    """The trips from each place to each other, by the places' rows."""
    summary: Counter[str]


def _x_then_y(points: FloatArray, options: "TripOptions") -> FloatArray:
    return points[:, ::-1] if options.swap_coordinates else points


def _traces_crs(context: Context, traces: Traces, options: "TripOptions") -> str:
    """Return the CRS of the traces, and raise unless the first rows of each file lie on the network."""
    network = context.roads
    assert network.crs
    found = set()
    for file, says_degrees, sample in traces.samples():
        points = _x_then_y(sample, options)
        if options.traces_crs:
            crs = crs_name(options.traces_crs)
        elif says_degrees or could_be_degrees(points) or could_be_degrees(points[:, ::-1]):
            crs = LON_LAT
        else:
            crs = network.crs
        found.add(crs)
        if not len(points):
            continue
        try:
            placed_over(points, crs, file, network.nodes[["x", "y"]].to_numpy(), network.crs, "the roads", margin=1)
        except SwappedError as error:
            advice = "Drop" if options.swap_coordinates else "Set"
            raise InputError(f"{error}. {advice} swap_coordinates") from None
    if len(found) > 1:
        raise InputError("some of the traces are in degrees and others are not; give files of one CRS")
    return found.pop()


def _zone_finder(context: Context, options: "TripOptions", report: Report) -> Callable[[FloatArray], IntArray]:
    """Return a function that gives the row of each point's place, or -1."""
    if options.zones is None:
        return near_places(context.roads, options.zone_distance_m)
    with context.files([options.zones]) as paths:
        return in_polygons(context.roads, paths[0], report)


def count_trips(context: Context, options: "TripOptions", report: Report) -> Counted:
    """Return the trips in the traces. A trip runs from each stay of a vehicle to its next."""
    rules = StayRules(options.stay_radius_m, 60 * options.stay_minutes, options.top_speed_kmh / 3.6)
    zone_of = _zone_finder(context, options, report)
    trips = Counter[tuple[int, int]]()
    summary = Counter[str]()
    with context.files(options.traces) as paths, Traces(paths, report, options.time_format) as traces:
        crs = _traces_crs(context, traces, options)
        for vehicle, points in traces.in_order(partial(context.progress, "Sorting the traces")):
            points[:, 1:] = reprojected(_x_then_y(points[:, 1:], options), crs, LON_LAT)
            stays = find_stays(vehicle, points, rules)
            zone = zone_of(stays.points)
            is_trip = stays.vehicle[1:] == stays.vehicle[:-1]
            ends = np.column_stack([zone[:-1], zone[1:]])[is_trip]
            is_in_zones = (ends >= 0).all(axis=1)
            trips.update(map(tuple, ends[is_in_zones].tolist()))
            summary.update(
                points=len(points),
                vehicles=stays.vehicles,
                duplicates=stays.duplicates,
                jumps=stays.jumps,
                stays=len(zone),
                trips_outside_zones=int((~is_in_zones).sum()),
            )
            context.progress(f"Finding stays ({summary['points']:,} points so far)")
        summary.update(trips=trips.total(), unreadable_rows=traces.unreadable)
    return Counted(trips, summary)
