"""GraphML as OSMnx saves it."""

import math
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from cutset_loaders.errors import InputError, some
from cutset_loaders.files.text import read_bytes
from cutset_loaders.gis.crs import LON_LAT, could_be_degrees, crs_name
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.driving import TAGS, DrivingRule, stops_cars
from cutset_loaders.roads.shapes import line_of_wkt
from cutset_loaders.roads.tags import lanes_each_way, speed_kmh, structure_of
from cutset_loaders.roads.ways import Draft, Way, numbered_ids

_READ = {
    *TAGS,
    *("from", "to", "oneway", "geometry", "length", "travel_time", "speed_kph", "maxspeed"),
    *("name", "ref", "bridge", "tunnel", "lanes"),
}


def _number(values: dict[str, str], name: str, place: str, least: float = 0) -> float | None:
    try:
        value = float(values[name]) if values.get(name) else None
    except ValueError:
        value = math.nan
    if value is not None and not (math.isfinite(value) and value >= least):
        raise InputError(f"{place}: {name} {values[name]!r} is not a usable number")
    return value


def _listed(text: str | None) -> list[str]:
    """Return the values of an attribute. Where OSMnx has merged ways, it writes theirs as a Python list."""
    if not text:
        return []
    quoted = re.findall(r"""[\[ ](['"])(.*?)\1[,\]]""", text) if text.startswith("[") else []
    return [value for _, value in quoted] or [text]


def _first(text: str | None) -> str | None:
    return next(iter(_listed(text)), None)


def _merged_ways(values: dict[str, str]) -> list[dict[str, str]]:
    """Return an edge's tags once for each value that it lists, so that every way in it can be judged."""
    listed = {tag: found for tag in TAGS if (found := _listed(values.get(tag)))}
    count = max(map(len, listed.values()), default=1)
    return [{tag: found[at % len(found)] for tag, found in listed.items()} for at in range(count)]


class _Document:
    """The one graph of a file, and the names of its attributes."""

    def __init__(self, path: Path) -> None:
        if b"<!ENTITY" in (raw := read_bytes(path)):
            raise InputError(f"{path.name} declares XML entities, which GraphML has no use for")
        try:
            root = ElementTree.fromstring(raw)
        except (ElementTree.ParseError, ValueError, LookupError) as error:
            raise InputError(f"{path.name} is not XML: {error}") from None
        if (graph := root.find("{*}graph")) is None:
            raise InputError(f"{path.name} is not GraphML: it has no graph element")
        self.graph = graph
        self._names = {key.get("id"): key.get("attr.name", "") for key in root.findall("{*}key")}

    def data(self, element: ElementTree.Element) -> dict[str, str]:
        """Return the attributes of the graph, a node or an edge, by name."""
        return {self._names.get(item.get("key"), ""): (item.text or "").strip() for item in element.findall("{*}data")}


def read_graphml(path: Path, report: Report, crs: str | None = None, rule: DrivingRule | None = None) -> Draft:
    """Return the edges that are roads under the rule. `crs` stands in if the file names none."""
    document = _Document(path)
    draft = Draft(path.name, [], length_unit="m")
    for node in document.graph.findall("{*}node"):
        name = node.get("id", "")
        values = document.data(node)
        x, y = (_number(values, axis, f"{path.name} node {name}", -math.inf) for axis in "xy")
        if x is not None and y is not None:
            draft.points[name] = (x, y)
        if "barrier" in values and stops_cars(values):
            draft.barriers.add(name)
    _add_edges(document, draft, rule or DrivingRule(), report)
    lines = [way.line for way in draft.ways if way.line is not None]
    if stated := document.data(document.graph).get("crs") or crs:
        draft.crs = crs_name(stated.removeprefix("+init="))
    elif could_be_degrees(np.vstack([np.reshape(list(draft.points.values()), (-1, 2)), *lines])):
        draft.crs = LON_LAT
        draft.is_crs_guessed = True
    return draft


def _add_edges(document: _Document, draft: Draft, rule: DrivingRule, report: Report) -> None:
    edges = [(edge, document.data(edge)) for edge in document.graph.findall("{*}edge")]
    # Not every graph is OpenStreetMap's, and OSMnx leaves a ferry without a class, so an unknown edge is only doubted.
    rule.survey((name for _, values in edges for name in _listed(values.get("highway"))), is_osm=False)
    is_directed = document.graph.get("edgedefault") != "undirected"
    for number, (edge, values) in enumerate(edges, start=1):
        ends = (edge.get("source", ""), edge.get("target", ""))
        if not is_directed and {values.get("from"), values.get("to")} == set(ends):
            ends = (values["from"], values["to"])
        verdict = rule.judge(*_merged_ways(values))
        if verdict.left_out_as:
            draft.left_out_nodes.update(ends)
            continue
        way = _way(values, ends, f"{draft.file} edge {number}", is_directed=is_directed)
        way.doubt = verdict.doubt
        draft.ways.append(way)
    numbered_ids(draft.ways)
    if unread := sorted({name for _, values in edges for name in values} - _READ):
        report.add(Topic.IGNORED, f"{draft.file}: the edges' attributes {some(unread, 20)}")


def _way(values: dict[str, str], ends: tuple[str, str], place: str, *, is_directed: bool) -> Way:
    is_one_way = values.get("oneway", "").lower() in ("true", "yes", "1")
    return Way(
        "",
        *ends,
        place,
        one_way=is_directed or is_one_way,
        may_pair=is_directed and not is_one_way,
        line=line_of_wkt(values.get("geometry", ""), place),
        length_m=_number(values, "length", place),
        time_s=_number(values, "travel_time", place),
        speed_kmh=_number(values, "speed_kph", place) or speed_kmh(values.get("maxspeed")),
        name=_first(values.get("name")),
        road_class=_first(values.get("highway")) or ("ferry" if values.get("route") == "ferry" else None),
        route=_first(values.get("ref")),
        structure=structure_of(values),
        lanes=lanes_each_way(values.get("lanes"), one_way=is_one_way),
    )
