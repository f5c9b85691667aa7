"""Roads from tables of nodes and links, GMNS among them, and from GIS lines."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import shapely

from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import metric_plane, reprojected, reprojected_shapes
from cutset_loaders.gis.formats import point_of
from cutset_loaders.gis.layers import Layer
from cutset_loaders.gis.topology import EXACT_M, Topology, single_lines
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads import headings
from cutset_loaders.roads.draft import Draft, Way, numbered_ids
from cutset_loaders.roads.graphml import line_of_wkt
from cutset_loaders.roads.osm import speed_kmh, structure_of
from cutset_loaders.tables.reader import YES_NO, Row, Table
from cutset_loaders.tables.units import KMH, METRES, SECONDS

_DIRECTIONS = {
    **{word: int(is_one_way) for word, is_one_way in YES_NO.items()},
    **dict.fromkeys(("ft", "forward"), 1),
    **dict.fromkeys(("-1", "tf", "reverse", "backward"), -1),
    **dict.fromkeys(("b", "both", "reversible", "alternating"), 0),
}
_LETTER_DIRECTIONS = {"b": 0, "f": 1, "t": -1}
"""Geofabrik's shapefiles, in which F is not false."""


def _ways(table: Table, report: Report, speed_unit: str | None = None) -> list[Way]:
    letters = {row.text("one_way").lower() for row in table.rows}
    directions = _LETTER_DIRECTIONS if "b" in letters and letters <= {"", *_LETTER_DIRECTIONS} else _DIRECTIONS
    first, ways = table.rows[0], []
    if (unit := first.unit("length")) and unit not in METRES:
        raise first.error(f"the heading gives length in {unit!r}, which is not one of {some(METRES)}")
    if "time" in table.fields and not first.unit("time"):
        report.add(Topic.ASSUMED, "travel times are in minutes; a heading such as time_s sets another unit")
    elif "time" not in table.fields and "speed" in table.fields and not (first.unit("speed") or speed_unit):
        report.add(Topic.ASSUMED, "speeds are in km/h; a heading such as speed_mph sets another unit")
    for row in table.rows:
        direction = row.choice("one_way", directions) or 0
        is_direction = "directed" in table.fields and row.choice("directed", YES_NO) is not False
        road_class = row.given("class")
        has_words = any(letter.isalpha() for letter in row.text("speed"))
        speed = speed_kmh(row.text("speed")) if has_words else row.measure("speed", KMH, KMH.get(speed_unit or "", 1))
        way = Way(
            row.text("id"),
            row.text("from"),
            row.text("to"),
            row.place,
            one_way=is_direction or direction != 0,
            may_pair=is_direction,
            line=line_of_wkt(row.text("geometry"), row.place),
            length_m=row.number("length"),
            time_s=row.measure("time", SECONDS, 60),
            speed_kmh=speed,
            name=row.text("name") or None,
            road_class=road_class,
            route=row.given("route"),
            structure=structure_of(row.cells),
            traffic_count=row.number("count"),
            susceptibility=row.share("susceptibility"),
            is_connector="centroid" in (road_class or "").lower(),
        )
        if direction < 0:
            way = replace(way, from_node=way.to_node, to_node=way.from_node, runs_backwards=True)
        ways.append(way)
    return ways


def _settle_directions(ways: list[Way], fields: frozenset[str], report: Report) -> None:
    """A table that lists most roads both ways round lists directions."""
    pairs = {(way.from_node, way.to_node) for way in ways}
    if "directed" not in fields and 2 * sum((b, a) in pairs for a, b in pairs if a != b) > len(pairs):
        report.add(Topic.ASSUMED, "each row is one direction, as most have an opposite; a `directed` column decides it")
        for way in ways:
            way.one_way, way.may_pair = True, not way.one_way
    elif not fields & {"directed", "one_way"}:
        report.add(Topic.ASSUMED, "every road is two-way, as there is no `oneway` column")


def draft_of_table(file: str, links: Table, geometries: Mapping[str, Row], config: Row | None, report: Report) -> Draft:
    """`geometries` and `config` are GMNS's tables of those names."""
    ways = _ways(links, report, config.text("speed").lower().replace("/", "") if config else None)
    for way, row in zip(ways, links.rows, strict=True):
        if way.line is None and (shape := geometries.get(row.text("geometry_id"))):
            way.line = line_of_wkt(shape.text("geometry"), shape.place)
    _settle_directions(ways, links.fields, report)
    numbered_ids(ways)
    unit = links.rows[0].unit("length") or (config and config.text("length").lower())
    return Draft(file, ways, length_unit=unit if unit in METRES else None)


def add_nodes(draft: Draft, nodes: Table) -> None:
    known: dict[str, Row] = {}
    for row in nodes.rows:
        if not (name := row.text("id")):
            raise row.error("the node has no id")
        if known.setdefault(name, row).cells != row.cells:
            raise row.error(f"node {name!r} has other values in {known[name].place}; keep one row")
        if point := point_of(row):
            draft.points[name] = point
        if "centroid" in row.text("type").lower():
            draft.centroids.add(name)
        if name in draft.centroids or name == row.text("zone"):
            draft.zones[row.text("zone") or name] = name
    for way in draft.ways:
        for node in (way.from_node, way.to_node):
            if node not in known:
                raise InputError(f"{way.place}: the table of nodes has no node {node!r}")


def draft_of_lines(layer: Layer, report: Report, tolerance_m: float, join_crossings: bool) -> Draft:
    """By the layer's own node columns if it has them, and else by where its lines meet."""
    table = layer.table(layer.matched(headings.LINKS))
    if table.fields >= {"from", "to"}:
        draft = draft_of_table(layer.place, table, {}, None, report)
        for way, shape in zip(draft.ways, layer.shapes, strict=True):
            line = shapely.get_coordinates(shape)[:: -1 if way.runs_backwards else 1]
            way.line = line if len(line) > 1 else None
        return replace(draft, crs=layer.crs)
    if layer.crs is None:
        raise InputError(f"{layer.place} has no CRS, so its lengths are unknown; is its .prj missing? Or give --crs")
    plane = metric_plane(shapely.get_coordinates(layer.shapes), layer.crs)
    lines, feature = single_lines(reprojected_shapes(layer.shapes, layer.crs, plane))
    if lost := sorted(set(range(len(table.rows))) - set(feature.tolist())):
        report.add(Topic.DROPPED, f"{layer.place}: features {some(at + 1 for at in lost)} hold no line")
    if not len(lines):
        return Draft(layer.place, [])
    ways = _ways(table, report)
    _settle_directions(ways, table.fields, report)
    names = [row.text("level").lstrip("0") or way.structure or "" for way, row in zip(ways, table.rows, strict=True)]
    levels = np.unique(np.array(names, dtype=object), return_inverse=True)[1][feature]
    topology, free = Topology(lines), np.full(2 * len(lines), -1)
    topology.join_ends(max(tolerance_m, EXACT_M), np.zeros((0, 2)), free)
    joined = [gap_m for _, _, gap_m in topology.join_tees(tolerance_m, topology.degrees() > 0, levels)]
    crossings = len(list(topology.join_crossings(levels, only_at_vertices=not join_crossings)))
    moved = np.hypot(*(np.array(topology.points)[topology.node_of_end] - topology.end_points).T) > EXACT_M
    report.add(
        Topic.SNAPPED,
        f"{moved.sum():,} ends joined another within {tolerance_m:g} m, {len(joined):,} joined a road in its middle, "
        f"and {crossings:,} crossings became junctions",
    )
    return _cut_up(layer, topology, plane, [ways[at] for at in feature], feature.tolist())


def _cut_up(layer: Layer, topology: Topology, plane: str, ways: list[Way], feature: list[int]) -> Draft:
    assert layer.crs is not None
    pieces, points = topology.pieces(), reprojected(np.array(topology.points), plane, layer.crs)
    bends = np.split(
        reprojected(np.vstack([piece.bends for piece in pieces]), plane, layer.crs),
        np.cumsum([len(piece.bends) for piece in pieces])[:-1],
    )
    whole_m = np.bincount(feature, topology.lengths)
    by_id: dict[str, list[Way]] = {}
    for piece, inner in zip(pieces, bends, strict=True):
        way, share = ways[piece.line], (piece.to_m - piece.from_m) / whole_m[feature[piece.line]]
        order = -1 if way.runs_backwards else 1
        start, end = (f"N{node + 1}" for node in (piece.start, piece.end)[::order])
        part = replace(
            way,
            id=way.id or str(feature[piece.line] + 1),
            from_node=start,
            to_node=end,
            line=np.vstack([points[piece.start], inner, points[piece.end]])[::order],
            length_m=None,
            time_s=way.time_s and way.time_s * share,
        )
        by_id.setdefault(part.id, []).append(part)
    for parts in by_id.values():
        for number, part in enumerate(parts if len(parts) > 1 else (), start=1):
            part.id = f"{part.id}:{number}"
    return Draft(layer.place, [part for parts in by_id.values() for part in parts], crs=layer.crs)
