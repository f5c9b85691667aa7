"""Joins customers and hydrants to the pipe that each names, else by its service line, else to the nearest main."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from cutset_loaders.arrays import FloatArray
from cutset_loaders.assets.connection_tables import customer_values, other_columns
from cutset_loaders.assets.connections import with_more_customers, with_more_hydrants
from cutset_loaders.assets.pipe_positions import Misfit, PipePositions
from cutset_loaders.errors import InputError
from cutset_loaders.mains.checks import without_source
from cutset_loaders.mains.drawn import DrawnLinks
from cutset_loaders.mains.features import Feature, Inventory, joined_doubts
from cutset_loaders.mains.plane import ON_LINE_M, Foot, Nearest, Plane, foot_on
from cutset_loaders.mains.service_lines import ServiceLines
from cutset_loaders.mains.valve_rows import SHUTTING
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import PIPE
from cutset_loaders.vocabulary import Kind
from cutset_loaders.vocabulary.meanings import marks_critical

Values = dict[str, Any]

_TRUNK_MM = 400
"""A main this wide is a trunk, unless its type says that it is for distribution."""
_AT_LINE_M = 3.0
_NEAR_LINE_M = 15.0
"""A service line often stops at the wall, while its customer's point is in the middle of the house."""
_USUAL_REACH_M = 50.0
_CLOSE_CALL = 1.2


class _Join(NamedTuple):
    foot: Foot
    joined_by: str
    doubt: str | None = None


class Connector:
    """Connects points to the pipes of a network."""

    def __init__(
        self, network: WaterNetwork, plane: Plane, inventory: Inventory, tolerance_m: float, within_m: float
    ) -> None:
        self._plane = plane
        self._within_m = within_m
        self._nodes = set(network.nodes["id"])
        self._positions = PipePositions(network)
        # A check valve that was drawn as a point is a pipe without a parent, and serves nobody.
        has_parent = network.links["parent_id"].notna().to_numpy()
        self._pipes = DrawnLinks(network, plane, has_parent if has_parent.any() else network.links_of(PIPE))
        self._mains = np.flatnonzero(~self._trunks(inventory))
        self._main_tree = shapely.STRtree(self._pipes.lines[self._mains])
        self._is_fed = ~np.asarray(without_source(network)[network.ends[self._pipes.links.index]].all(axis=1))
        serving = [line for line in inventory.side_lines if line.kind != Kind.OTHER_LINE]
        self._side = ServiceLines(serving, plane, self._pipes.tree, tolerance_m)
        self._side_by_id = {feature.id: line for line, feature in enumerate(self._side.features)}
        self._valves = [valve for valve in inventory.valves if valve.kind in SHUTTING and valve.shape is not None]
        self._valve_tree = shapely.STRtree(shapely.points(plane.points(self._valves)))

    def _trunks(self, inventory: Inventory) -> np.ndarray:
        trunks = {pipe.id for pipe in inventory.pipes if pipe.kind == Kind.TRUNK}
        is_stated = np.array([parent in trunks for parent in self._pipes.parents], dtype=bool)
        # Where the data marks its trunks, it is believed about the other mains too.
        return is_stated if is_stated.any() else (self._pipes.links["diameter_mm"] >= _TRUNK_MM).to_numpy(bool)

    def with_customers(self, network: WaterNetwork, customers: Sequence[Feature], report: Report) -> WaterNetwork:
        """Return the network with these customers. One point is one customer, unless it has a count."""
        places = self._places(customers, "customers", report)
        rows = [place | _customer_values(customer, report) for customer, place in places.items()]
        return with_more_customers(network, rows, report) if rows else network

    def with_hydrants(self, network: WaterNetwork, hydrants: Sequence[Feature], report: Report) -> WaterNetwork:
        """Return the network with these hydrants."""
        rows = []
        for hydrant, place in self._places(hydrants, "hydrants", report).items():
            rows.append(place | {"location": hydrant.row.given("location"), "extra": other_columns(hydrant.row)})
        return with_more_hydrants(network, rows, report) if rows else network

    def counted_on_lines(self) -> list[Feature]:
        """Return a customer for each service line that has a count of its own."""
        counted = [line for line in dict.fromkeys(self._side.features) if line.row.text("customers") not in ("", "0")]
        return [replace(line, row=replace(line.row, cells=_as_served_by(line))) for line in counted]

    def _places(self, features: Sequence[Feature], what: str, report: Report) -> dict[Feature, Values]:
        points = self._plane.points(features)
        shapes = self._plane.shapes([feature.shape for feature in features])
        to_any = Nearest.among(self._pipes.tree, points)
        to_main = Nearest.among(self._main_tree, points)
        side_lines = self._side_lines_at(features, shapes, to_any)
        places = {}
        wrong_names = 0
        for at, feature in enumerate(features):
            x, y = feature.point
            place = self._named_place(feature, points[at])
            if place is None:
                wrong_names += bool(feature.row.text("pipe")) and feature.row.text("pipe") not in self._side_by_id
                join = self._by_service_line(feature, points[at], side_lines.get(at), to_any.foot(at))
                join = join or self._by_distance(feature, points[at], to_any.foot(at), to_main.foot(at))
                place = join and self._values(self._on_fed_main(join, points[at]))
            if place:
                places[feature] = place | {"id": feature.id, "x": x, "y": y}
            elif feature.shape is None:
                feature.note(report, Topic.MISFIT, "it has no geometry, and the network has no such pipe or node")
            else:
                feature.note(report, Topic.DROPPED, f"the nearest pipe is {to_any.gap_m[at]:,.2f} m away")
        _summarise(list(places.values()), len(features), wrong_names, what, report)
        return places

    def _named_place(self, feature: Feature, point: FloatArray) -> Values | None:
        name = feature.row.text("pipe")
        if name in self._pipes.by_id and not np.isnan(point[0]):
            foot = foot_on(self._pipes.lines, self._pipes.by_id[name], point)
            doubt = f"it names pipe {name!r}, which is {foot.gap_m:,.0f} m away"
            return self._values(_Join(foot, "named", doubt if foot.gap_m > self._within_m else None))
        try:
            link, _ = self._positions.at(name, None)
        except Misfit:
            node = feature.row.text("node")
            return {"node": node, "joined_by": "named"} if node in self._nodes else None
        return {"link": link, "joined_by": "named"}

    def _side_lines_at(self, features: Sequence[Feature], shapes: Any, to_main: Nearest) -> dict[int, Foot]:
        """For some features, the service line that ends nearest to it, if that is nearer than any main."""
        side = self._side
        rows, ends = shapely.STRtree(shapely.points(side.ends)).query(
            shapes, predicate="dwithin", distance=_NEAR_LINE_M
        )
        gaps_m = shapely.distance(shapes[rows], shapely.points(side.ends[ends]))
        # A meter may stand anywhere along its line.
        on_rows, on_lines = side.tree.query(shapes, predicate="dwithin", distance=ON_LINE_M)
        candidates = list(zip(gaps_m.tolist(), rows.tolist(), (ends // 2).tolist(), strict=True))
        candidates += [(ON_LINE_M, at, line) for at, line in zip(on_rows.tolist(), on_lines.tolist(), strict=True)]
        found: dict[int, Foot] = {}
        for gap_m, at, line in sorted(candidates):
            is_its_sort = (side.features[line].kind == Kind.HYDRANT_LINE) == (features[at].kind == Kind.HYDRANT)
            is_plausible = gap_m <= ON_LINE_M or ((is_its_sort or gap_m <= _AT_LINE_M) and gap_m < to_main.gap_m[at])
            if at not in found and is_plausible and line in side.parent:
                found[at] = Foot(line, gap_m, 0.0)
        return found

    def _by_service_line(self, feature: Feature, point: FloatArray, near: Foot | None, to_any: Foot) -> _Join | None:
        for column in ("service_line", "pipe"):
            line = self._side_by_id.get(feature.row.text(column))
            if line is not None and (tap := self._side.tap(line, point)):
                return _Join(tap, "service_line")
        if near is None or (tap := self._side.tap(near.line, point)) is None:
            return None
        if near.gap_m > _AT_LINE_M and tap.line != to_any.line:
            name = self._side.features[near.line].id
            return _Join(
                tap, "service_line", f"it is taken to draw from line {name!r}, which ends {near.gap_m:.0f} m away"
            )
        return _Join(tap, "service_line")

    def _by_distance(self, feature: Feature, point: FloatArray, to_any: Foot, to_main: Foot) -> _Join | None:
        if to_any.gap_m > self._within_m:
            return None
        ids = self._pipes.ids
        # A hydrant stands close to its main, whatever that is, and so does anything that is drawn on one.
        reach_m = min(self._within_m, _NEAR_LINE_M) if feature.kind == Kind.HYDRANT else self._within_m
        if to_main.gap_m > reach_m or to_any.gap_m <= ON_LINE_M:
            return _Join(to_any, "nearest", self._close_call(point, to_any, self._pipes.tree, None))
        foot = to_main._replace(line=int(self._mains[to_main.line]))
        if foot.gap_m > max(_USUAL_REACH_M, 2 * to_any.gap_m):
            doubt = f"it is taken to draw from {ids[foot.line]!r}, though trunk main {ids[to_any.line]!r} is nearer"
            return _Join(foot, "nearest", doubt)
        return _Join(foot, "nearest", self._close_call(point, foot, self._main_tree, self._mains))

    def _on_fed_main(self, join: _Join, point: FloatArray) -> _Join:
        """Return the join, or one to a main nearby if it is a guess at a pipe that no shut-off could ever dry."""
        if join.joined_by != "nearest" or self._is_fed[join.foot.line] or join.foot.gap_m <= ON_LINE_M:
            return join
        reach_m = min(self._within_m, _USUAL_REACH_M)
        near = self._pipes.tree.query(shapely.Point(point), predicate="dwithin", distance=reach_m)
        if not self._is_fed[near].any():
            return join
        foot = foot_on(self._pipes.lines, near[self._is_fed[near]].tolist(), point)
        ids = self._pipes.ids
        doubt = f"it is taken to draw from {ids[foot.line]!r}, as the nearer {ids[join.foot.line]!r} has no source"
        return _Join(foot, "nearest", doubt)

    def _close_call(self, point: FloatArray, foot: Foot, tree: Any, lines: np.ndarray | None) -> str | None:
        pipes = self._pipes
        shape = shapely.Point(point)
        near = tree.query(shape, predicate="dwithin", distance=_CLOSE_CALL * foot.gap_m + ON_LINE_M)
        for line in sorted((near if lines is None else lines[near]).tolist()):
            if line == foot.line:
                continue
            # A pipe whose nearest place is its end only leads on from this one, or away from the point.
            if ON_LINE_M < shapely.line_locate_point(pipes.lines[line], shape) < pipes.lengths_m[line] - ON_LINE_M:
                return f"it is taken to draw from {pipes.ids[foot.line]!r}, but {pipes.ids[line]!r} is about as near"
        return None

    def _values(self, join: _Join) -> Values:
        foot = join.foot
        doubt = join.doubt
        tap = shapely.line_interpolate_point(self._pipes.lines[foot.line], foot.along_m)
        valves = self._valve_tree.query(tap, predicate="dwithin", distance=ON_LINE_M)
        is_at_end = min(foot.along_m, self._pipes.lengths_m[foot.line] - foot.along_m) <= ON_LINE_M
        if len(valves) and not (join.joined_by == "named" and is_at_end and foot.line in self._whole_pipes):
            doubt = joined_doubts(
                doubt, f"it is connected right at valve {self._valves[valves[0]].id!r}, on either side"
            )
        link = self._pipes.ids[foot.line]
        return {"link": link, "along_m": self._pipes.along_m(foot), "joined_by": join.joined_by, "doubt": doubt}

    @cached_property
    def _whole_pipes(self) -> set[int]:
        return {line for line, name in enumerate(self._pipes.ids) if name == self._pipes.parents[line]}


def _as_served_by(line: Feature) -> dict[str, str]:
    return {"customers": line.row.text("customers"), "service_line": line.id}


def _customer_values(customer: Feature, report: Report) -> Values:
    row = customer.row
    try:
        values = customer_values(row)
    except InputError:
        # The cell is not quoted, as a wrong column may hold anything about a person.
        customer.note(report, Topic.MISFIT, "its count of customers is no whole number, so it counts as one")
        values = customer_values(replace(row, cells=row.cells | {"customers": ""}))
    if "critical" in row.cells:
        mark = row.text("critical")
        values["critical"] = marks_critical(mark)
        if mark.isdecimal() and 1 < int(mark) <= (values["count"] or 1):
            values["critical_count"] = int(mark)
    return values


def _summarise(places: list[Values], total: int, wrong_names: int, what: str, report: Report) -> None:
    if not total:
        return
    ways = Counter(place["joined_by"] for place in places)
    doubted = sum(bool(place.get("doubt")) for place in places)
    report.add(
        Topic.ASSUMED,
        f"of the {what}, {ways['named']:,} name their pipe or node, {ways['service_line']:,} follow a service line "
        f"and {ways['nearest']:,} take the nearest main; {doubted:,} are close calls",
    )
    if wrong_names:
        report.add(
            Topic.ASSUMED, f"{wrong_names:,} {what} name a pipe that is not in the network, and go by their place"
        )
    if lost := total - len(places):
        advice = "so no shut-off names them; see Dropped, or raise customer_distance_m"
        report.add(Topic.ATTENTION, f"{lost:,} of {total:,} {what} are near no pipe, {advice}")
