"""Each way's length in metres and time in seconds. Units that no file states are found from what is plausible."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely

from cutset_loaders.arrays import BoolArray, FloatArray
from cutset_loaders.customary import roads_are_customary
from cutset_loaders.errors import InputError, counted, some
from cutset_loaders.gis.crs import lengths_m
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.driving import standard_class
from cutset_loaders.roads.ways import Draft, Way
from cutset_loaders.tables.units import METRES, SECONDS
from cutset_loaders.vocabulary.roads import USUAL_SPEED_KMH

OTHER_SPEED_KMH = 50
_LENGTH_UNITS = ("m", "ft", "km", "mi")
_TIME_UNITS = ("min", "h", "s")
_FITS_WITHIN = math.log(2.5)
_POSSIBLE_KMH = (3, 200)
"""A median speed outside this range shows that a unit is wrong."""
_LIKELY_KMH = (10, 130)
_LIKELY_LENGTH_M = (20, 150_000)
_LIKELY_WINDING = (0.9, 1.35)
"""A road's length over the straight line between its ends."""
_FASTEST_KMH = 250
_SLOWEST_KMH = 1
_SLACK_M = 50
"""Rounding and rough drawing explain a difference in length up to this."""
_MANY = 0.05
"""The share of odd rows from which they open the report."""


@dataclass(frozen=True)
class _Unit:
    name: str
    cause: str | None = None
    """Why it is taken, if neither the file nor the user states it."""
    is_open: bool = False
    """Whether nothing speaks for it but custom, so that the speeds may overrule it."""
    is_surprising: bool = False


def measure(draft: Draft, report: Report, length_unit: str | None, time_unit: str | None) -> None:
    """Give every way its length and its time. The two units overrule the file's."""
    lengths = np.array([way.length_m for way in draft.ways], dtype=float)
    times = np.array([way.time_s for way in draft.ways], dtype=float)
    is_bare_length = ~np.isnan(lengths) & ~np.array([way.has_length_unit for way in draft.ways])
    is_bare_time = ~np.isnan(times) & ~np.array([way.has_time_unit for way in draft.ways])
    bare_lengths = np.where(is_bare_length, lengths, np.nan)
    drawn_m = _drawn_m(draft)
    if _contradicts_degrees(draft, lengths, is_bare_length, drawn_m):
        draft.crs = None
        drawn_m = np.full(len(lengths), np.nan)
        report.add(
            Topic.ATTENTION,
            f"{draft.file}: no unit of length fits the coordinates as longitude and latitude, so they are taken as "
            "a local plane; --crs names their system",
        )
    elif draft.is_crs_guessed:
        report.add(Topic.ASSUMED, "the coordinates are longitude and latitude; --crs sets another system")

    length = _Unit(length_unit) if length_unit else _length_unit(draft, bare_lengths, drawn_m)
    stated_time_unit = time_unit or draft.time_unit
    time = _Unit(stated_time_unit) if stated_time_unit else _Unit("min", "it states no unit", is_open=True)
    known_m = np.where(np.isnan(lengths), drawn_m, lengths)
    length, time = _units_by_speed(length, time, known_m, is_bare_length, times, is_bare_time)
    _report_unit(report, draft.file, "length", length, is_given=bool(length_unit), is_used=bool(is_bare_length.any()))
    _report_unit(report, draft.file, "time", time, is_given=bool(time_unit), is_used=bool(is_bare_time.any()))

    stated_unit = length.name if is_bare_length.any() else None
    report.are_roads_customary = roads_are_customary(stated_unit, (way.speed_kmh for way in draft.ways), draft.crs)
    known_m[is_bare_length] *= METRES[length.name]
    for way, length_m in zip(draft.ways, known_m.tolist(), strict=True):
        if math.isnan(length_m):
            cause = "there is no CRS to measure it in; give --crs" if draft.points else "its ends have no coordinates"
            raise InputError(f"{way.place}: road {way.id!r} has no length, and {cause}")
        way.length_m = length_m
    if np.median(known_m) < 1:
        report.add(Topic.ATTENTION, f"{draft.file}: most roads are under a metre long; check --length-unit and --crs")
    if draft.has_bare_speeds and length.name in ("mi", "ft") and is_bare_length.any():
        what = f"lengths are in {length.name}, but speeds are read in km/h"
        report.add(Topic.ATTENTION, f"{draft.file}: {what}; if they are in mph, head their column speed_mph")
    _set_times(draft.ways, SECONDS[time.name], report)
    _check_lengths(draft, known_m, drawn_m, report)
    _check_speeds(draft, known_m, report)


def _drawn_m(draft: Draft) -> FloatArray:
    """Return each way's length on the map, or NaN."""
    if draft.crs is None:
        return np.full(len(draft.ways), np.nan)
    rows: list[int] = []
    points = []
    for row, way in enumerate(draft.ways):
        if way.from_node in draft.points and way.to_node in draft.points:
            bends = [] if way.line is None else way.line[1:-1].tolist()
            points += [draft.points[way.from_node], *bends, draft.points[way.to_node]]
            rows += [row] * (len(bends) + 2)
    shapes = np.full(len(draft.ways), None)
    if rows:
        shapely.linestrings(np.array(points), indices=np.array(rows), out=shapes)
    return lengths_m(shapes, draft.crs)


def _median_ratio(values: FloatArray, others: FloatArray) -> float | None:
    both = (values > 0) & (others > 0)
    return float(np.median(values[both] / others[both])) if both.any() else None


def _misfit(unit: str, metres_per_unit: float) -> float:
    return abs(math.log(METRES[unit] / metres_per_unit))


def _contradicts_degrees(draft: Draft, lengths: FloatArray, is_bare: BoolArray, drawn_m: FloatArray) -> bool:
    """Return whether the lengths show that coordinates which merely looked like degrees are not."""
    if not draft.is_crs_guessed or np.isnan(lengths).any():
        return False
    ratio = _median_ratio(drawn_m[is_bare], lengths[is_bare])
    return ratio is not None and all(_misfit(unit, ratio) > _FITS_WITHIN for unit in _LENGTH_UNITS)


def _length_unit(draft: Draft, stated: FloatArray, drawn_m: FloatArray) -> _Unit:
    """Return the file's own unit, unless the map shows that to be wrong."""
    own = draft.length_unit
    if (ratio := _median_ratio(drawn_m, stated)) is not None:
        if own and _misfit(own, ratio) <= _FITS_WITHIN:
            return _Unit(own)
        best = min(_LENGTH_UNITS, key=lambda unit: _misfit(unit, ratio))
        if _misfit(best, ratio) <= _FITS_WITHIN:
            return _Unit(best, "that fits the coordinates" + (f", and {own} does not" if own else ""))
    if own:
        return _Unit(own)
    if draft.crs is None and (local := _unit_in_local_plane(draft, stated)):
        return local
    return _Unit(draft.usual_length_unit, "it states no unit", is_open=True)


def _unit_in_local_plane(draft: Draft, stated: FloatArray) -> _Unit | None:
    """Return the unit that the lengths must have if they are, say, a thousand times the coordinates' distances."""
    nowhere = (math.nan, math.nan)
    straight = [
        math.dist(draft.points.get(way.from_node, nowhere), draft.points.get(way.to_node, nowhere))
        for way in draft.ways
    ]
    ratio = _median_ratio(stated, np.array(straight))
    # A small ratio could be that of any sketch.
    if ratio is None or 0.01 < ratio < 100:
        return None
    for unit, plane_unit in product(_LENGTH_UNITS, repeat=2):
        if _is_within(ratio * METRES[unit] / METRES[plane_unit], _LIKELY_WINDING):
            cause = f"that fits coordinates in {plane_unit}"
            return _Unit(unit, cause, is_surprising=unit != draft.usual_length_unit)
    return None


def _is_within(value: float, bounds: tuple[float, float]) -> bool:
    low, high = bounds
    return low <= value <= high


def _units_by_speed(
    length: _Unit, time: _Unit, lengths: FloatArray, is_bare_length: BoolArray, times: FloatArray, is_bare: BoolArray
) -> tuple[_Unit, _Unit]:
    """Return the two units, with the open ones changed if the speeds are impossible and others make them likely."""

    def metres(unit: str) -> FloatArray:
        return np.where(is_bare_length, lengths * METRES[unit], lengths)

    def median_kmh(length_name: str, time_name: str) -> float:
        seconds = np.where(is_bare, times * SECONDS[time_name], times)
        return 3.6 * (_median_ratio(metres(length_name), seconds) or 0)

    usual_kmh = median_kmh(length.name, time.name)
    if not usual_kmh or _is_within(usual_kmh, _POSSIBLE_KMH):
        return length, time
    length_names = _LENGTH_UNITS if length.is_open and is_bare_length.any() else (length.name,)
    time_names = _TIME_UNITS if time.is_open else (time.name,)
    fewest_changes_first = sorted(
        product(length_names, time_names), key=lambda names: 1.5 * (names[0] != length.name) + (names[1] != time.name)
    )
    for length_name, time_name in fewest_changes_first:
        speed_kmh = median_kmh(length_name, time_name)
        has_likely_lengths = _is_within(float(np.nanmedian(metres(length_name))), _LIKELY_LENGTH_M)
        if _is_within(speed_kmh, _LIKELY_KMH) and (has_likely_lengths or len(length_names) == 1):
            cause = (
                f"the median speed is then {speed_kmh:,.0f} km/h, and would be {usual_kmh:,.1f} km/h "
                f"in {length.name} and {time.name}"
            )
            return _changed(length, length_name, cause), _changed(time, time_name, cause)
    return length, time


def _changed(unit: _Unit, name: str, cause: str) -> _Unit:
    return unit if name == unit.name else _Unit(name, cause, is_surprising=True)


def _report_unit(report: Report, file: str, quantity: str, unit: _Unit, *, is_given: bool, is_used: bool) -> None:
    if is_given and not is_used:
        report.add(Topic.IGNORED, f"--{quantity}-unit has no effect, as no bare {quantity} is read from {file}")
    elif is_used and unit.cause:
        report.add(
            Topic.ATTENTION if unit.is_surprising else Topic.ASSUMED,
            f"{file}: {quantity}s are in {unit.name}, as {unit.cause}; --{quantity}-unit sets another",
        )


def _set_times(ways: list[Way], seconds_per_unit: float, report: Report) -> None:
    guessed = 0
    for way in ways:
        if way.time_s is not None:
            way.time_s *= 1 if way.has_time_unit else seconds_per_unit
        else:
            guessed += not way.speed_kmh
            usual_kmh = USUAL_SPEED_KMH.get(standard_class(way.road_class or "") or "", OTHER_SPEED_KMH)
            way.time_s = 3.6 * (way.length_m or 0) / (way.speed_kmh or usual_kmh)
        if way.reverse_time_s is not None:
            way.reverse_time_s *= 1 if way.has_time_unit else seconds_per_unit
        elif way.reverse_speed_kmh:
            way.reverse_time_s = 3.6 * (way.length_m or 0) / way.reverse_speed_kmh
    if guessed:
        report.add(
            Topic.ASSUMED,
            f"the usual speed of the class stands in for {counted(guessed, 'row')} without a speed or time",
        )


def _real_roads(draft: Draft, is_odd: BoolArray) -> list[int]:
    """Return the rows that are odd, without the connectors, whose lengths and times are made up anyway."""
    rows = []
    for row in np.flatnonzero(is_odd).tolist():
        way = draft.ways[row]
        if not way.is_connector and draft.centroids.isdisjoint((way.from_node, way.to_node)):
            rows.append(row)
    return rows


def _topic(odd: list[int], draft: Draft) -> Topic:
    return Topic.ATTENTION if len(odd) > _MANY * len(draft.ways) else Topic.ASSUMED


def _check_lengths(draft: Draft, stated_m: FloatArray, drawn_m: FloatArray, report: Report) -> None:
    is_short = stated_m < drawn_m / 2 - _SLACK_M
    # Without its bends, a road may well be a few times as long as the line between its ends.
    is_long = (stated_m > 5 * drawn_m + 10 * _SLACK_M) & (drawn_m > 0)
    if odd := _real_roads(draft, is_short | is_long):
        examples = some((f"{draft.ways[at].id} ({stated_m[at]:,.0f} m, drawn {drawn_m[at]:,.0f} m)" for at in odd), 3)
        report.add(
            _topic(odd, draft),
            f"{draft.file}: the lengths of {counted(len(odd), 'row')} do not fit the coordinates, "
            f"and are used as stated: {examples}. Check --length-unit and --crs",
        )


def _check_speeds(draft: Draft, length_m: FloatArray, report: Report) -> None:
    times_s = np.array([way.time_s for way in draft.ways], dtype=float)
    speeds_kmh = 3.6 * length_m / np.where(times_s > 0, times_s, np.nan)
    is_odd = (speeds_kmh > _FASTEST_KMH) | (speeds_kmh < _SLOWEST_KMH)
    if odd := _real_roads(draft, is_odd & (length_m > _SLACK_M)):
        examples = some((f"{draft.ways[at].id} ({speeds_kmh[at]:,.1f} km/h)" for at in odd), 3)
        report.add(
            _topic(odd, draft),
            f"{draft.file}: the speeds of {counted(len(odd), 'row')} are not those of road traffic, "
            f"and are used as stated: {examples}. Check --time-unit and --length-unit",
        )
