"""Where a draft's nodes and links lie, from the files that accompany its links."""

import numpy as np
import shapely

from cutset_loaders.arrays import FloatArray
from cutset_loaders.errors import InputError
from cutset_loaders.gis.crs import LON_LAT, could_be_degrees
from cutset_loaders.gis.layers import POINTS, Layer
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads import headings
from cutset_loaders.roads.lines import names_its_nodes
from cutset_loaders.roads.links import add_node_roles, add_nodes
from cutset_loaders.roads.shapes import line_of
from cutset_loaders.roads.sorting import FoundLayer, RoadFiles
from cutset_loaders.roads.ways import Draft
from cutset_loaders.vocabulary.roads import NODE_NAMES, PLACE_NAMES, says

_SKETCH_SIZE = 5


def add_coordinates(draft: Draft, found: RoadFiles, report: Report, crs: str | None) -> None:
    """Add the files of nodes, and the lines that name the two nodes of each link. Used layers leave `found`."""
    nodes = {node for way in draft.ways for node in (way.from_node, way.to_node)}
    node_layers = [entry.layer for entry in found.other_layers if _holds_nodes(entry.layer, nodes, draft)]
    found.other_layers = [entry for entry in found.other_layers if all(entry.layer is not x for x in node_layers)]
    link_layers = [entry.layer for entry in found.lines if _draws_links(entry, draft, found)]
    found.layer_roles |= {layer.place: "nodes" for layer in node_layers}
    found.layer_roles |= {layer.place: "geometry" for layer in link_layers}
    draft.crs = draft.crs or next((layer.crs for layer in (*node_layers, *link_layers) if layer.crs), crs)
    for file in found.tntp["node"]:
        draft.points |= file.points()
    _add_node_tables(draft, found, nodes, report)
    for layer in node_layers:
        _add_node_layer(draft, layer.in_crs(draft.crs), report)
    for layer in link_layers:
        _add_link_layer(draft, layer.in_crs(draft.crs))
    points = np.reshape(list(draft.points.values()), (-1, 2))
    if draft.crs is None and _look_like_degrees(points):
        draft.crs = LON_LAT
        draft.is_crs_guessed = True


def _look_like_degrees(points: FloatArray) -> bool:
    """Return whether coordinates are likely to be degrees. Round numbers near the origin are a sketch instead."""
    if not could_be_degrees(points):
        return False
    is_town_far_out = 0 < np.ptp(points, axis=0).max() < 1 and np.abs(points).max() > _SKETCH_SIZE
    return bool(is_town_far_out or (points.round(2) != points).any())


def _holds_nodes(layer: Layer, nodes: set[str], draft: Draft) -> bool:
    columns = layer.matched(headings.NODES)
    if "id" not in columns or layer.dimension != POINTS:
        return False
    ids = set(layer.attributes[columns["id"]])
    if says(layer.name, NODE_NAMES):
        return not ids.isdisjoint(nodes)
    # Any layer's ids may be 1, 2, 3, so it must have those of the nodes and no more, and not be one of places.
    is_of_places = says(layer.name, PLACE_NAMES) or layer.matched(headings.PLACES).keys() & {"weight", "population"}
    return not is_of_places and ids == nodes and all(way.line is None for way in draft.ways)


def _draws_links(entry: FoundLayer, draft: Draft, found: RoadFiles) -> bool:
    layer = entry.layer
    if names_its_nodes(layer) and not set(_ends(layer)).isdisjoint((w.from_node, w.to_node) for w in draft.ways):
        return True
    if entry.is_named:
        raise InputError(f"{layer.place} names no link of {draft.file} by its two nodes; give one file of roads")
    found.ignore(layer.place, f"the roads are those of {draft.file}")
    return False


def _ends(layer: Layer) -> list[tuple[str, str]]:
    columns = layer.matched(headings.LINKS)
    return list(zip(layer.attributes[columns["from"]], layer.attributes[columns["to"]], strict=True))


def _add_node_tables(draft: Draft, found: RoadFiles, nodes: set[str], report: Report) -> None:
    for candidate in found.likeliest("nodes"):
        name = candidate.file.name
        is_named = candidate.file.is_named
        if not is_named and found.tntp["node"]:
            found.ignore(name, f"the nodes are those of {found.tntp['node'][0].name}")
            continue
        noticed = Report()
        table = found.read(candidate, noticed)
        share = len(nodes.intersection(row.text("id") for row in table.rows)) / max(len(nodes), 1)
        if not is_named and share < (0.01 if says(candidate.file.stem, NODE_NAMES) else 1):
            found.ignore(name, f"its ids are not those of the nodes of {draft.file}")
            continue
        report.findings += noticed.findings
        add_nodes(draft, table)
        if "x" not in table.fields:
            draft.crs = LON_LAT


def _add_node_layer(draft: Draft, layer: Layer, report: Report) -> None:
    rows = layer.table(layer.matched(headings.NODES)).rows
    placed = {
        row.text("id"): tuple(shapely.get_coordinates(shape)[0].tolist())
        for row, shape in zip(rows, layer.shapes, strict=True)
        if shape is not None and row.text("id")
    }
    if draft.points and not placed.keys().isdisjoint(draft.points):
        report.add(Topic.ASSUMED, f"the nodes' coordinates are those of {layer.place}, which overrule any others")
    draft.points |= placed
    add_node_roles(draft, [row for row in rows if row.text("id")])


def _add_link_layer(draft: Draft, layer: Layer) -> None:
    shapes = dict(zip(_ends(layer), layer.shapes, strict=True))
    for way in draft.ways:
        if (shape := shapes.get((way.from_node, way.to_node))) is not None:
            way.line = line_of(shape)
