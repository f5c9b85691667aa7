"""Stays in vehicles' traces, by a distance and a time threshold."""

from dataclasses import dataclass

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import inlined, kernel

_METRES_PER_DEGREE = 111_195.0
_TIME, _LON, _LAT = range(3)
"""The columns of a point. A stay has the same, with the time at which it ends, and then its vehicle."""
_VEHICLE = 3


@dataclass(frozen=True)
class StayRules:
    """What makes a stay: keeping within a radius for a least time. A point beyond the top speed is a jump."""

    radius_m: float
    least_s: float
    top_speed_m_s: float


@inlined
def _apart_m(lon: float, lat: float, other_lon: float, other_lat: float) -> float:
    east = ((lon - other_lon + 180) % 360 - 180) * np.cos(np.radians(lat))
    return float(_METRES_PER_DEGREE * np.sqrt(east * east + (lat - other_lat) ** 2))


@inlined
def _apart_s(points: FloatArray, a: int, b: int) -> float:
    return float(abs(points[a, _TIME] - points[b, _TIME]))


@kernel
def _is_possible(points: FloatArray, a: int, b: int, slack_m: float, speed_m_s: float) -> bool:
    """Return whether a vehicle can get from one point to the other in the time between them."""
    reach_m = slack_m + speed_m_s * _apart_s(points, a, b)
    return bool(_apart_m(points[a, _LON], points[a, _LAT], points[b, _LON], points[b, _LAT]) <= reach_m)


@kernel
def _surest_point(points: FloatArray, slack_m: float, speed_m_s: float) -> int:
    """Return the middle of the longest stretch without a jump."""
    start = 0
    longest = 0
    middle = 0
    for at in range(1, len(points) + 1):
        if at == len(points) or not _is_possible(points, at - 1, at, slack_m, speed_m_s):
            if at - start > longest:
                longest = at - start
                middle = (start + at) // 2
            start = at
    return middle


@kernel
def _mark_possible(points: FloatArray, kept: BoolArray, slack_m: float, speed_m_s: float) -> None:
    """Mark the points that are no jumps, outwards from the surest, since a trace's first point may be a wrong one."""
    anchor = _surest_point(points, slack_m, speed_m_s)
    kept[anchor] = True
    for step, stop in ((1, len(points)), (-1, -1)):
        last = anchor
        for at in range(anchor + step, stop, step):
            if not _is_possible(points, last, at, slack_m, speed_m_s):
                continue
            # After a long silence anything is possible, so the next point has to agree.
            following = at + step
            kept[at] = (
                following == stop
                or _is_possible(points, at, following, slack_m, speed_m_s)
                or not _is_possible(points, last, following, slack_m, speed_m_s)
                or _apart_s(points, at, last) <= _apart_s(points, at, following)
            )
            if kept[at]:
                last = at


@kernel
def _fill_stays(
    points: FloatArray, first: IntArray, radius_m: float, least_s: float, speed_m_s: float, stays: FloatArray
) -> tuple[int, int]:
    """Write each vehicle's stays into `stays`, and return how many there are and how many points were jumps."""
    kept = np.zeros(len(points), np.bool_)
    count = 0
    for vehicle in range(len(first) - 1):
        start = first[vehicle]
        stop = first[vehicle + 1]
        _mark_possible(points[start:stop], kept[start:stop], radius_m, speed_m_s)
        # The cluster that is growing: its running mean, its first and last times, and its number of points.
        lon = 0.0
        lat = 0.0
        since = 0.0
        until = 0.0
        members = 0
        # One step past the last point closes the last cluster.
        for at in range(start, stop + 1):
            if at < stop and not kept[at]:
                continue
            if at < stop and members and _apart_m(points[at, _LON], points[at, _LAT], lon, lat) <= radius_m:
                members += 1
                until = points[at, _TIME]
                lon += (points[at, _LON] - lon) / members
                lat += (points[at, _LAT] - lat) / members
                continue
            if members and until - since >= least_s:
                # Jitter can break one stay in two, which must not count as a trip.
                last = stays[max(count - 1, 0)]
                follows_closely = count > 0 and last[_VEHICLE] == vehicle and since - last[_TIME] < least_s
                if not (follows_closely and _apart_m(last[_LON], last[_LAT], lon, lat) <= 2 * radius_m):
                    stays[count, _VEHICLE] = vehicle
                    stays[count, _LON] = lon
                    stays[count, _LAT] = lat
                    count += 1
                stays[count - 1, _TIME] = until
            if at < stop:
                members = 1
                since = points[at, _TIME]
                until = since
                lon = points[at, _LON]
                lat = points[at, _LAT]
    return count, len(points) - kept.sum()


@dataclass(frozen=True)
class Stays:
    """The stays of some vehicles, with counts of what was dropped on the way."""

    vehicle: FloatArray
    points: FloatArray
    """Longitude and latitude, in order of vehicle and time."""
    vehicles: int
    duplicates: int
    jumps: int


def find_stays(vehicle: np.ndarray, points: FloatArray, rules: StayRules) -> Stays:
    """Return the stays in whole vehicles' points: seconds, longitude and latitude, in order of vehicle and time."""
    is_first = np.append(True, vehicle[1:] != vehicle[:-1])
    is_new = is_first | np.append(True, (points[1:] != points[:-1]).any(axis=1))
    points = points[is_new]
    first = np.flatnonzero(np.append(is_first[is_new], True))
    stays = np.empty((len(points) // 2 + 1, 4))
    limits = (float(rules.radius_m), float(rules.least_s), float(rules.top_speed_m_s))
    count, jumps = _fill_stays(points, first, *limits, stays)
    return Stays(
        vehicle=stays[:count, _VEHICLE],
        points=stays[:count, _LON : _LAT + 1],
        vehicles=len(first) - 1,
        duplicates=len(vehicle) - len(points),
        jumps=jumps,
    )
