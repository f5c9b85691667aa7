"""Stays in vehicles' traces, by a distance and a time threshold."""

from dataclasses import dataclass

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import inlined, kernel

_METRES_PER_DEGREE = 111_195.0


@dataclass(frozen=True)
class StayRules:
    radius_m: float
    least_s: float
    top_speed_m_s: float


@inlined
def _apart_m(lon: float, lat: float, other_lon: float, other_lat: float) -> float:
    east = ((lon - other_lon + 180) % 360 - 180) * np.cos(np.radians(lat))
    return float(_METRES_PER_DEGREE * np.sqrt(east * east + (lat - other_lat) ** 2))


@kernel
def _is_possible(points: FloatArray, a: int, b: int, slack_m: float, speed_m_s: float) -> bool:
    reach_m = slack_m + speed_m_s * abs(points[a, 0] - points[b, 0])
    return bool(_apart_m(points[a, 1], points[a, 2], points[b, 1], points[b, 2]) <= reach_m)


@kernel
def _drop_jumps(points: FloatArray, kept: BoolArray, slack_m: float, speed_m_s: float) -> None:
    """Works outwards from the longest stretch without a jump, since a trace's first point may be the wrong one."""
    start = longest = anchor = 0
    for at in range(1, len(points) + 1):
        if at == len(points) or not _is_possible(points, at - 1, at, slack_m, speed_m_s):
            if at - start > longest:
                longest = at - start
                anchor = (start + at) // 2
            start = at
    kept[anchor] = True
    for step, stop in ((1, len(points)), (-1, -1)):
        last = anchor
        for at in range(anchor + step, stop, step):
            if _is_possible(points, last, at, slack_m, speed_m_s):
                # After a long silence anything is possible, so the next point has to agree.
                kept[at] = (
                    at + step == stop
                    or _is_possible(points, at, at + step, slack_m, speed_m_s)
                    or not _is_possible(points, last, at + step, slack_m, speed_m_s)
                    or abs(points[at, 0] - points[last, 0]) <= abs(points[at, 0] - points[at + step, 0])
                )
                last = at if kept[at] else last


@kernel
def _find(
    points: FloatArray, first: IntArray, radius_m: float, least_s: float, speed_m_s: float, stays: FloatArray
) -> tuple[int, int]:
    kept = np.zeros(len(points), np.bool_)
    count = 0
    for vehicle in range(len(first) - 1):
        start = first[vehicle]
        stop = first[vehicle + 1]
        _drop_jumps(points[start:stop], kept[start:stop], radius_m, speed_m_s)
        lon = lat = since = until = 0.0
        members = 0
        for at in range(start, stop + 1):
            if at < stop and not kept[at]:
                continue
            if at < stop and members and _apart_m(points[at, 1], points[at, 2], lon, lat) <= radius_m:
                members = members + 1
                until = points[at, 0]
                lon = lon + (points[at, 1] - lon) / members
                lat = lat + (points[at, 2] - lat) / members
                continue
            if members and until - since >= least_s:
                # Jitter can break one stay in two, which must not count as a trip.
                last = stays[max(count - 1, 0)]
                is_same = count > 0 and last[0] == vehicle and since - last[3] < least_s
                if not (is_same and _apart_m(last[1], last[2], lon, lat) <= 2 * radius_m):
                    stays[count, 0] = vehicle
                    stays[count, 1] = lon
                    stays[count, 2] = lat
                    count += 1
                stays[count - 1, 3] = until
            if at < stop:
                members = 1
                since = points[at, 0]
                until = points[at, 0]
                lon = points[at, 1]
                lat = points[at, 2]
    return count, len(points) - kept.sum()


@dataclass(frozen=True)
class Stays:
    vehicle: FloatArray
    points: FloatArray
    """Longitude and latitude, in order of vehicle and time."""
    vehicles: int
    duplicates: int
    jumps: int


def find_stays(vehicle: np.ndarray, points: FloatArray, rules: StayRules) -> Stays:
    """`points` are seconds, longitude and latitude, of whole vehicles, in order of vehicle and time."""
    is_first = np.append(True, vehicle[1:] != vehicle[:-1])
    is_new = is_first | np.append(True, (points[1:] != points[:-1]).any(axis=1))
    points = points[is_new]
    first = np.flatnonzero(np.append(is_first[is_new], True))
    stays = np.empty((len(points) // 2 + 1, 4))
    count, jumps = _find(points, first, float(rules.radius_m), float(rules.least_s), float(rules.top_speed_m_s), stays)
    return Stays(stays[:count, 0], stays[:count, 1:3], len(first) - 1, len(vehicle) - len(points), jumps)
