"""The two directions of a street become one road, so that neither is the other's detour."""

import math
from collections import defaultdict

import numpy as np

from cutset_loaders.errors import some
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.ways import Way

_SAME_LENGTH = 0.05


def paired(ways: list[Way], report: Report) -> list[Way]:
    """Return the roads, with the rows along one line as one. Two carriageways stay two roads."""
    waiting: dict[tuple[str, str], list[Way]] = defaultdict(list)
    roads = []
    listed_twice = []
    for way in ways:
        if way.one_way and not way.may_pair:
            roads.append(way)
            continue
        twins = [other for other in waiting.get((way.to_node, way.from_node), ()) if _is_opposite(way, other)]
        if not twins and not way.one_way:
            twins = [other for other in waiting.get((way.from_node, way.to_node), ()) if _is_copy(way, other)]
        if not twins:
            waiting[way.from_node, way.to_node].append(way)
            roads.append(way)
            continue
        road = twins[0] if len(twins) == 1 else _nearest_in_length(way, twins)
        ends = (road.from_node, road.to_node)
        waiting[ends] = [other for other in waiting[ends] if other is not road]
        if not way.one_way:
            listed_twice.append(f"{road.id} and {way.id}")
        _merge(road, way)
    if listed_twice:
        report.add(
            Topic.ASSUMED,
            f"{len(listed_twice):,} two-way streets are listed twice, and each is one road: {some(listed_twice, 4)}",
        )
    return roads


def _nearest_in_length(way: Way, others: list[Way]) -> Way:
    return min(others, key=lambda other: abs((other.length_m or 0) - (way.length_m or 0)))


def _merge(road: Way, way: Way) -> None:
    road.one_way = False
    road.reverse_id = way.id
    road.doubt = road.doubt or way.doubt
    if way.susceptibility is not None:
        road.susceptibility = max(road.susceptibility or 0, way.susceptibility)
    if way.from_node != road.to_node:
        # A copy that runs the same way tells nothing of the other direction.
        return
    road.reverse_length_m = None if math.isclose(way.length_m or 0, road.length_m or 0) else way.length_m
    road.reverse_time_s = None if math.isclose(way.time_s or 0, road.time_s or 0) else way.time_s
    if way.toll or road.toll:
        # A toll that is left empty is none, and not that of the other direction.
        road.toll = road.toll or 0
        way.toll = way.toll or 0
    for name in ("capacity", "bpr_b", "bpr_power", "toll"):
        if getattr(way, name) != getattr(road, name):
            setattr(road, f"reverse_{name}", getattr(way, name))
    if way.traffic_count is not None:
        road.traffic_count = (road.traffic_count or 0) + way.traffic_count


def _is_opposite(way: Way, other: Way) -> bool:
    """Return whether a row that runs between the same nodes the other way round is the same street."""
    if way.one_way != other.one_way or not _has_same_bends(way, other, -1):
        return False
    if way.may_pair and other.may_pair:
        return True
    is_drawn = way.line is not None and other.line is not None
    has_other_name = bool(way.name and other.name and way.name != other.name)
    return way.from_node != way.to_node and _has_same_length(way, other) and (is_drawn or not has_other_name)


def _is_copy(way: Way, other: Way) -> bool:
    """Return whether two two-way rows that run the same way are drawn on top of each other."""
    if other.one_way or way.line is None or other.line is None or way.structure != other.structure:
        return False
    return _has_same_length(way, other) and _has_same_bends(way, other, 1)


def _has_same_length(way: Way, other: Way) -> bool:
    return math.isclose(way.length_m or 0, other.length_m or 0, rel_tol=_SAME_LENGTH)


def _is_straight(way: Way) -> bool:
    return way.line is None or len(way.line) == 2


def _has_same_bends(way: Way, other: Way, step: int) -> bool:
    if way.line is None or other.line is None:
        return _is_straight(way) and _is_straight(other)
    if way.line.shape != other.line.shape:
        return False
    return len(way.line) == 2 or np.allclose(way.line[1:-1], other.line[1:-1][::step], rtol=1e-9, atol=0)
