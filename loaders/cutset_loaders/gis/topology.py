"""Joins loose lines into a graph. Everything here is in a plane whose unit is the metre."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from cutset_loaders.arrays import BoolArray, FloatArray, IntArray

EXACT_M = 0.001
"""Points this close are the same point."""
_NEIGHBOURS = 12
_CLEARANCE = 200
"""An end was drawn onto a line if it is this many times nearer to the line than to the line's ends."""


@dataclass(frozen=True)
class Piece:
    """The part of a line between two neighbouring nodes."""

    line: int
    start: int
    end: int
    from_m: float
    to_m: float
    bends: FloatArray


class _Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    @classmethod
    def at(cls, x: float, y: float) -> "_Box":
        return cls(x, y, x, y)

    def around(self, other: "_Box") -> "_Box":
        """Return the box that holds both."""
        west = min(self.west, other.west)
        south = min(self.south, other.south)
        return _Box(west, south, max(self.east, other.east), max(self.north, other.north))

    @property
    def diagonal(self) -> float:
        return math.hypot(self.east - self.west, self.north - self.south)


class Topology:
    """Nodes at the lines' ends, and cuts along them. A line is whole until `pieces` is asked."""

    def __init__(self, lines: Any) -> None:
        self.lines = lines
        self.lengths = shapely.length(lines)
        self.tree = shapely.STRtree(lines)
        ends = [shapely.get_coordinates(shapely.get_point(lines, at)) for at in (0, -1)]
        self.end_points: FloatArray = np.stack(ends, axis=1).reshape(-1, 2)
        """Line n starts at row 2n and ends at row 2n + 1."""
        self.node_of_end = np.zeros(len(self.end_points), dtype=np.int64)
        self.points: list[FloatArray] = []
        self.cuts: dict[int, list[tuple[float, int]]] = {}
        """For some lines, the nodes along them, each with its distance from the start."""

    def ends_on_lines(self, within_m: float) -> BoolArray:
        """Return the ends that lie on another line, clear of that line's own ends."""
        points = shapely.points(self.end_points)
        ends, lines = self.tree.query(points, predicate="dwithin", distance=within_m)
        is_other = lines != ends // 2
        ends = ends[is_other]
        lines = lines[is_other]
        along_m = shapely.line_locate_point(self.lines[lines], points[ends])
        clearance_m = np.minimum(along_m, self.lengths[lines] - along_m)
        gaps_m = shapely.distance(points[ends], self.lines[lines])
        is_clear = clearance_m > np.maximum(within_m, _CLEARANCE * gaps_m)
        lying = list(zip(ends[is_clear].tolist(), lines[is_clear].tolist(), strict=True))
        # Two lines that overshoot each other's ends are meant to meet end to end.
        pairs = {(end // 2, line) for end, line in lying}
        found = np.zeros(len(points), dtype=bool)
        found[[end for end, line in lying if (line, end // 2) not in pairs]] = True
        return found

    def join_ends(
        self, tolerance_m: float, anchors: FloatArray, named: IntArray, *, fixed: BoolArray | None = None
    ) -> None:
        """Makes the nodes. The first are the anchors, in order; an anchor without a place is NaN.

        `named` is the anchor that each end is known to belong to, or -1. Other ends join their nearest
        neighbours first. Two anchors never join, nor do the two ends of a short line. A `fixed` end joins only
        what is in its very place.
        """
        count = len(anchors)
        points = np.vstack([anchors, self.end_points])
        free = np.flatnonzero(~np.isnan(points[:, 0]))
        exact = _neighbours(points, free, EXACT_M)[0]
        exact = exact[(exact >= count).all(axis=1) & (np.append(np.full(count, 0), named)[exact] < 0).all(axis=1)]
        ties = np.vstack([exact, np.column_stack([named, count + np.arange(len(named))])[named >= 0]])
        group = connected_components(coo_array((np.ones(len(ties)), ties.T), shape=(len(points),) * 2))[1]
        # One point stands for all that coincide, so that a crowded junction does not hide its neighbours.
        standing = free[np.unique(np.column_stack([group[free], points[free].round(3)]), axis=0, return_index=True)[1]]
        pairs, gaps = _neighbours(points, standing, tolerance_m)
        if fixed is not None:
            may_move = ~np.append(np.zeros(count, dtype=bool), fixed)[pairs].any(axis=1) | (gaps <= EXACT_M)
            pairs = pairs[may_move]
            gaps = gaps[may_move]
        group = self._merged(group, points, count, pairs, gaps, tolerance_m)
        _, first, label = np.unique(group, return_index=True, return_inverse=True)
        node = np.argsort(np.argsort(first))[label]
        self.node_of_end = node[count:]
        # A node stands at its anchor, or else on the end that is nearest the middle of its ends.
        sizes = np.maximum(np.bincount(self.node_of_end, minlength=len(first)), 1)
        middle = np.column_stack([np.bincount(self.node_of_end, v, len(first)) / sizes for v in self.end_points.T])
        order = np.argsort(-np.hypot(*(self.end_points - middle[self.node_of_end]).T), kind="stable")
        middle[self.node_of_end[order]] = self.end_points[order]
        middle[:count] = np.where(np.isnan(anchors), middle[:count], anchors)
        self.points = list(middle)

    def _merged(
        self, group: IntArray, points: FloatArray, anchors: int, pairs: IntArray, gaps: FloatArray, tolerance_m: float
    ) -> IntArray:
        parent = list(range(group.max() + 1))
        apart: dict[int, set[int]] = {}
        """What a group may hold only once: -1 for an anchor, and the number of each line that is no loop."""
        for at in group[:anchors].tolist():
            apart[at] = {-1}
        touched = np.isin(group[anchors:], group[pairs])
        is_open = np.repeat(self.lengths < 10 * max(tolerance_m, EXACT_M), 2)
        for end in np.flatnonzero(touched & is_open).tolist():
            apart.setdefault(int(group[anchors + end]), set()).add(end // 2)
        boxes: dict[int, _Box] = {}

        def root(at: int) -> int:
            while parent[at] != at:
                parent[at] = parent[parent[at]]
                at = parent[at]
            return at

        groups = group.tolist()
        places = points.tolist()
        for one, other in pairs[np.argsort(gaps, kind="stable")].tolist():
            a = root(groups[one])
            b = root(groups[other])
            if a == b or not apart.get(a, set()).isdisjoint(apart.get(b, ())):
                continue
            box = (boxes.get(a) or _Box.at(*places[one])).around(boxes.get(b) or _Box.at(*places[other]))
            # Without this bound, a row of near ends would chain into one node.
            if box.diagonal <= 3 * tolerance_m:
                parent[b] = a
                boxes[a] = box
                if b in apart:
                    apart[a] = apart.get(a, set()) | apart.pop(b)
        return np.array([root(at) for at in range(len(parent))])[group]

    def degrees(self) -> IntArray:
        """Return how many pieces meet at each node."""
        cut = [node for cuts in self.cuts.values() for _, node in cuts]
        return np.bincount([*self.node_of_end, *cut, *cut], minlength=len(self.points))

    def cut(self, line: int, along_m: float, node: int | None = None) -> int:
        """Splits a line at a node; by default, a new one on it."""
        if node is None:
            node = len(self.points)
            self.points.append(shapely.get_coordinates(shapely.line_interpolate_point(self.lines[line], along_m))[0])
        self.cuts.setdefault(line, []).append((along_m, node))
        return node

    def stations(self, line: int) -> list[tuple[float, int]]:
        """The nodes of a line from its start, with their distances."""
        start, end = self.node_of_end[2 * line : 2 * line + 2].tolist()
        return [(0.0, start), *sorted(self.cuts.get(line, ())), (float(self.lengths[line]), end)]

    def join_tees(
        self,
        tolerance_m: float,
        may_join: BoolArray,
        levels: IntArray | None = None,
        *,
        on_line_m: float = EXACT_M,
        may_reach: BoolArray | None = None,
    ) -> Iterator[tuple[int, int, float]]:
        """Joins nodes to the lines that pass them, and yields each node, line and gap.

        A dead end reaches as far as the tolerance, to the nearest line only, unless `may_reach` denies it that.
        Any other node must lie on the line, within `on_line_m`.
        """
        points = shapely.points(np.array(self.points))
        degree = self.degrees()
        reaches = degree <= 1 if may_reach is None else (degree <= 1) & may_reach
        nodes, lines = self.tree.query(points, predicate="dwithin", distance=max(tolerance_m, EXACT_M))
        ends = self.node_of_end.reshape(-1, 2)
        wanted = may_join[nodes] & (ends[lines] != nodes[:, None]).all(axis=1)
        if levels is not None:
            held = set(zip(self.node_of_end.tolist(), np.repeat(levels, 2).tolist(), strict=True))
            wanted &= np.array([pair in held for pair in zip(nodes, levels[lines], strict=True)], dtype=bool)
        nodes = nodes[wanted]
        lines = lines[wanted]
        gaps = shapely.distance(points[nodes], self.lines[lines])
        along = shapely.line_locate_point(self.lines[lines], points[nodes])
        far_end = dict(zip(self.node_of_end.tolist(), ends[:, ::-1].ravel().tolist(), strict=True))
        joined: set[int] = set()
        for at in np.argsort(gaps, kind="stable").tolist():
            node = int(nodes[at])
            line = int(lines[at])
            gap_m = float(gaps[at])
            is_inside = EXACT_M < along[at] < self.lengths[line] - EXACT_M
            # A stub that leaves this very line is near it all along, and must not be folded back onto it.
            is_stub = degree[node] == 1 and any(far_end[node] == other for _, other in self.stations(line))
            lies_on = gap_m <= EXACT_M or (gap_m <= on_line_m and node not in joined and not is_stub)
            if is_inside and (lies_on or (reaches[node] and node not in joined and not is_stub)):
                self.cut(line, float(along[at]), node)
                joined.add(node)
                yield node, line, gap_m

    def join_crossings(self, levels: IntArray | None = None, *, only_at_vertices: bool = False) -> Iterator[int]:
        """Puts a node where lines of one level cross, and yields it."""
        one, other = self.tree.query(self.lines, predicate="intersects")
        wanted = (one < other) & (True if levels is None else levels[one] == levels[other])
        one = one[wanted]
        other = other[wanted]
        shapes = shapely.extract_unique_points(self.lines) if only_at_vertices else self.lines
        parts, pair = shapely.get_parts(shapely.intersection(shapes[one], shapes[other]), return_index=True)
        is_point = (shapely.get_type_id(parts) == 0) & ~shapely.is_empty(parts)
        parts = parts[is_point]
        lines = np.column_stack([one, other])[pair[is_point]]
        along = shapely.line_locate_point(self.lines[lines], parts[:, None])
        inside = ((along > EXACT_M) & (along < self.lengths[lines] - EXACT_M)).all(axis=1)
        for both, places in zip(lines[inside].tolist(), along[inside].tolist(), strict=True):
            there = [
                next((node for at_m, node in self.stations(line) if abs(at_m - along_m) <= EXACT_M), None)
                for line, along_m in zip(both, places, strict=True)
            ]
            node = next((found for found in there if found is not None), None)
            for line, along_m, found in zip(both, places, there, strict=True):
                node = self.cut(line, along_m, node) if found is None else node
            if node is not None and None in there:
                yield node

    def pieces(self) -> list[Piece]:
        """Return the lines as they are cut, in their order and each from its start."""
        points, line_of = shapely.get_coordinates(self.lines, return_index=True)
        first = np.searchsorted(line_of, np.arange(len(self.lines) + 1)).tolist()
        ends = self.node_of_end.reshape(-1, 2).tolist()
        lengths = self.lengths.tolist()
        found = []
        for line, (start, end) in enumerate(ends):
            vertices = points[first[line] : first[line + 1]]
            if line not in self.cuts:
                found.append(Piece(line, start, end, 0.0, lengths[line], vertices[1:-1]))
                continue
            along = np.append(0, np.cumsum(np.hypot(*np.diff(vertices, axis=0).T)))
            stations = self.stations(line)
            for (from_m, a), (to_m, b) in pairwise(stations):
                bends = vertices[(along > from_m + EXACT_M) & (along < to_m - EXACT_M)]
                found.append(Piece(line, a, b, from_m, to_m, bends))
        return found


def _neighbours(points: FloatArray, among: IntArray, within_m: float) -> tuple[IntArray, FloatArray]:
    """Pairs of near points with their gaps. Each has only a few, so that a heap of points cannot square the work."""
    if not len(among):
        return np.zeros((0, 2), dtype=np.int64), np.zeros(0)
    gaps, near = KDTree(points[among]).query(points[among], _NEIGHBOURS, distance_upper_bound=within_m + 1e-9)
    rows, columns = np.nonzero(np.isfinite(gaps) & (near != np.arange(len(among))[:, None]))
    return among[np.column_stack([rows, near[rows, columns]])], gaps[rows, columns]


def single_lines(shapes: Any) -> tuple[Any, IntArray]:
    """The lines of these features, with each one's feature. Parts that continue one another are one line."""
    shapes = shapes.copy()
    several = (shapely.get_type_id(shapes) == 5) & (shapely.get_num_geometries(shapes) > 1)
    shapes[several] = shapely.line_merge(shapes[several], directed=True)
    parts, feature = shapely.get_parts(shapes, return_index=True)
    is_line = (shapely.get_type_id(parts) == 1) & (shapely.length(parts) > 0)
    return parts[is_line], feature[is_line]
