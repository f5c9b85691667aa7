"""Joins a utility's mains into a graph, and puts its sources and valves on it."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from cutset_loaders.errors import InputError
from cutset_loaders.gis.topology import EXACT_M, Topology, single_lines
from cutset_loaders.mains import headings
from cutset_loaders.mains.features import Feature
from cutset_loaders.mains.plane import Nearest, Plane
from cutset_loaders.network import FloatArray
from cutset_loaders.report import Topic
from cutset_loaders.schema import JUNCTION, RESERVOIR, TANK

_AT_NODE_M = 0.05
"""A point this near to a node along its pipe is at the node."""
_NEAR_MISS = 3
_PUMP_REACH_M = 200


@dataclass
class NamedNode:
    id: str
    kind: str = JUNCTION
    feature: Feature | None = None


@dataclass(frozen=True)
class PlacedValve:
    feature: Feature
    node: int
    line: int
    is_off_centre: bool
    """Whether it is clearly nearer to its line than to the node."""


class Mains:
    def __init__(self, pipes: list[Feature], plane: Plane) -> None:
        self.plane, self._report = plane, plane.report
        lines, owner = single_lines(plane.shapes([pipe.shape for pipe in pipes]))
        for at in np.setdiff1d(np.arange(len(pipes)), owner).tolist():
            self._report.add(Topic.DROPPED, f"{pipes[at].row.place} ({pipes[at].id}): it is no line, or has no length")
        # A main that was drawn twice would carry water past the valves of its twin.
        first = np.sort(np.unique(shapely.to_wkb(shapely.normalize(lines)), return_index=True)[1])
        twins = [at for at in np.setdiff1d(np.arange(len(lines)), first) if not pipes[owner[at]].row.text("from_node")]
        for at in twins:
            self._note(
                Topic.DROPPED,
                pipes[owner[at]],
                "another pipe has the very same line",
                shapely.get_coordinates(lines[at])[0],
            )
        if not len(lines):
            raise InputError("no pipe is left to build a network from; see which the filters drop")
        self.topology = Topology(np.delete(lines, twins))
        self.pipes = [pipes[at] for at in np.delete(owner, twins)]
        """The feature of each line."""
        self.nodes: dict[int, NamedNode] = {}

    def _note(self, topic: Topic, feature: Feature, what: str, point: FloatArray) -> None:
        self._report.add_at(topic, f"{feature.row.place} ({feature.id}): {what}", point.tolist(), feature.id)

    def join(self, points: dict[str, list[Feature]], tolerance_m: float, join_crossings: bool) -> None:
        """`points` holds the junctions, sources and tanks."""
        topology, anchors, row_of = self.topology, list[FloatArray](), dict[str, int]()
        for role, kind in (("sources", RESERVOIR), ("tanks", TANK), ("junctions", JUNCTION)):
            for feature, point in zip(points[role], self.plane.points(points[role]), strict=True):
                if feature.id not in row_of and not (feature.row.text("node") or feature.row.text("pipe")):
                    stated = headings.SOURCE_TYPES.get(feature.row.text("type").lower(), kind)
                    self.nodes[len(anchors)], row_of[feature.id] = NamedNode(feature.id, stated, feature), len(anchors)
                    anchors.append(point)
        named = np.full(2 * len(self.pipes), -1)
        for line, pipe in enumerate(self.pipes):
            is_first, is_last = (
                not 0 <= at < len(self.pipes) or self.pipes[at] is not pipe for at in (line - 1, line + 1)
            )
            for end, name, is_end in (
                (0, pipe.row.given("from_node"), is_first),
                (1, pipe.row.given("to_node"), is_last),
            ):
                if name and is_end:
                    if name not in row_of:
                        self.nodes[len(anchors)], row_of[name] = NamedNode(name), len(anchors)
                        anchors.append(np.full(2, np.nan))
                    named[2 * line + end] = row_of[name]
        places = np.reshape(anchors, (-1, 2))
        topology.join_ends(max(tolerance_m, EXACT_M), places, self._the_right_way_round(named, places))
        for end, node in enumerate(topology.node_of_end.tolist()):
            if (gap_m := float(np.hypot(*(topology.end_points[end] - topology.points[node])))) > EXACT_M:
                why = f"its node {self.nodes[node].id!r}" if named[end] >= 0 else "the next end"
                self._note(
                    Topic.SNAPPED,
                    self.pipes[end // 2],
                    f"its end moved {gap_m:.2f} m to {why}",
                    topology.end_points[end],
                )
        may_join = ~np.isnan(np.array(topology.points)[:, 0])
        may_join[named[named >= 0]] = False
        ending = dict(
            zip(topology.node_of_end.tolist(), np.repeat(np.arange(len(self.pipes)), 2).tolist(), strict=True)
        )
        for node, line, gap_m in list(topology.join_tees(tolerance_m, may_join)):
            if joiner := self.pipes[ending[node]] if node in ending else self.nodes[node].feature:
                what = f"it joins the middle of pipe {self.pipes[line].id!r}, {gap_m:.2f} m away"
                self._note(Topic.SNAPPED, joiner, what, topology.points[node])
        for node in list(topology.join_crossings()) if join_crossings else ():
            self._report.add_at(Topic.SNAPPED, "crossing pipes are joined here", topology.points[node].tolist(), "")
        self._note_near_misses(ending, may_join, tolerance_m)

    def _the_right_way_round(self, named: np.ndarray, anchors: FloatArray) -> np.ndarray:
        """A line may be drawn against the order of its two nodes."""
        pairs, ends = named.reshape(-1, 2).copy(), self.topology.end_points.reshape(-1, 2, 2)
        if (both := np.flatnonzero((pairs >= 0).all(axis=1))).size:
            as_drawn, turned = (
                np.linalg.norm(anchors[pairs[both][:, ::way]] - ends[both], axis=2).sum(axis=1) for way in (1, -1)
            )
            pairs[both[2 * turned < as_drawn]] = pairs[both[2 * turned < as_drawn]][:, ::-1]
        return pairs.ravel()

    def _note_near_misses(self, ending: dict[int, int], may_join: np.ndarray, tolerance_m: float) -> None:
        topology = self.topology
        dead = np.flatnonzero((topology.degrees()[: len(may_join)] == 1) & may_join)
        points = shapely.points(np.array(topology.points)[dead])
        near, lines = topology.tree.query(points, predicate="dwithin", distance=_NEAR_MISS * max(tolerance_m, 0.1))
        told = set()
        for at, line in zip(near.tolist(), lines.tolist(), strict=True):
            own = ending[int(dead[at])]
            if at not in told and {n for _, n in topology.stations(own)}.isdisjoint(
                n for _, n in topology.stations(line)
            ):
                told.add(at)
                gap_m = shapely.distance(points[at], topology.lines[line])
                what = f"it ends {gap_m:.2f} m short of pipe {self.pipes[line].id!r}"
                self._note(Topic.LOOSE, self.pipes[own], f"{what}, and is not joined to it", topology.points[dead[at]])

    def _node_at(self, line: int, along_m: float) -> int:
        at_m, node = min(self.topology.stations(line), key=lambda station: abs(station[0] - along_m))
        return node if abs(at_m - along_m) <= _AT_NODE_M else self.topology.cut(line, along_m)

    def attach_sources(self, points: dict[str, list[Feature]], within_m: float) -> None:
        """Those that name a node or a pipe, and those that stand beside the mains. Other stray nodes are dropped."""
        degree, topology = self.topology.degrees(), self.topology
        stray = [(at, self.nodes.pop(at)) for at in list(self.nodes) if not degree[at]]
        nearest = Nearest.among(topology.tree, np.reshape([topology.points[at] for at, _ in stray], (-1, 2)))
        for (at, node), line, gap_m, along_m in zip(
            stray, nearest.line.tolist(), nearest.gap_m, nearest.along_m, strict=True
        ):
            assert node.feature
            if node.kind == JUNCTION:
                self._note(Topic.DROPPED, node.feature, f"the nearest pipe is {gap_m:,.2f} m away", topology.points[at])
            elif gap_m > within_m:
                raise node.feature.row.error(
                    f"{node.id!r} is {gap_m:,.0f} m from any pipe; move it, or raise source_distance_m"
                )
            else:
                self.nodes[self._node_at(line, along_m)] = node
                self._note(
                    Topic.SNAPPED,
                    node.feature,
                    f"it feeds pipe {self.pipes[line].id!r}, {gap_m:.2f} m away",
                    topology.points[at],
                )
        by_id = {node.id: node for node in self.nodes.values()}
        line_of = {pipe.id: line for line, pipe in enumerate(self.pipes)}
        for role, kind in (("sources", RESERVOIR), ("tanks", TANK)):
            for feature in points[role]:
                if (name := feature.row.text("node")) in by_id:
                    by_id[name].kind, by_id[name].feature = kind, feature
                elif (line := line_of.get(feature.row.text("pipe"), -1)) >= 0:
                    ends = topology.node_of_end[2 * line : 2 * line + 2]
                    self.nodes[int(ends[degree[ends].argmin()])] = NamedNode(feature.id, kind, feature)
                elif name or feature.row.text("pipe"):
                    raise feature.row.error(f"the network has no node or pipe {name or feature.row.text('pipe')!r}")

    def place_valves(self, valves: list[Feature], tolerance_m: float) -> list[PlacedValve]:
        points, found = self.plane.points(valves), []
        nearest, by_id = Nearest.among(self.topology.tree, points), {node.id: at for at, node in self.nodes.items()}
        for valve, point, line, gap_m, along_m in zip(
            valves, points, nearest.line.tolist(), nearest.gap_m, nearest.along_m, strict=True
        ):
            if gap_m > tolerance_m:
                self._note(Topic.DROPPED, valve, f"the nearest pipe is {gap_m:,.2f} m away", point)
                continue
            node = by_id.get(valve.id, -1)
            if node < 0 or np.hypot(*(self.topology.points[node] - point)) > tolerance_m:
                node = self._node_at(line, float(along_m))
            off_m = float(np.hypot(*(self.topology.points[node] - point)))
            found.append(PlacedValve(valve, node, line, off_m > gap_m + _AT_NODE_M / 2))
            if gap_m > _AT_NODE_M:
                self._note(Topic.SNAPPED, valve, f"it is on pipe {self.pipes[line].id!r}, {gap_m:.2f} m away", point)
        return found

    def pump_ends(self, pumps: list[Feature]) -> list[tuple[Feature, int, int]]:
        """A pump joins the nodes that it names, or else the two loose ends beside it."""
        by_id, found = {node.id: at for at, node in self.nodes.items()}, []
        for pump, centre in zip(pumps, self.plane.points(pumps), strict=True):
            ends = [by_id.get(pump.row.text(name), -1) for name in ("from_node", "to_node")]
            if min(ends) < 0 and (ends := self._loose_ends_at(pump)):
                self._note(Topic.SNAPPED, pump, "it joins the two nearest loose ends, in a guessed direction", centre)
            if ends:
                found.append((pump, ends[0], ends[1]))
            else:
                self._note(Topic.DROPPED, pump, "it is on a pipe, or no two loose ends are beside it", centre)
        return found

    def _loose_ends_at(self, pump: Feature) -> list[int]:
        topology, corners = self.topology, shapely.get_coordinates(self.plane.shapes([pump.shape]))
        dead = np.flatnonzero(topology.degrees() == 1)
        if len(dead) < 2 or not len(corners):
            return []
        to_first, to_last = (np.hypot(*(np.array(topology.points)[dead] - corner).T) for corner in corners[[0, -1]])
        first = int(to_first.argmin())
        to_last[first] = np.inf
        is_on_pipe = Nearest.among(topology.tree, corners[:1]).gap_m[0] < _AT_NODE_M < to_first[first]
        if is_on_pipe or to_last.min() > _PUMP_REACH_M:
            return []
        ends = [int(dead[first]), int(dead[to_last.argmin()])]
        # A point has no direction, so it pumps away from the nearest reservoir.
        sources = [topology.points[at] for at, node in self.nodes.items() if node.kind == RESERVOIR]
        away = {end: min((math.dist(topology.points[end], point) for point in sources), default=0) for end in ends}
        return sorted(ends, key=away.__getitem__) if len(corners) == 1 else ends

    def open_loops(self) -> None:
        """A pipe needs two different nodes."""
        ends = self.topology.node_of_end.reshape(-1, 2)
        for line in {*np.flatnonzero(ends[:, 0] == ends[:, 1]).tolist(), *self.topology.cuts}:
            stations = self.topology.stations(line)
            for (from_m, a), (to_m, b) in pairwise(stations):
                if a == b:
                    self.topology.cut(line, (from_m + to_m) / 2)
