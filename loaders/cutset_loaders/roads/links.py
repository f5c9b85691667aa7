"""Roads from tables and layers whose rows name their two nodes, GMNS and AequilibraE among them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from cutset_loaders.errors import InputError
from cutset_loaders.gis.formats import point_of
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.driving import DrivingRule, is_connector_class, stops_cars
from cutset_loaders.roads.link_rows import LinkRows
from cutset_loaders.roads.shapes import line_of, line_of_wkt
from cutset_loaders.roads.ways import Draft, Way, numbered_ids
from cutset_loaders.tables.reader import YES_NO, Row, Table
from cutset_loaders.tables.units import METRES, plain

ALL_TWO_WAY = "every road is two-way, as there is no `oneway` column"


def draft_of_table(
    file: str,
    links: Table,
    geometries: Mapping[str, Row],
    config: Row | None,
    report: Report,
    rule: DrivingRule | None = None,
    shapes: Sequence[Any] | None = None,
) -> Draft:
    """Return the rows that are roads. `geometries` and `config` are GMNS's tables, and `shapes` are a layer's."""
    reader = LinkRows(file, links, rule or DrivingRule(), report, plain(config.text("speed")) if config else "")
    length_unit = reader.length_unit or (config.text("length").lower() if config else "")
    draft = Draft(file, [], length_unit=length_unit if length_unit in METRES else None)
    draft.time_unit = reader.time_unit or None
    # Such an id may be that of a whole street, which its links share.
    has_line_ids = len({row.text("line_id") for row in reader.rows}) == len(reader.rows)
    for at, row in enumerate(reader.rows):
        if (way := reader.way(row)) is None:
            draft.left_out_nodes |= {row.text("from"), row.text("to")}
            continue
        if has_line_ids:
            way.id = way.id or row.text("line_id")
        if shapes is not None:
            line = line_of(shapes[at])
            way.line = line[::-1] if line is not None and way.runs_backwards else line
        elif way.line is None and (shape := geometries.get(row.text("geometry_id"))):
            way.line = line_of_wkt(shape.text("geometry"), shape.place)
        draft.ways.append(way)
    reader.finish()
    draft.has_bare_speeds = reader.has_bare_speeds
    if "directed" not in links.fields:
        _settle_directions(draft.ways, report, has_directions=reader.has_directions)
    numbered_ids(draft.ways)
    return draft


def _settle_directions(ways: list[Way], report: Report, *, has_directions: bool) -> None:
    """Take a table that lists most roads both ways round for a list of directions."""
    pairs = {(way.from_node, way.to_node) for way in ways}
    lists_directions = 2 * sum((b, a) in pairs for a, b in pairs if a != b) > len(pairs)
    if lists_directions and has_directions:
        for way in ways:
            way.may_pair = not way.one_way
    elif lists_directions:
        report.add(Topic.ASSUMED, "each row is one direction, as most have an opposite; a `directed` column decides it")
        for way in ways:
            way.one_way = True
            way.may_pair = True
    elif not has_directions:
        report.add(Topic.ASSUMED, ALL_TWO_WAY)


def add_nodes(draft: Draft, nodes: Table) -> None:
    """Add a table's coordinates, zones and barriers to the draft. The table must have every node of its ways."""
    known: dict[str, Row] = {}
    for row in nodes.rows:
        if not (name := row.text("id")):
            raise row.error("the node has no id")
        if known.setdefault(name, row).cells != row.cells:
            raise row.error(f"node {name!r} has other values in {known[name].place}; keep one row")
        if point := point_of(row):
            draft.points[name] = point
    add_node_roles(draft, list(known.values()))
    for way in draft.ways:
        for node in (way.from_node, way.to_node):
            if node not in known:
                raise InputError(f"{way.place}: the table of nodes has no node {node!r}")


def add_node_roles(draft: Draft, rows: Sequence[Row]) -> None:
    """Add the centroids, zones and barriers among these nodes to the draft."""
    members: dict[str, list[str]] = defaultdict(list)
    for row in rows:
        name = row.text("id")
        zone = row.given("zone")
        if is_connector_class(row.text("type")) or row.choice("is_centroid", YES_NO):
            draft.centroids.add(name)
            draft.zones[zone or name] = name
        elif name == zone:
            draft.zones.setdefault(name, name)
        elif zone:
            members[zone].append(name)
        if "barrier" in row.cells and stops_cars(row.cells):
            draft.barriers.add(name)
    # Models put the nodes that lie in no zone into zone 0 or -1.
    settled = {"0", "-1", *draft.zones}
    draft.zone_members |= {zone: nodes for zone, nodes in members.items() if zone not in settled}
