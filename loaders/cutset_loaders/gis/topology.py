"""Joins loose lines into a graph. Everything here is in a plane whose unit is the metre."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from cutset_loaders.network import BoolArray, FloatArray, IntArray

EXACT_M = 0.001
"""Points this close are the same point."""
_NEIGHBOURS = 12


@dataclass(frozen=True)
class Piece:
    line: int
    start: int
    end: int
    from_m: float
    to_m: float
    bends: FloatArray


class Topology:
    """Nodes at the lines' ends, and cuts along them. A line is whole until `pieces` is asked."""

    def __init__(self, lines: Any) -> None:
        self.lines, self.lengths = lines, shapely.length(lines)
        self.tree = shapely.STRtree(lines)
        ends = [shapely.get_coordinates(shapely.get_point(lines, at)) for at in (0, -1)]
        self.end_points: FloatArray = np.stack(ends, axis=1).reshape(-1, 2)
        """Line n starts at row 2n and ends at row 2n + 1."""
        self.node_of_end = np.zeros(len(self.end_points), dtype=np.int64)
        self.points: list[FloatArray] = []
        self.cuts: dict[int, list[tuple[float, int]]] = {}
        """For some lines, the nodes along them, each with its distance from the start."""

    def join_ends(self, tolerance_m: float, anchors: FloatArray, named: IntArray) -> None:
        """Makes the nodes. The first are the anchors, in order; an anchor without a place is NaN.

        `named` is the anchor that each end is known to belong to, or -1. Other ends join their nearest
        neighbours first. Two anchors never join, nor do the two ends of a short line.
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
        group = self._merged(group, points, count, *_neighbours(points, standing, tolerance_m), tolerance_m)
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
        boxes: dict[int, FloatArray] = {}

        def root(at: int) -> int:
            while parent[at] != at:
                parent[at] = parent[parent[at]]
                at = parent[at]
            return at

        for one, other in pairs[np.argsort(gaps, kind="stable")].tolist():
            a, b = root(int(group[one])), root(int(group[other]))
            if a == b or not apart.get(a, set()).isdisjoint(apart.get(b, ())):
                continue
            corners = np.vstack([boxes.get(a, points[one]), boxes.get(b, points[other])])
            box = np.array([corners.min(axis=0), corners.max(axis=0)])
            # Without this bound, a row of near ends would chain into one node.
            if np.hypot(*(box[1] - box[0])) <= 3 * tolerance_m:
                parent[b], boxes[a] = a, box
                apart[a] = apart.get(a, set()) | apart.pop(b, set())
        return np.array([root(at) for at in range(len(parent))])[group]

    def degrees(self) -> IntArray:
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
        self, tolerance_m: float, may_join: BoolArray, levels: IntArray | None = None
    ) -> Iterator[tuple[int, int, float]]:
        """Joins nodes to the lines that pass them, and yields each node, line and gap.

        A dead end reaches as far as the tolerance, to the nearest line only. Any other node must lie on the line.
        """
        points, degree = shapely.points(np.array(self.points)), self.degrees()
        nodes, lines = self.tree.query(points, predicate="dwithin", distance=max(tolerance_m, EXACT_M))
        ends = self.node_of_end.reshape(-1, 2)
        wanted = may_join[nodes] & (ends[lines] != nodes[:, None]).all(axis=1)
        if levels is not None:
            held = set(zip(self.node_of_end.tolist(), np.repeat(levels, 2).tolist(), strict=True))
            wanted &= np.array([pair in held for pair in zip(nodes, levels[lines], strict=True)], dtype=bool)
        nodes, lines = nodes[wanted], lines[wanted]
        gaps = shapely.distance(points[nodes], self.lines[lines])
        along = shapely.line_locate_point(self.lines[lines], points[nodes])
        far_end = dict(zip(self.node_of_end.tolist(), ends[:, ::-1].ravel().tolist(), strict=True))
        joined: set[int] = set()
        for at in np.argsort(gaps, kind="stable").tolist():
            node, line, gap_m = int(nodes[at]), int(lines[at]), float(gaps[at])
            is_inside = EXACT_M < along[at] < self.lengths[line] - EXACT_M
            # A stub that leaves this very line is near it all along, and must not be folded back onto it.
            is_stub = degree[node] == 1 and any(far_end[node] == other for _, other in self.stations(line))
            if is_inside and (gap_m <= EXACT_M or (degree[node] <= 1 and node not in joined and not is_stub)):
                self.cut(line, float(along[at]), node)
                joined.add(node)
                yield node, line, gap_m

    def join_crossings(self, levels: IntArray | None = None, *, only_at_vertices: bool = False) -> Iterator[int]:
        """Puts a node where lines of one level cross, and yields it."""
        one, other = self.tree.query(self.lines, predicate="intersects")
        wanted = (one < other) & (True if levels is None else levels[one] == levels[other])
        one, other = one[wanted], other[wanted]
        shapes = shapely.extract_unique_points(self.lines) if only_at_vertices else self.lines
        parts, pair = shapely.get_parts(shapely.intersection(shapes[one], shapes[other]), return_index=True)
        is_point = (shapely.get_type_id(parts) == 0) & ~shapely.is_empty(parts)
        parts, lines = parts[is_point], np.column_stack([one, other])[pair[is_point]]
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
        points, line_of = shapely.get_coordinates(self.lines, return_index=True)
        first = np.searchsorted(line_of, np.arange(len(self.lines) + 1)).tolist()
        ends, lengths, found = self.node_of_end.reshape(-1, 2).tolist(), self.lengths.tolist(), []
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
