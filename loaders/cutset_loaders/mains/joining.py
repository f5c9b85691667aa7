"""Joins a utility's mains into a graph, with its junctions and sources."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from cutset_loaders.arrays import BoolArray, FloatArray, IntArray
from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.topology import EXACT_M, Topology
from cutset_loaders.mains.features import Feature, Inventory
from cutset_loaders.mains.plane import ON_LINE_M, Foot, Nearest, Plane, lines_of
from cutset_loaders.report import Topic
from cutset_loaders.schema import JUNCTION, RESERVOIR, TANK
from cutset_loaders.vocabulary import Kind

_DRAWN_ONTO_M = 0.01
"""An end this near to a line was snapped onto it, and only rounding keeps them apart."""
_NEAR_MISS = 3
_NODE_KINDS = {Kind.SOURCE: RESERVOIR, Kind.TANK: TANK, Kind.JUNCTION: JUNCTION}


@dataclass
class NamedNode:
    """A node that the data gives an id."""

    id: str
    kind: str = JUNCTION
    feature: Feature | None = None
    twins: list[Feature] = field(default_factory=list)
    """Other features in its place, whose demand and customers it takes."""


class LooseEnd(NamedTuple):
    """A dead end, and the place on another line that it nearly meets."""

    node: int
    near: Foot


class Mains:
    """The lines of the pipes, and the nodes that join them."""

    def __init__(self, pipes: list[Feature], plane: Plane) -> None:
        self.plane = plane
        self._report = plane.report
        lines, owner = lines_of(pipes, plane)
        for at in np.setdiff1d(np.arange(len(pipes)), owner).tolist():
            self._report.add(Topic.DROPPED, f"{pipes[at].row.place} ({pipes[at].id}): it is no line, or has no length")
        if not len(lines):
            raise InputError("no pipe is left to build a network from; see which the filters drop")
        # A main that was drawn twice would carry water past the valves of its twin.
        first = np.unique(shapely.to_wkb(shapely.normalize(lines)), return_index=True)[1]
        twins = [at for at in np.setdiff1d(np.arange(len(lines)), first) if not pipes[owner[at]].row.text("from_node")]
        for at in twins:
            start = shapely.get_coordinates(lines[at])[0]
            self.note(Topic.DROPPED, pipes[owner[at]], "another pipe has the very same line", start)
        self.topology = Topology(np.delete(lines, twins))
        self.pipes = [pipes[at] for at in np.delete(owner, twins)]
        """The feature of each line."""
        self.nodes: dict[int, NamedNode] = {}
        self._is_named = np.zeros(0, dtype=bool)
        """The nodes that pipes name as their ends."""
        self._tolerance_m = 0.0

    def note(self, topic: Topic, feature: Feature, what: str, point: FloatArray) -> None:
        """Add a finding at a point of the plane."""
        feature.note(self._report, topic, what, point.tolist())

    @cached_property
    def lines_by_id(self) -> dict[str, list[int]]:
        """The lines of each pipe."""
        found = defaultdict(list)
        for line, pipe in enumerate(self.pipes):
            found[pipe.id].append(line)
        return dict(found)

    def join(self, inventory: Inventory, tolerance_m: float, join_crossings: bool) -> None:
        """Make the nodes, and join the lines at them."""
        topology = self.topology
        self._tolerance_m = tolerance_m
        anchors = self._anchors(inventory)
        named = self._named_ends(anchors)
        places = np.reshape(anchors, (-1, 2))
        fixed = topology.ends_on_lines(min(_DRAWN_ONTO_M, max(tolerance_m, EXACT_M)))
        topology.join_ends(max(tolerance_m, EXACT_M), places, self._the_right_way_round(named, places), fixed=fixed)
        self._note_moves(named)

        self._is_named = np.zeros(len(topology.points), dtype=bool)
        self._is_named[named[named >= 0]] = True
        may_join = ~np.isnan(np.array(topology.points)[:, 0])
        ending = self._ending()
        # Data that names its nodes has said what is joined, so such a node joins only a pipe that it lies on.
        tees = topology.join_tees(tolerance_m, may_join, on_line_m=_DRAWN_ONTO_M, may_reach=~self._is_named)
        for node, line, gap_m in list(tees):
            if joiner := self.pipes[ending[node]] if node in ending else self.nodes[node].feature:
                what = f"it joins the middle of pipe {self.pipes[line].id!r}, {gap_m:.2f} m away"
                self.note(Topic.SNAPPED, joiner, what, topology.points[node])
        if join_crossings:
            for node in list(topology.join_crossings()):
                self._report.add_at(Topic.SNAPPED, "crossing pipes are joined here", topology.points[node].tolist(), "")

    def _ending(self) -> dict[int, int]:
        """For each node at which lines end, one of them."""
        return {node: end // 2 for end, node in enumerate(self.topology.node_of_end.tolist())}

    def _anchors(self, inventory: Inventory) -> list[FloatArray]:
        """Make a node of each source, tank and junction that has a place of its own, and return those places."""
        features = [*inventory.sources, *inventory.tanks, *inventory.junctions]
        features = [f for f in features if not (f.row.text("node") or f.row.text("pipe"))]
        named = {pipe.row.text(end) for pipe in self.pipes for end in ("from_node", "to_node")} if features else set()
        anchors: list[FloatArray] = []
        by_id: dict[str, int] = {}
        by_place: dict[tuple[float, ...], int] = {}
        for feature, point in zip(features, self.plane.points(features), strict=True):
            place = tuple(point.round(2).tolist())
            same = by_id.get(feature.id)
            if same is not None and (feature.id in named or np.hypot(*(anchors[same] - point)) <= self._tolerance_m):
                self._merge(feature, same, point)
            elif place in by_place and feature.id not in named:
                self._merge(feature, by_place[place], point)
            else:
                by_id.setdefault(feature.id, len(anchors))
                by_place[place] = len(anchors)
                self.nodes[len(anchors)] = NamedNode(feature.id, _NODE_KINDS[feature.kind], feature)
                anchors.append(point)
        return anchors

    def _merge(self, feature: Feature, node: int, point: FloatArray) -> None:
        kept = self.nodes[node]
        kept.twins.append(feature)
        self.note(Topic.SNAPPED, feature, f"it is merged with {kept.kind} {kept.id!r}, in the same place", point)

    def _named_ends(self, anchors: list[FloatArray]) -> IntArray:
        """Return the anchor that each end names, or -1. A name that no feature has gets an anchor without a place."""
        by_id = {node.id: at for at, node in reversed(self.nodes.items())}
        named = np.full(2 * len(self.pipes), -1)
        for line, pipe in enumerate(self.pipes):
            for end, column, beside in ((0, "from_node", line - 1), (1, "to_node", line + 1)):
                name = pipe.row.text(column) and pipe.row.given(column)
                # A pipe of several lines names only its first and last ends.
                if not name or (0 <= beside < len(self.pipes) and self.pipes[beside] is pipe):
                    continue
                if name not in by_id:
                    by_id[name] = len(anchors)
                    self.nodes[len(anchors)] = NamedNode(name)
                    anchors.append(np.full(2, np.nan))
                named[2 * line + end] = by_id[name]
        return named

    def _the_right_way_round(self, named: IntArray, anchors: FloatArray) -> IntArray:
        """A line may be drawn against the order of its two nodes."""
        pairs = named.reshape(-1, 2).copy()
        both = np.flatnonzero((pairs >= 0).all(axis=1))
        ends = self.topology.end_points.reshape(-1, 2, 2)[both]
        as_drawn = np.linalg.norm(anchors[pairs[both]] - ends, axis=2).sum(axis=1)
        turned = np.linalg.norm(anchors[pairs[both][:, ::-1]] - ends, axis=2).sum(axis=1)
        backwards = both[2 * turned < as_drawn]
        pairs[backwards] = pairs[backwards][:, ::-1]
        return pairs.ravel()

    def _note_moves(self, named: IntArray) -> None:
        topology = self.topology
        gaps_m = np.hypot(*(topology.end_points - np.array(topology.points)[topology.node_of_end]).T)
        for end in np.flatnonzero(gaps_m > EXACT_M).tolist():
            goal = f"its node {self.nodes[topology.node_of_end[end]].id!r}" if named[end] >= 0 else "the next end"
            what = f"its end moved {gaps_m[end]:.2f} m to {goal}"
            self.note(Topic.SNAPPED, self.pipes[end // 2], what, topology.end_points[end])

    def loose_ends(self, accounted_for: set[int]) -> list[LooseEnd]:
        """Return the dead ends that nearly meet another pipe, and report them."""
        topology = self.topology
        is_dead: BoolArray = topology.degrees()[: len(self._is_named)] == 1
        dead = [node for node in np.flatnonzero(is_dead).tolist() if node not in accounted_for]
        points = shapely.points(np.array(topology.points)[dead])
        reach_m = max(self._tolerance_m, 0.1) * np.where(self._is_named[dead], 1, _NEAR_MISS)
        near, lines = topology.tree.query(points, predicate="dwithin", distance=reach_m)
        gaps_m = shapely.distance(points[near], topology.lines[lines])
        ending = self._ending()
        found: dict[int, LooseEnd] = {}
        for at in np.argsort(gaps_m, kind="stable").tolist():
            node = dead[near[at]]
            line = int(lines[at])
            own = {station for _, station in topology.stations(ending[node])}
            if node in found or not own.isdisjoint(station for _, station in topology.stations(line)):
                continue
            along_m = float(shapely.line_locate_point(topology.lines[line], points[near[at]]))
            found[node] = LooseEnd(node, Foot(line, float(gaps_m[at]), along_m))
            what = f"it ends {gaps_m[at]:.2f} m short of pipe {self.pipes[line].id!r}, and is not joined to it"
            self.note(Topic.LOOSE, self.pipes[ending[node]], what, topology.points[node])
        return list(found.values())

    def node_at(self, foot: Foot) -> int:
        """Return the node at a place on a line, which is cut there if it has none."""
        at_m, node = min(self.topology.stations(foot.line), key=lambda station: abs(station[0] - foot.along_m))
        return node if abs(at_m - foot.along_m) <= ON_LINE_M else self.topology.cut(foot.line, foot.along_m)

    def attach_strays(self, within_m: float) -> None:
        """Attach the sources and tanks that stand beside the mains, and merge or drop the junctions on no pipe."""
        topology = self.topology
        degree = topology.degrees()
        strays = {at: self.nodes.pop(at) for at in list(self.nodes) if not degree[at]}
        if not strays:
            return
        points = np.array([topology.points[at] for at in strays])
        nearest = Nearest.among(topology.tree, points)
        joined = np.flatnonzero(degree)
        gaps_m, closest = KDTree(np.array(topology.points)[joined]).query(np.nan_to_num(points, nan=1e12))
        far: list[InputError] = []
        lost = []
        for at, node in enumerate(strays.values()):
            assert node.feature
            foot = nearest.foot(at)
            if node.kind == JUNCTION and gaps_m[at] <= max(self._tolerance_m, EXACT_M):
                self._put(node, int(joined[closest[at]]), points[at])
            elif node.kind != JUNCTION and foot.gap_m <= within_m:
                self._put(node, self.node_at(foot), points[at])
                what = f"it feeds pipe {self.pipes[foot.line].id!r}, {foot.gap_m:.2f} m away"
                self.note(Topic.SNAPPED, node.feature, what, points[at])
            else:
                self.note(Topic.DROPPED, node.feature, f"the nearest pipe is {foot.gap_m:,.2f} m away", points[at])
                if node.kind != JUNCTION:
                    what = f"{node.id!r} is {foot.gap_m:,.0f} m from any pipe; move it, or raise source_distance_m"
                    far.append(node.feature.row.error(what))
                elif any(node.feature.row.text(name) not in ("", "0") for name in ("demand", "customers")):
                    lost.append(node.id)
        if far and all(node.kind == JUNCTION for node in self.nodes.values()):
            raise far[0]
        if far:
            self._report.add(Topic.ATTENTION, f"{len(far):,} sources or tanks are left out. {far[0]}")
        if lost:
            what = f"{len(lost):,} junctions with demand or customers are on no pipe, and are left out: {some(lost)}"
            self._report.add(Topic.ATTENTION, what)

    def _put(self, node: NamedNode, at: int, point: FloatArray) -> None:
        """Put a node where another may be. A source outranks a junction, and takes its customers."""
        assert node.feature
        present = self.nodes.get(at)
        if present and (node.kind == JUNCTION or present.kind == RESERVOIR):
            self._merge(node.feature, at, point)
            present.twins += node.twins
            return
        self.nodes[at] = node
        if present and present.feature:
            self._merge(present.feature, at, point)
            node.twins += present.twins

    def attach_named_sources(self, inventory: Inventory) -> None:
        """Attach the sources and tanks that name a node or a pipe."""
        degree = self.topology.degrees()
        by_id = {node.id: node for node in self.nodes.values()}
        for feature in (*inventory.sources, *inventory.tanks):
            node = feature.row.text("node")
            pipe = feature.row.text("pipe")
            if node in by_id:
                by_id[node].kind = _NODE_KINDS[feature.kind]
                by_id[node].feature = feature
            elif pipe in self.lines_by_id:
                line = self.lines_by_id[pipe][-1]
                ends = self.topology.node_of_end[2 * line : 2 * line + 2]
                self.nodes[int(ends[degree[ends].argmin()])] = NamedNode(feature.id, _NODE_KINDS[feature.kind], feature)
            elif node or pipe:
                raise feature.row.error(f"the network has no node or pipe {node or pipe!r}")

    def open_loops(self) -> None:
        """Cut each loop in two, as a pipe needs two different nodes."""
        ends = self.topology.node_of_end.reshape(-1, 2)
        for line in {*np.flatnonzero(ends[:, 0] == ends[:, 1]).tolist(), *self.topology.cuts}:
            for (from_m, a), (to_m, b) in pairwise(self.topology.stations(line)):
                if a == b:
                    self.topology.cut(line, (from_m + to_m) / 2)
