"""OpenStreetMap files, as servers and editors write them. Roads meet only where they share a node."""

import bz2
import codecs
import gzip
import re
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osmium

from cutset_loaders.arrays import FloatArray
from cutset_loaders.errors import InputError, some
from cutset_loaders.files.formats import SUFFIXES, Format
from cutset_loaders.gis.crs import LON_LAT
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.driving import CROSSINGS, DrivingRule, stops_cars
from cutset_loaders.roads.tags import direction_of, duration_s, lanes_each_way, speed_kmh, structure_of
from cutset_loaders.roads.ways import Draft, Point, Way, numbered_pieces

_CHUNK_BYTES = 2**22
_DELETED = re.compile(rb"""<(node|way)\s[^>]*\baction=["']delete["'][^>]*>""")
_ID = re.compile(rb"""\sid=["'](-?\d{1,18})["']""")
_SERVER_ERROR = re.compile(rb"runtime error:[^<]{0,120}")


class _Line(NamedTuple):
    tags: dict[str, str]
    nodes: list[int]


@dataclass
class _Extract:
    """The roads of one or more files. A way that several of them hold counts once."""

    rule: DrivingRule
    lines: dict[int, _Line] = field(default_factory=dict)
    points: dict[int, Point] = field(default_factory=dict)
    barriers: set[int] = field(default_factory=set)
    judged: set[int] = field(default_factory=set)


def read_osm_files(paths: Sequence[Path], report: Report, rule: DrivingRule) -> Draft:
    """Return the roads of neighbouring extracts, joined where they share nodes."""
    extract = _Extract(rule)
    for path in paths:
        try:
            _read(path, extract, report)
        except (RuntimeError, ValueError, OSError, EOFError, IndexError, zlib.error, osmium.InvalidLocationError) as e:
            raise InputError(f"{path.name} cannot be read as OpenStreetMap data: {e}") from None
    file = some(path.name for path in paths)
    if clipped := sum(not all(map(extract.points.__contains__, line.nodes)) for line in extract.lines.values()):
        report.add(Topic.DROPPED, f"the parts of {clipped:,} ways whose nodes are not in {file}")
    ways = _split(file, extract)
    _check_ferries(ways, report)
    return Draft(file, ways, crs=LON_LAT, barriers={str(node) for node in extract.barriers})


def _read(path: Path, extract: _Extract, report: Report) -> None:
    is_xml = not path.name.lower().endswith(".pbf")
    deleted = _deleted_in_editor(path, report) if is_xml else {"node": set(), "way": set()}
    if deleted["way"]:
        report.add(Topic.DROPPED, f"ways that {path.name} marks as deleted: {some(sorted(deleted['way']))}")
    extract.judged |= deleted["way"]
    unplaced: set[int] = set()
    items = _items(path).with_locations().with_filter(_only(osmium.osm.NODE, osmium.filter.KeyFilter("barrier")))
    for item in items.with_filter(_roads_among_ways()):
        if item.is_way():
            unplaced.update(_add_way(item, extract))
        elif item.id not in deleted["node"] and stops_cars(dict(item.tags)):
            extract.barriers.add(item.id)
    # A few nodes are missing from any extract that was clipped. Looking for those would take a second pass in vain.
    if unplaced and (is_xml or min(unplaced) < 0 or len(unplaced) > len(extract.points)):
        _find_points(path, unplaced, extract)


def _only(kind: Any, chosen: Any) -> Any:
    """Return the filter, set to let every other kind of item pass."""
    chosen.enable_for(kind)
    return chosen


def _roads_among_ways() -> Any:
    return _only(osmium.osm.WAY, osmium.filter.KeyFilter("highway", "route"))


def _items(path: Path) -> Any:
    # The format is named, as osmium knows only extensions in lower case.
    name = path.name.lower()
    file_format = next((suffix[1:] for suffix in SUFFIXES[Format.OSM] if name.endswith(suffix)), "osm")
    source: Any = osmium.io.File(str(path.absolute()), file_format)
    with path.open("rb") as file:
        start = file.read(2)
        # PowerShell saves a download as UTF-16, and leaves its declaration saying UTF-8.
        if start in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            text = re.sub(r"\A<\?xml[^>]*>", "", (start + file.read()).decode("utf-16"))
            source = osmium.io.FileBuffer(text.encode(), "osm")
    return osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY)


def _add_way(way: Any, extract: _Extract) -> list[int]:
    """Keep the way if it is a road, and return its nodes whose places are not known yet."""
    road_class = way.tags.get("highway")
    is_candidate = road_class is not None or way.tags.get("route") in CROSSINGS
    if not is_candidate or way.deleted or way.id in extract.judged:
        return []
    extract.judged.add(way.id)
    # Most ways in a town are paths, and copying their tags would take most of the time.
    is_ruled_out = road_class and extract.rule.rules_out(road_class)
    tags = {"highway": road_class} if is_ruled_out else {tag.k: tag.v for tag in way.tags}
    if extract.rule.judge(tags).left_out_as:
        return []
    nodes = []
    unplaced = []
    for node in way.nodes:
        nodes.append(node.ref)
        if node.location.valid():
            extract.points[node.ref] = (node.lon, node.lat)
        else:
            unplaced.append(node.ref)
    extract.lines[way.id] = _Line(tags, nodes)
    return unplaced


def _find_points(path: Path, nodes: set[int], extract: _Extract) -> None:
    """Find the nodes that follow their ways or lie inside them, as from Overpass, or that an editor has just made."""
    items = _items(path)
    # The filter by id is much faster than Python, but knows no negative ids.
    if min(nodes) >= 0:
        items = items.with_filter(_only(osmium.osm.NODE, osmium.filter.IdFilter(nodes)))
    for item in items.with_filter(_roads_among_ways()):
        if item.is_node() and item.id in nodes and item.location.valid():
            extract.points[item.id] = (item.lon, item.lat)
        elif item.is_way() and item.id in extract.lines:
            extract.points |= {node.ref: (node.lon, node.lat) for node in item.nodes if node.location.valid()}


def _deleted_in_editor(path: Path, report: Report) -> dict[str, set[int]]:
    """Return the nodes and the ways that JOSM marks for deletion, which osmium does not tell."""
    deleted: dict[str, set[int]] = {"node": set(), "way": set()}
    openers: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open}
    with openers.get(path.suffix.lower(), open)(path, "rb") as file:
        tail = b""
        while chunk := file.read(_CHUNK_BYTES):
            # Dropping the zero bytes makes the marks of UTF-16 readable too.
            text = tail + chunk.replace(b"\0", b"")
            for element in _DELETED.finditer(text) if b"action=" in text else ():
                if number := _ID.search(element[0]):
                    deleted[element[1].decode()].add(int(number[1]))
            if b"<remark>" in text and (failure := _SERVER_ERROR.search(text)):
                cause = failure[0].decode(errors="replace").strip()
                report.add(Topic.ATTENTION, f"{path.name} may be incomplete, as its server reports a {cause}")
            tail = text[-1000:]
    return deleted


def _stretches(line: _Line, points: dict[int, Point]) -> list[list[int]]:
    """Return the runs of a way's nodes that are in the file, without repeats."""
    runs = [
        [node for node, _ in groupby(run)] for is_known, run in groupby(line.nodes, points.__contains__) if is_known
    ]
    return [run for run in runs if len(run) > 1]


def _split(file: str, extract: _Extract) -> list[Way]:
    """Return the ways, cut at the nodes that they share and at barriers."""
    stretches = {number: _stretches(line, extract.points) for number, line in extract.lines.items()}
    visits = Counter(node for runs in stretches.values() for run in runs for node in run)
    cut_at = extract.barriers | {node for node, count in visits.items() if count > 1}
    pieces: dict[str, list[Way]] = {}
    for number, runs in stretches.items():
        tags = extract.lines[number].tags
        direction = direction_of(tags)
        doubt = extract.rule.doubt(tags)
        forward_kmh = speed_kmh(tags.get("maxspeed:forward") or tags.get("maxspeed"))
        backward_kmh = speed_kmh(tags.get("maxspeed:backward") or tags.get("maxspeed"))
        ways = pieces.setdefault(str(number), [])
        for run in runs:
            cuts = [at for at, node in enumerate(run) if node in cut_at or at in (0, len(run) - 1)]
            for first, last in pairwise(cuts):
                nodes = run[first : last + 1][:: direction or 1]
                way = Way(
                    str(number),
                    str(nodes[0]),
                    str(nodes[-1]),
                    f"{file} way {number}",
                    one_way=direction != 0,
                    line=np.array([extract.points[node] for node in nodes]),
                    speed_kmh=backward_kmh if direction < 0 else forward_kmh,
                    reverse_speed_kmh=None if direction or backward_kmh == forward_kmh else backward_kmh,
                    name=tags.get("name"),
                    road_class=tags.get("highway", "ferry"),
                    route=tags.get("ref"),
                    structure=structure_of(tags),
                    lanes=lanes_each_way(tags.get("lanes"), one_way=direction != 0),
                    doubt=doubt,
                )
                ways.append(way)
        if tags.get("route") in CROSSINGS and (time_s := duration_s(tags.get("duration", ""))):
            _share_time(ways, time_s)
    return numbered_pieces(pieces)


def _share_time(pieces: list[Way], time_s: float) -> None:
    """Give each piece of a crossing its share of the whole time."""
    sizes = [_rough_length(way.line) for way in pieces if way.line is not None]
    for way, size in zip(pieces, sizes, strict=True):
        way.time_s = time_s * size / sum(sizes)


def _rough_length(line: FloatArray) -> float:
    steps = np.diff(line, axis=0) * (np.cos(np.radians(line[0, 1])), 1)
    return max(float(np.hypot(*steps.T).sum()), 1e-12)


def _check_ferries(ways: list[Way], report: Report) -> None:
    if not (ferries := [way for way in ways if way.road_class == "ferry"]):
        return
    report.add(Topic.ASSUMED, f"car ferries are roads, with no time for waiting: {some(way.id for way in ferries)}")
    visits = Counter(node for way in ways for node in (way.from_node, way.to_node))
    if loose := [way.id for way in ferries if 1 in (visits[way.from_node], visits[way.to_node])]:
        report.add(
            Topic.LOOSE,
            f"ferries with a landing that no road reaches: {some(loose)}. Their ramps may be service roads; "
            "see --road-classes",
        )
