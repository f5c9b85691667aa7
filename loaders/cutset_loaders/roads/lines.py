"""Roads from a GIS layer of lines."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from cutset_loaders.arrays import IntArray
from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import HOW_TO_GIVE_A_CRS, metric_plane, reprojected, reprojected_shapes
from cutset_loaders.gis.layers import Layer
from cutset_loaders.gis.topology import EXACT_M, Topology, single_lines
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads import headings
from cutset_loaders.roads.driving import DrivingRule
from cutset_loaders.roads.link_rows import LinkRows
from cutset_loaders.roads.links import ALL_TWO_WAY, draft_of_table
from cutset_loaders.roads.ways import Draft, Way, numbered_pieces
from cutset_loaders.tables.reader import Table

_MOST_APART = 0.25


class _Drawing(NamedTuple):
    """One feature's use of a line. A street that is drawn once for each direction has two."""

    way: Way
    whole_m: float
    """The length of all the feature's lines."""
    is_turned: bool
    """Whether the feature is drawn against the line."""


def names_its_nodes(layer: Layer) -> bool:
    """Return whether the layer's lines name their two nodes."""
    columns = layer.matched(headings.LINKS)
    return all(end in columns and any(layer.attributes[columns[end]]) for end in ("from", "to"))


def _are_nodes_consistent(layer: Layer) -> bool:
    """Return whether most lines that name one node meet. `From` and `to` may be cross streets or mileposts instead."""
    columns = layer.matched(headings.LINKS)
    first_line: dict[str, int] = {}
    pairs = [
        (first_line.setdefault(node, at), at)
        for end in ("from", "to")
        for at, node in enumerate(layer.attributes[columns[end]])
        if node
    ]
    rows = np.array([pair for pair in pairs if len(set(pair)) == 2], dtype=np.int64).reshape(-1, 2)
    shapes = layer.shapes[rows]
    is_apart = shapely.distance(*shapes.T) > shapely.length(shapes).max(axis=1, initial=0) / 4
    return bool(is_apart.sum() <= _MOST_APART * len(rows))


def draft_of_lines(
    layer: Layer, report: Report, tolerance_m: float, join_crossings: bool, rule: DrivingRule | None = None
) -> Draft:
    """Return the lines that are roads, joined by the layer's node columns if it has them and else where they meet."""
    rule = rule or DrivingRule()
    columns = layer.matched(headings.LINKS)
    has_nodes = names_its_nodes(layer)
    if has_nodes and not _are_nodes_consistent(layer):
        has_nodes = False
        report.add(
            Topic.ATTENTION,
            f"{layer.place}: lines with the same {columns['from']} or {columns['to']} lie far apart, so these columns "
            "name no nodes, and the lines join where they meet",
        )
    if not has_nodes:
        # The pieces of a line are measured, as a length that is stated for the whole does not fit them.
        columns = {field: name for field, name in columns.items() if field not in ("from", "to", "length")}
    if unread := [name for name in layer.attributes if name not in columns.values()]:
        report.add(Topic.IGNORED, f"{layer.place}: columns {some(unread, 30)}")
    table = layer.table(columns)
    if has_nodes:
        draft = replace(draft_of_table(layer.place, table, {}, None, report, rule, layer.shapes), crs=layer.crs)
    else:
        draft = _joined(layer, table, rule, report, tolerance_m, join_crossings)
    if rule.had_nothing_to_go_by:
        report.add(Topic.ASSUMED, f"{layer.place} gives no classes, so every line is a road for cars")
    return draft


def _joined(
    layer: Layer, table: Table, rule: DrivingRule, report: Report, tolerance_m: float, join_crossings: bool
) -> Draft:
    if layer.crs is None:
        raise InputError(
            f"{layer.place} has no CRS, so its lengths are unknown; is its .prj missing? Or {HOW_TO_GIVE_A_CRS}"
        )
    reader = LinkRows(layer.place, table, rule, report)
    ways = {at: way for at, row in enumerate(reader.rows) if (way := reader.way(row))}
    reader.finish()
    if not reader.has_directions:
        report.add(Topic.ASSUMED, ALL_TWO_WAY)
    plane = metric_plane(shapely.get_coordinates(layer.shapes), layer.crs)
    kept = np.array(list(ways), dtype=np.int64)
    lines, of_kept = single_lines(reprojected_shapes(layer.shapes[kept], layer.crs, plane))
    features: list[int] = kept[of_kept].tolist()
    if lost := sorted(ways.keys() - set(features)):
        report.add(Topic.DROPPED, f"{layer.place}: features {some(layer.numbers[at] for at in lost)} hold no line")
    if not features:
        return Draft(layer.place, [])
    for at, way in ways.items():
        way.id = way.id or reader.rows[at].text("line_id") or str(at + 1)
    level_names = [reader.rows[at].text("level").lstrip("0") or ways[at].structure or "" for at in features]
    levels = np.unique(np.array(level_names, dtype=object), return_inverse=True)[1]
    whole_m = np.bincount(features, shapely.length(lines))
    drawn = _distinct(lines, levels, [_Drawing(ways[at], whole_m[at], False) for at in features])
    topology = _topology(lines[list(drawn)], levels[list(drawn)], report, tolerance_m, join_crossings)
    pieces = _cut_up(topology, list(drawn.values()), plane, layer.crs)
    return Draft(layer.place, pieces, crs=layer.crs, time_unit=reader.time_unit or None)


def _distinct(lines: Any, levels: IntArray, drawings: list[_Drawing]) -> dict[int, list[_Drawing]]:
    """Return the first of each set of lines that lie exactly on one another, with the drawings of them all."""
    shapes = shapely.to_wkb(lines).tolist()
    turned_shapes = shapely.to_wkb(shapely.reverse(lines)).tolist()
    first: dict[tuple[bytes, int], int] = {}
    distinct: dict[int, list[_Drawing]] = defaultdict(list)
    for at, level in enumerate(levels.tolist()):
        if (opposite := first.get((turned_shapes[at], level))) is not None:
            distinct[opposite].append(drawings[at]._replace(is_turned=True))
        else:
            distinct[first.setdefault((shapes[at], level), at)].append(drawings[at])
    return distinct


def _topology(lines: Any, levels: IntArray, report: Report, tolerance_m: float, join_crossings: bool) -> Topology:
    topology = Topology(lines)
    topology.join_ends(max(tolerance_m, EXACT_M), np.zeros((0, 2)), np.full(2 * len(lines), -1))
    tees = list(topology.join_tees(tolerance_m, topology.degrees() > 0, levels))
    crossings = list(topology.join_crossings(levels, only_at_vertices=not join_crossings))
    moved = np.hypot(*(np.array(topology.points)[topology.node_of_end] - topology.end_points).T) > EXACT_M
    report.add(
        Topic.SNAPPED,
        f"{moved.sum():,} ends joined another within {tolerance_m:g} m, {len(tees):,} joined a road in its middle, "
        f"and {len(crossings):,} crossings became junctions",
    )
    return topology


def _cut_up(topology: Topology, drawings: list[list[_Drawing]], plane: str, crs: str) -> list[Way]:
    """Return a way for each piece of each drawing, in the layer's CRS."""
    pieces = topology.pieces()
    points = reprojected(np.array(topology.points), plane, crs)
    bends = np.split(
        reprojected(np.vstack([piece.bends for piece in pieces]), plane, crs),
        np.cumsum([len(piece.bends) for piece in pieces])[:-1],
    )
    by_id: dict[str, list[Way]] = defaultdict(list)
    for piece, inner in zip(pieces, bends, strict=True):
        line = np.vstack([points[piece.start], inner, points[piece.end]])
        for way, whole_m, is_turned in drawings[piece.line]:
            share = (piece.to_m - piece.from_m) / whole_m
            step = -1 if way.runs_backwards != is_turned else 1
            start, end = (piece.start, piece.end)[::step]
            part = replace(
                way,
                from_node=f"N{start + 1}",
                to_node=f"N{end + 1}",
                may_pair=way.may_pair or (way.one_way and len(drawings[piece.line]) > 1),
                line=line[::step],
                time_s=way.time_s and way.time_s * share,
                reverse_time_s=way.reverse_time_s and way.reverse_time_s * share,
            )
            by_id[part.id].append(part)
    return numbered_pieces(by_id)
