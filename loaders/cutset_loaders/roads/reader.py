"""A road network from its files, each told apart by its extension or its headings."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import LON_LAT, could_be_degrees, crs_name
from cutset_loaders.gis.formats import has_points, is_layer_file
from cutset_loaders.gis.layers import LINES, Layer, read_layers
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads import headings, osm
from cutset_loaders.roads.draft import Draft, finished
from cutset_loaders.roads.graphml import read_graphml
from cutset_loaders.roads.links import add_nodes, draft_of_lines, draft_of_table
from cutset_loaders.roads.network import RoadNetwork
from cutset_loaders.roads.places import Places, is_route_table, is_trip_table, read_trips
from cutset_loaders.roads.tntp import TntpFile
from cutset_loaders.tables.reader import Headings, Table, first_rows, match_headings, read_table
from cutset_loaders.tables.units import METRES, plain

SUFFIXES = (*osm.SUFFIXES, ".graphml", ".tntp")
DEFAULT_TOLERANCE_M = 0.5
_TABLES: dict[str, tuple[Headings, Callable[[set[str]], bool]]] = {
    "od": (headings.TRIPS, is_trip_table),
    "links": (headings.LINKS, lambda fields: fields >= {"from", "to"}),
    "routes": (headings.ROUTES, is_route_table),
    "places": (headings.PLACES, lambda fields: bool(fields & {"weight", "population", "routes"}) and len(fields) > 1),
    "nodes": (headings.NODES, lambda fields: "id" in fields and has_points(fields)),
    "geometry": (headings.GEOMETRIES, lambda fields: len(fields) == 2),
    "config": (headings.CONFIG, lambda fields: "length" in fields),
}


def table_role(path: Path, encoding: str | None) -> str | None:
    for row in first_rows(path, encoding):
        roles = [role for role, (known, fits) in _TABLES.items() if fits(set(match_headings(row, known)))]
        # "from, to, flow" could be either. A table of links says more than that.
        if roles[:2] == ["od", "links"] and len(match_headings(row, headings.LINKS)) > 3:
            return "links"
        if roles:
            return roles[0]
    return None


class _Files:
    def __init__(self, paths: Sequence[Path], report: Report, crs: str | None, encoding: str | None) -> None:
        self._report, self._encoding = report, encoding
        self.paths: dict[str, list[Path]] = defaultdict(list)
        self.tntp: dict[str, list[TntpFile]] = defaultdict(list)
        self.lines: list[Layer] = []
        self.points: list[Layer] = []
        for path in paths:
            name = path.name.lower()
            if name.endswith(".tntp"):
                file = TntpFile(path, report, encoding)
                self.tntp[file.role].append(file)
            elif name.endswith(SUFFIXES):
                self.paths["graphml" if name.endswith(".graphml") else "osm"].append(path)
            elif is_layer_file(path):
                self._add_layers(path, read_layers(path, report, crs=crs, encoding=encoding))
            elif role := table_role(path, encoding):
                self.paths[role].append(path)
            else:
                report.add(Topic.IGNORED, f"{path.name}: its headings are not those of links, nodes, places or trips")

    def _add_layers(self, path: Path, layers: list[Layer]) -> None:
        for layer in layers:
            if layer.dimension == LINES:
                self.lines.append(layer)
            elif layer.dimension >= 0 and "node" in plain(layer.name):
                self.points.append(layer)
            elif layer.dimension >= 0 and len(layers) == 1:
                self.paths["places"].append(path)
            else:
                self._report.add(Topic.IGNORED, layer.place)

    def tables(self, role: str) -> list[Table]:
        known, fits = _TABLES[role]
        return [
            read_table(path, known, self._report, complete=fits, needs=role, encoding=self._encoding)
            for path in self.paths[role]
        ]


def read_road_network(
    files: Sequence[Path],
    *,
    places: Sequence[Path] = (),
    routes: Sequence[Path] = (),
    od: Sequence[Path] = (),
    crs: str | None = None,
    encoding: str | None = None,
    length_unit: str | None = None,
    road_classes: Collection[str] | None = None,
    tolerance_m: float | None = None,
    join_crossings: bool = False,
    time_unit: str | None = None,
) -> tuple[RoadNetwork, Report]:
    if length_unit is not None and length_unit not in METRES:
        raise InputError(f"the length unit must be one of m, km, ft and mi, not {length_unit!r}")
    report, crs = Report(), crs and crs_name(crs)
    found = _Files([*files, *(path for path in od if path.suffix.lower() == ".tntp")], report, crs, encoding)
    tolerance_m = DEFAULT_TOLERANCE_M if tolerance_m is None else tolerance_m
    draft = _draft(found, report, crs, road_classes or osm.DRIVEN, tolerance_m, join_crossings)
    _add_coordinates(draft, found, report, crs)
    collected = Places(finished(draft, report, length_unit), draft.zones, report, encoding)
    for path in (*found.paths["places"], *places):
        collected.read(path)
    for path in (*found.paths["routes"], *routes):
        collected.read_routes(path)
    for file in found.tntp["trips"]:
        collected.add_trips(file.trips(report))
    for path in (*found.paths["od"], *(path for path in od if path.suffix.lower() != ".tntp")):
        collected.add_trips(read_trips(path, report, encoding))
    network = collected.finish()
    _report_parts(network, report)
    return network, report


def _draft(
    found: _Files, report: Report, crs: str | None, classes: Collection[str], tolerance_m: float, join_crossings: bool
) -> Draft:
    sources = [path.name for role in ("osm", "graphml", "links") for path in found.paths[role]]
    sources += [file.name for file in found.tntp["net"]]
    if len(sources := sources or [layer.place for layer in found.lines]) != 1:
        cause = f"not {some(sources)}" if sources else "such as a table with from and to, or a layer of lines"
        raise InputError(f"give exactly one file of roads, {cause}")
    if found.paths["osm"]:
        return osm.read_osm(found.paths["osm"][0], report, classes)
    if found.paths["graphml"]:
        return read_graphml(found.paths["graphml"][0], report, crs)
    if found.tntp["net"]:
        draft = found.tntp["net"][0].draft(report)
        flows = {ends: volume for file in found.tntp["flow"] for ends, volume in file.flows().items()}
        for way in draft.ways:
            way.traffic_count = flows.pop((way.from_node, way.to_node), None)
        return draft
    if not found.paths["links"]:
        return draft_of_lines(found.lines.pop(), report, tolerance_m, join_crossings)
    config = next((table.rows[0] for table in found.tables("config")), None)
    shapes = {row.text("geometry_id"): row for table in found.tables("geometry") for row in table.rows}
    draft = draft_of_table(sources[0], found.tables("links")[0], shapes, config, report)
    if stated := config and config.text("crs"):
        draft.crs = crs or crs_name(f"EPSG:{stated}" if stated.isdecimal() else stated)
    return draft


def _add_coordinates(draft: Draft, found: _Files, report: Report, crs: str | None) -> None:
    """From files of nodes, and from lines that name the two nodes of each link."""
    draft.crs = draft.crs or next((layer.crs for layer in (*found.points, *found.lines)), crs)
    for file in found.tntp["node"]:
        draft.points |= file.points()
    for table in found.tables("nodes"):
        add_nodes(draft, table)
        draft.crs = LON_LAT if "x" not in table.fields else draft.crs
    for layer in (layer.in_crs(draft.crs) for layer in found.points):
        for row, shape in zip(layer.table(layer.matched(headings.NODES)).rows, layer.shapes, strict=True):
            if shape is not None and row.text("id"):
                draft.points[row.text("id")] = tuple(shapely.get_coordinates(shape)[0].tolist())
    for layer in (layer.in_crs(draft.crs) for layer in found.lines):
        rows = layer.table(layer.matched(headings.LINKS)).rows
        shapes = {(row.text("from"), row.text("to")): shape for row, shape in zip(rows, layer.shapes, strict=True)}
        if not (drawn := [way for way in draft.ways if shapes.get((way.from_node, way.to_node)) is not None]):
            raise InputError(f"{layer.place} names no link of {draft.file} by its two nodes; give one file of roads")
        for way in drawn:
            way.line = shapely.get_coordinates(shapes[way.from_node, way.to_node])
    points = np.reshape(list(draft.points.values()), (-1, 2))
    # Whole numbers in a small plane are a sketch rather than degrees.
    if draft.crs is None and could_be_degrees(points) and (points.round(2) != points).any():
        draft.crs = LON_LAT
        report.add(Topic.ASSUMED, "the coordinates are longitude and latitude; --crs sets another system")
    elif draft.crs is None and draft.points:
        report.add(Topic.ASSUMED, "there is no CRS, so no raster or trace can be laid over the roads; give --crs")


def _report_parts(network: RoadNetwork, report: Report) -> None:
    size = len(network.nodes)
    part = connected_components(coo_array((np.ones(len(network.ends)), network.ends.T), shape=(size, size)))[1]
    if (apart := part != np.bincount(part).argmax()).any():
        nodes = some(network.nodes["id"][apart], 5)
        report.add(Topic.ISLAND, f"{apart.sum():,} intersections have no road to the largest part: {nodes}")
    if stranded := network.places["id"][apart[network.place_node]].tolist():
        report.add(Topic.ISLAND, f"places outside the largest part: {some(stranded)}")
