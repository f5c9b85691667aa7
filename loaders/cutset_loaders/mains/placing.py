"""Puts the points of valves and pumps on the mains, and finds those that are links of their own."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from cutset_loaders.arrays import FloatArray
from cutset_loaders.gis.layers import LINES
from cutset_loaders.mains.features import Feature, Inventory
from cutset_loaders.mains.joining import Mains
from cutset_loaders.mains.plane import ON_LINE_M, Foot, Nearest, Plane, end_points, foot_on, lines_of
from cutset_loaders.report import Topic
from cutset_loaders.schema import JUNCTION

OFF_NODE_M = 0.005
"""A point this far from a node was not snapped to it."""
NAMED_REACH_M = 100.0
"""A valve farther than this from the pipe that it names has a wrong name."""
_CLOSE_CALL = 1.5
_PUMP_SPAN_M = 200.0


@dataclass(frozen=True)
class Spot:
    """Where a valve or a device stands."""

    feature: Feature
    node: int
    foot: Foot
    knows_line: bool
    """Whether it names its line, or is clearly nearer to it than to the node."""
    doubt: str | None = None


class Span(NamedTuple):
    """A pump between two loose ends."""

    feature: Feature
    start: int
    end: int


def as_points(features: Sequence[Feature]) -> list[Feature]:
    """Return the features, with each line replaced by its middle."""
    found = []
    for feature, dimension in zip(features, _dimensions(features), strict=True):
        if dimension == LINES:
            middle = shapely.line_interpolate_point(feature.shape, 0.5, normalized=True)
            found.append(replace(feature, shape=middle))
        else:
            found.append(feature)
    return found


def _dimensions(features: Sequence[Feature]) -> list[int]:
    return list(shapely.get_dimensions(np.array([feature.shape for feature in features], dtype=object)).tolist())


def take_links(inventory: Inventory, plane: Plane) -> list[Feature]:
    """Take out the valves and pumps that bridge a gap between pipes, and return them as lines."""
    links: dict[Feature, Feature] = {}
    features = [*inventory.valves, *inventory.pumps]
    if naming := [f for f in features if f.row.text("from_node") and f.row.text("to_node")]:
        links |= _between_named_nodes(naming, inventory)
    lines = [f for f, dimension in zip(features, _dimensions(features), strict=True) if dimension == LINES]
    if lines := [feature for feature in lines if feature not in links]:
        links |= {feature: feature for feature in _bridging(lines, inventory, plane)}
    inventory.valves = as_points([valve for valve in inventory.valves if valve not in links])
    inventory.pumps = as_points([pump for pump in inventory.pumps if pump not in links])
    return list(links.values())


def _between_named_nodes(features: list[Feature], inventory: Inventory) -> dict[Feature, Feature]:
    places: dict[str, Any] = {}
    wanted = {feature.row.text(end) for feature in features for end in ("from_node", "to_node")}
    for pipe in inventory.pipes:
        for column, vertex in (("from_node", 0), ("to_node", -1)):
            if pipe.row.text(column) in wanted:
                places[pipe.row.text(column)] = shapely.get_coordinates(pipe.shape)[vertex]
    for node in (*inventory.junctions, *inventory.sources, *inventory.tanks):
        if node.id in wanted and node.shape is not None:
            places[node.id] = np.array(node.point)
    found = {}
    for feature in features:
        start = places.get(feature.row.text("from_node"))
        end = places.get(feature.row.text("to_node"))
        if shapely.length(feature.shape) > 0 and shapely.get_dimensions(feature.shape) == LINES:
            if start is not None or end is not None:
                found[feature] = feature
        elif start is not None and end is not None:
            # Two nodes may share a place, and a line needs some length.
            found[feature] = replace(feature, shape=shapely.LineString([start, end + 1e-8 * (start == end).all()]))
    return found


def _bridging(features: list[Feature], inventory: Inventory, plane: Plane) -> list[Feature]:
    """The lines that fill a gap. One that lies along or across a pipe is only a symbol, which the pipe would bypass."""
    pipes = shapely.STRtree(lines_of([*inventory.pipes, *inventory.side_lines], plane)[0])
    lines, owners = lines_of(features, plane)
    middles = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    middle_gaps_m = Nearest.among(pipes, middles).gap_m
    end_gaps_m = Nearest.among(pipes, end_points(lines)).gap_m.reshape(-1, 2)
    # A valve may also lead on to another valve, so one end at a pipe is enough.
    bridges = middle_gaps_m > end_gaps_m.min(axis=1) + np.minimum(shapely.length(lines) / 4, ON_LINE_M)
    return [features[at] for at in np.unique(owners[bridges]).tolist()]


class OtherLines:
    """The lines that are no pipes of the network. A valve on one of them is not on the main beside it."""

    def __init__(self, inventory: Inventory, plane: Plane, points: FloatArray) -> None:
        features = [*inventory.side_lines, *inventory.dropped_lines]
        lines, owners = lines_of(features, plane)
        self._ids = [features[at].id for at in owners]
        self._known = set(self._ids)
        self._nearest = Nearest.among(shapely.STRtree(lines), points)

    def claim(self, at: int, feature: Feature, main_gap_m: float, within_m: float) -> str | None:
        """Return the id of the line that one of the points belongs to, or None if it may be on a main."""
        if feature.row.text("pipe") in self._known and main_gap_m > OFF_NODE_M:
            return feature.row.text("pipe")
        gap_m = self._nearest.gap_m[at]
        if gap_m <= within_m and _CLOSE_CALL * gap_m + 2 * OFF_NODE_M < main_gap_m:
            return str(self._ids[int(self._nearest.line[at])])
        return None

    def doubt(self, at: int, main_gap_m: float) -> str | None:
        """Return a doubt if one of the points is nearer to such a line than to its main, however slightly."""
        if self._nearest.gap_m[at] + OFF_NODE_M >= main_gap_m or not self._ids:
            return None
        line = self._ids[int(self._nearest.line[at])]
        return f"it is taken to be on a main, but line {line!r}, which is no main in service, is nearer"


def place(
    features: list[Feature], mains: Mains, inventory: Inventory, within_m: float
) -> tuple[list[Spot], list[Feature]]:
    """Return the spots of the features on the mains, which are cut there, and the features that are too far away."""
    topology = mains.topology
    points = mains.plane.points(features)
    nearest = Nearest.among(topology.tree, points)
    others = OtherLines(inventory, mains.plane, points)
    rivals = _rivals(mains, points, nearest, within_m)
    nodes_by_id = {node.id: at for at, node in mains.nodes.items()}
    spots = []
    too_far = []
    for at, (feature, point) in enumerate(zip(features, points, strict=True)):
        foot = nearest.foot(at)
        name = feature.row.text("pipe")
        named = foot_on(topology.lines, mains.lines_by_id[name], point) if name and name in mains.lines_by_id else None
        is_named = named is not None and named.gap_m <= max(NAMED_REACH_M, within_m)
        doubt = None
        if named and is_named:
            if foot.gap_m <= ON_LINE_M and named.gap_m > within_m:
                doubt = (
                    f"it names pipe {name!r}, {named.gap_m:.1f} m away, but is drawn on {mains.pipes[foot.line].id!r}"
                )
            foot = named
        elif line := others.claim(at, feature, foot.gap_m, within_m):
            mains.note(Topic.DROPPED, feature, f"it is on line {line!r}, which is no main in service", point)
            continue
        elif foot.gap_m > within_m:
            mains.note(Topic.DROPPED, feature, f"the nearest pipe is {foot.gap_m:,.2f} m away", point)
            too_far.append(feature)
            continue
        elif named:
            doubt = f"it names pipe {name!r}, {named.gap_m:,.0f} m away, and is taken to be on the nearest instead"
        else:
            doubt = others.doubt(at, foot.gap_m)
        node = nodes_by_id.get(feature.id, -1)
        is_node = node >= 0 and not is_named and np.hypot(*(topology.points[node] - point)) <= within_m
        # Ids repeat from layer to layer, so the node must also be on the valve's own line.
        if not is_node or all(station != node for _, station in topology.stations(foot.line)):
            node = mains.node_at(foot)
        is_off_node = np.hypot(*(topology.points[node] - point)) > foot.gap_m + OFF_NODE_M
        if not is_named and at in rivals:
            doubt = doubt or _close_call(mains, node, foot, rivals[at], point)
        spots.append(Spot(feature, node, foot, is_named or bool(is_off_node and not is_node), doubt))
        if foot.gap_m > ON_LINE_M:
            what = f"it is on pipe {mains.pipes[foot.line].id!r}, {foot.gap_m:.2f} m away"
            mains.note(Topic.SNAPPED, feature, what, point)
    return spots, too_far


def _rivals(mains: Mains, points: FloatArray, nearest: Nearest, within_m: float) -> dict[int, list[int]]:
    """For some points, the other lines that are about as near as the nearest."""
    near = np.flatnonzero(nearest.gap_m <= within_m)
    reach_m = _CLOSE_CALL * nearest.gap_m[near] + OFF_NODE_M
    rows, lines = mains.topology.tree.query(shapely.points(points[near]), predicate="dwithin", distance=reach_m)
    is_other = lines != nearest.line[near[rows]]
    found = defaultdict(list)
    for at, line in zip(near[rows[is_other]].tolist(), lines[is_other].tolist(), strict=True):
        found[at].append(line)
    return found


def _close_call(mains: Mains, node: int, foot: Foot, rivals: list[int], point: FloatArray) -> str | None:
    topology = mains.topology
    rivals = [line for line in rivals if all(station != node for _, station in topology.stations(line))]
    if not rivals:
        return None
    own_ends = topology.node_of_end[2 * foot.line : 2 * foot.line + 2].tolist()
    rival = foot_on(topology.lines, rivals, point)
    at_m, station = min(topology.stations(rival.line), key=lambda station: abs(station[0] - rival.along_m))
    # A pipe that only continues this one makes no difference.
    is_continuation = abs(at_m - rival.along_m) <= ON_LINE_M and station in own_ends
    if is_continuation and np.count_nonzero(topology.node_of_end == station) == 2:
        return None
    chosen = mains.pipes[foot.line].id
    return f"it is taken to be on pipe {chosen!r}, but {mains.pipes[rival.line].id!r} is about as near"


def take_spans(inventory: Inventory, mains: Mains) -> list[Span]:
    """Take out the pumps that stand between two loose ends, and return them with those ends."""
    topology = mains.topology
    if not inventory.pumps:
        return []
    dead = np.flatnonzero(topology.degrees() == 1)
    places = np.array(topology.points)[dead]
    points = mains.plane.points(inventory.pumps)
    nearest = Nearest.among(topology.tree, points)
    spans = []
    for at, pump in enumerate(inventory.pumps):
        gaps_m = np.hypot(*(places - points[at]).T)
        if len(dead) < 2 or pump.row.text("pipe") or np.isnan(points[at, 0]):
            continue
        first, second = np.argsort(gaps_m, kind="stable")[:2].tolist()
        is_on_pipe = nearest.gap_m[at] <= 20 * ON_LINE_M and nearest.gap_m[at] + ON_LINE_M < gaps_m[first]
        is_at_source = any(mains.nodes[n].kind != JUNCTION for n in [dead[first]] if n in mains.nodes)
        is_between = np.dot(places[first] - points[at], places[second] - points[at]) < 0
        is_paired = gaps_m[second] <= (_PUMP_SPAN_M if is_between and gaps_m[first] > ON_LINE_M else _PUMP_SPAN_M / 20)
        ends = [int(dead[first]), int(dead[second])]
        is_one_pipe = (np.sort(topology.node_of_end.reshape(-1, 2)) == sorted(ends)).all(axis=1).any()
        if is_paired and not (is_on_pipe or is_one_pipe or (is_at_source and gaps_m[first] <= ON_LINE_M)):
            spans.append(Span(pump, *ends))
            mains.note(Topic.SNAPPED, pump, "it joins the two nearest loose ends", points[at])
    taken = {span.feature for span in spans}
    inventory.pumps = [pump for pump in inventory.pumps if pump not in taken]
    return spans
