"""What every road reader gives, and how that becomes a network: directions paired, lengths in metres."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import shapely

from cutset_loaders.columns import frame
from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import check_degrees, lengths_m
from cutset_loaders.network import FloatArray
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.network import INTERSECTION_COLUMNS, PLACE_COLUMNS, ROAD_COLUMNS, TRIP_COLUMNS, RoadNetwork
from cutset_loaders.tables.units import METRES

USUAL_SPEED_KMH = {
    "motorway": 100,
    "trunk": 80,
    "primary": 60,
    "secondary": 50,
    "tertiary": 40,
    "unclassified": 40,
    "road": 40,
    "residential": 30,
    "living_street": 10,
    "service": 20,
    "track": 15,
}
OTHER_SPEED_KMH = 50
_LIKELY_UNITS = ("m", "ft", "km", "mi")
_FITS_WITHIN = math.log(2.5)


@dataclass
class Way:
    """One row of a file: a road, or one direction of one."""

    id: str
    from_node: str
    to_node: str
    place: str
    one_way: bool = False
    may_pair: bool = False
    """Whether an opposite row along the same line is the same road."""
    runs_backwards: bool = False
    """Whether its traffic goes against the direction in which the file draws it."""
    line: FloatArray | None = None
    """Every vertex, in either direction."""
    length_m: float | None = None
    """In the draft's unit, until it is finished."""
    time_s: float | None = None
    speed_kmh: float | None = None
    name: str | None = None
    road_class: str | None = None
    route: str | None = None
    structure: str | None = None
    traffic_count: float | None = None
    susceptibility: float | None = None
    is_connector: bool = False
    reverse_id: str | None = None
    reverse_length_m: float | None = None
    reverse_time_s: float | None = None


@dataclass
class Draft:
    file: str
    ways: list[Way]
    points: dict[str, tuple[float, float]] = field(default_factory=dict)
    crs: str | None = None
    length_unit: str | None = None
    """The unit that the file states for its lengths."""
    usual_length_unit: str = "m"
    centroids: set[str] = field(default_factory=set)
    zones: dict[str, str] = field(default_factory=dict)
    """The node of each zone."""


def finished(draft: Draft, report: Report, length_unit: str | None = None) -> RoadNetwork:
    """The intersections and roads, as yet without places or trips. `length_unit` overrides the file's."""
    if not draft.ways:
        raise InputError(f"{draft.file} has no roads")
    _check_ids(draft.ways)
    _place_ends(draft)
    names = dict.fromkeys([*draft.points, *(node for way in draft.ways for node in (way.from_node, way.to_node))])
    used = {node for way in draft.ways for node in (way.from_node, way.to_node)} | set(draft.zones.values())
    if unused := [name for name in names if name not in used]:
        report.add(Topic.DROPPED, f"nodes that no road touches: {some(unused)}")
    if unplaced := [name for name in names if name not in draft.points]:
        report.add(Topic.ASSUMED, f"{len(unplaced):,} intersections have no coordinates: {some(unplaced, 4)}")
    check_degrees(np.array(list(draft.points.values())).reshape(-1, 2), draft.crs, draft.file)
    _measure(draft, report, length_unit)
    _time(draft.ways, report)
    nodes = [
        {"id": name, "is_centroid": name in draft.centroids, "ordinal": ordinal}
        | dict(zip("xy", draft.points.get(name, (None, None)), strict=True))
        for ordinal, name in enumerate(name for name in names if name in used)
    ]
    links = [
        vars(way)
        | {"ordinal": ordinal, "is_connector": way.is_connector or bool({way.from_node, way.to_node} & draft.centroids)}
        | dict(zip(("vertices_x", "vertices_y"), _bends(way), strict=True))
        for ordinal, way in enumerate(_paired(draft.ways))
    ]
    return RoadNetwork(
        frame(nodes, INTERSECTION_COLUMNS),
        frame(links, ROAD_COLUMNS),
        frame([], PLACE_COLUMNS),
        frame([], TRIP_COLUMNS),
        draft.crs,
    )


def _check_ids(ways: list[Way]) -> None:
    seen: dict[str, Way] = {}
    for way in ways:
        if not way.from_node or not way.to_node:
            raise InputError(f"{way.place}: a road needs both its nodes")
        if (first := seen.setdefault(way.id, way)) is not way:
            raise InputError(f"{way.place}: the id {way.id!r} is used in {first.place} too")


def _place_ends(draft: Draft) -> None:
    """Turns each line to run from its start, and gives a node without coordinates those of its lines."""
    for way in draft.ways:
        if way.line is not None:
            known = [(draft.points[n], at) for n, at in ((way.from_node, 0), (way.to_node, -1)) if n in draft.points]
            if sum(math.dist(p, way.line[at]) - math.dist(p, way.line[-1 - at]) for p, at in known) > 0:
                way.line = way.line[::-1]
            for node, at in ((way.from_node, 0), (way.to_node, -1)):
                draft.points.setdefault(node, (float(way.line[at, 0]), float(way.line[at, 1])))


def _bends(way: Way) -> list[list[float] | None]:
    return [None, None] if way.line is None or len(way.line) <= 2 else list(way.line[1:-1].T.tolist())


def _measured_m(draft: Draft) -> FloatArray:
    if draft.crs is None:
        return np.full(len(draft.ways), np.nan)
    rows, lines = [], []
    for row, way in enumerate(draft.ways):
        if way.from_node in draft.points and way.to_node in draft.points:
            bends = [] if way.line is None else way.line[1:-1].tolist()
            lines += [draft.points[way.from_node], *bends, draft.points[way.to_node]]
            rows += [row] * (len(bends) + 2)
    shapes = np.full(len(draft.ways), None)
    if rows:
        shapely.linestrings(lines, indices=rows, out=shapes)
    return lengths_m(shapes, draft.crs)


def _measure(draft: Draft, report: Report, length_unit: str | None) -> None:
    stated = np.array([way.length_m for way in draft.ways], dtype=float)
    measured = _measured_m(draft)
    if not np.isnan(stated).all():
        stated *= METRES[length_unit or _length_unit(draft, stated, measured, report)]
    lengths = np.where(np.isnan(stated), measured, stated)
    for way, length_m in zip(draft.ways, lengths.tolist(), strict=True):
        if math.isnan(length_m):
            cause = "there is no CRS to measure it in; give --crs" if draft.points else "its ends have no coordinates"
            raise InputError(f"{way.place}: road {way.id!r} has no length, and {cause}")
        way.length_m = length_m


def _length_unit(draft: Draft, stated: FloatArray, measured: FloatArray, report: Report) -> str:
    """The file's own unit, unless the map shows that to be wrong."""
    unit, cause = draft.length_unit or draft.usual_length_unit, "it states no unit"
    if (both := (stated > 0) & (measured > 0)).any():
        ratio = float(np.median(measured[both] / stated[both]))
        misfit = {name: abs(math.log(METRES[name] / ratio)) for name in (unit, *_LIKELY_UNITS)}
        best = min(misfit, key=misfit.__getitem__)
        if (not draft.length_unit or misfit[unit] > _FITS_WITHIN) and misfit[best] <= _FITS_WITHIN:
            unit, cause = best, "that fits the coordinates" + (f", and {unit} does not" if draft.length_unit else "")
    if unit != draft.length_unit:
        report.add(Topic.ASSUMED, f"{draft.file}: lengths are in {unit}, as {cause}; --length-unit sets another")
    return unit


def _time(ways: list[Way], report: Report) -> None:
    guessed = 0
    for way in ways:
        if way.time_s is None:
            guessed += not way.speed_kmh
            usual = USUAL_SPEED_KMH.get((way.road_class or "").lower().removesuffix("_link"), OTHER_SPEED_KMH)
            way.time_s = 3.6 * (way.length_m or 0) / (way.speed_kmh or usual)
    if guessed:
        report.add(Topic.ASSUMED, f"{guessed:,} rows have no speed or time, and get the usual speed of their class")


def _paired(ways: list[Way]) -> list[Way]:
    """Opposite rows along one line become one two-way road. Two carriageways stay two roads."""
    waiting: dict[tuple[str, str], list[Way]] = defaultdict(list)
    roads = []
    for way in ways:
        if not (way.one_way and way.may_pair):
            roads.append(way)
            continue
        opposites = [other for other in waiting[way.to_node, way.from_node] if _is_same_line(way, other)]
        if not opposites:
            waiting[way.from_node, way.to_node].append(way)
            roads.append(way)
            continue
        road = min(opposites, key=lambda other: abs((other.length_m or 0) - (way.length_m or 0)))
        waiting[way.to_node, way.from_node] = [w for w in waiting[way.to_node, way.from_node] if w is not road]
        road.one_way, road.reverse_id = False, way.id
        road.reverse_length_m = None if math.isclose(way.length_m or 0, road.length_m or 0) else way.length_m
        road.reverse_time_s = None if math.isclose(way.time_s or 0, road.time_s or 0) else way.time_s
        if way.susceptibility is not None:
            road.susceptibility = max(road.susceptibility or 0, way.susceptibility)
        if way.traffic_count is not None:
            road.traffic_count = (road.traffic_count or 0) + way.traffic_count
    return roads


def _is_same_line(way: Way, other: Way) -> bool:
    if way.line is None or other.line is None:
        return all(line is None or len(line) == 2 for line in (way.line, other.line))
    return way.line.shape == other.line.shape and np.allclose(way.line[1:-1], other.line[-2:0:-1], rtol=1e-9, atol=0)


def numbered_ids(ways: list[Way]) -> None:
    """Names the ways that have no id START-END, and parallel ones START-END-2 and so on."""
    taken = {way.id for way in ways}
    last: dict[str, int] = {}
    for way in ways:
        if not way.id:
            way.id = stem = f"{way.from_node}-{way.to_node}"
            while way.id in taken:
                last[stem] = last.get(stem, 1) + 1
                way.id = f"{stem}-{last[stem]}"
            taken.add(way.id)
