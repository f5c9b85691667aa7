"""GraphML as OSMnx saves it."""

import math
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import shapely

from cutset_loaders.errors import InputError
from cutset_loaders.gis.crs import LON_LAT, could_be_degrees, crs_name
from cutset_loaders.network import FloatArray
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.draft import Draft, Way, numbered_ids
from cutset_loaders.roads.osm import speed_kmh, structure_of
from cutset_loaders.text import read_bytes


def line_of_wkt(text: str, place: str) -> FloatArray | None:
    if not text:
        return None
    try:
        line: FloatArray = shapely.get_coordinates(shapely.from_wkt(text))
    except (shapely.errors.ShapelyError, NotImplementedError):
        line = np.zeros((0, 2))
    if len(line) < 2 or not np.isfinite(line).all():
        raise InputError(f"{place}: the geometry {text[:40]!r} is not a line in WKT")
    return line


def _number(values: dict[str, str], name: str, place: str, least: float = 0) -> float | None:
    try:
        value = float(values[name]) if values.get(name) else None
    except ValueError:
        value = math.nan
    if value is not None and not (math.isfinite(value) and value >= least):
        raise InputError(f"{place}: {name} {values[name]!r} is not a usable number")
    return value


def _first(text: str | None) -> str | None:
    """Where OSMnx has merged ways, it writes their values as a Python list."""
    found = re.match(r"""\[(['"])(.*?)\1[,\]]""", text or "")
    return found[2] if found else text


def read_graphml(path: Path, report: Report, crs: str | None = None) -> Draft:
    if b"<!ENTITY" in (raw := read_bytes(path)):
        raise InputError(f"{path.name} declares XML entities, which GraphML has no use for")
    try:
        root = ElementTree.fromstring(raw)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path.name} is not XML: {error}") from None
    if (graph := root.find("{*}graph")) is None:
        raise InputError(f"{path.name} is not GraphML: it has no graph element")
    names = {key.get("id"): key.get("attr.name", "") for key in root.findall("{*}key")}

    def data(element: ElementTree.Element) -> dict[str, str]:
        return {names.get(item.get("key"), ""): (item.text or "").strip() for item in element.findall("{*}data")}

    draft, is_directed = Draft(path.name, [], length_unit="m"), graph.get("edgedefault") != "undirected"
    for node in graph.findall("{*}node"):
        x, y = (_number(data(node), axis, f"{path.name} node {node.get('id')}", -math.inf) for axis in "xy")
        if x is not None and y is not None:
            draft.points[node.get("id", "")] = (x, y)
    for number, edge in enumerate(graph.findall("{*}edge"), start=1):
        values, place = data(edge), f"{path.name} edge {number}"
        start, end = edge.get("source", ""), edge.get("target", "")
        is_one_way = values.get("oneway", "").lower() == "true"
        if not is_directed and {values.get("from"), values.get("to")} == {start, end}:
            start, end = values["from"], values["to"]
        way = Way(
            "",
            start,
            end,
            place,
            one_way=is_directed or is_one_way,
            may_pair=not is_one_way,
            line=line_of_wkt(values.get("geometry", ""), place),
            length_m=_number(values, "length", place),
            time_s=_number(values, "travel_time", place),
            speed_kmh=_number(values, "speed_kph", place) or speed_kmh(values.get("maxspeed")),
            name=_first(values.get("name")),
            road_class=_first(values.get("highway")),
            route=_first(values.get("ref")),
            structure=structure_of(values),
        )
        draft.ways.append(way)
    numbered_ids(draft.ways)
    lines = [way.line for way in draft.ways if way.line is not None]
    if stated := data(graph).get("crs") or crs:
        draft.crs = crs_name(stated.removeprefix("+init="))
    elif could_be_degrees(np.vstack([np.reshape(list(draft.points.values()), (-1, 2)), *lines])):
        draft.crs = LON_LAT
        report.add(Topic.ASSUMED, f"{path.name} names no CRS; its coordinates are longitude and latitude")
    return draft
