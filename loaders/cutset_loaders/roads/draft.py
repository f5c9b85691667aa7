"""How a reader's draft becomes a network: lengths in metres, directions paired, and barriers shut."""

import math
from collections import Counter
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from cutset_loaders.columns import frame, frame_of_columns
from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import check_degrees
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.measures import OTHER_SPEED_KMH, measure
from cutset_loaders.roads.network import INTERSECTION_COLUMNS, PLACE_COLUMNS, ROAD_COLUMNS, TRIP_COLUMNS, RoadNetwork
from cutset_loaders.roads.pairing import paired
from cutset_loaders.roads.ways import Draft, Way, numbered_ids
from cutset_loaders.vocabulary.roads import USUAL_SPEED_KMH

__all__ = ["OTHER_SPEED_KMH", "USUAL_SPEED_KMH", "Draft", "Way", "finished", "intersections", "numbered_ids"]


def finished(draft: Draft, report: Report, length_unit: str | None = None, time_unit: str | None = None) -> RoadNetwork:
    """Return the intersections and roads, as yet without places or trips. The two units overrule the file's."""
    if not draft.ways:
        raise InputError(f"{draft.file} has no roads")
    _check_ids(draft.ways)
    _place_ends(draft)
    check_degrees(np.array(list(draft.points.values())).reshape(-1, 2), draft.crs, draft.file)
    measure(draft, report, length_unit, time_unit)
    roads = paired(draft.ways, report)
    _part_at_barriers(draft, roads, report)
    used = dict.fromkeys(node for road in roads for node in (road.from_node, road.to_node))
    used |= dict.fromkeys(draft.zones.values())
    if unused := [name for name in draft.points if name not in used]:
        report.add(Topic.DROPPED, f"nodes that no road touches: {some(unused)}")
    if unplaced := [name for name in used if name not in draft.points]:
        report.add(Topic.ASSUMED, f"{len(unplaced):,} intersections have no coordinates: {some(unplaced, 4)}")
    names = [name for name in draft.points if name in used] + unplaced
    return RoadNetwork(
        intersections(names, draft),
        _road_table(roads, draft),
        frame([], PLACE_COLUMNS),
        frame([], TRIP_COLUMNS),
        draft.crs,
    )


def intersections(names: list[str], draft: Draft) -> pd.DataFrame:
    """Return the table of these nodes."""
    points = [draft.points.get(name, (None, None)) for name in names]
    values: dict[str, Any] = {
        "id": names,
        "x": [x for x, _ in points],
        "y": [y for _, y in points],
        "is_centroid": [name in draft.centroids for name in names],
        "ordinal": range(len(names)),
    }
    return frame_of_columns(values, INTERSECTION_COLUMNS)


def _road_table(roads: list[Way], draft: Draft) -> pd.DataFrame:
    centroids = draft.centroids
    values: dict[str, Any] = {
        "ordinal": range(len(roads)),
        "is_connector": [r.is_connector or r.from_node in centroids or r.to_node in centroids for r in roads],
        "vertices_x": [_bends(road, 0) for road in roads],
        "vertices_y": [_bends(road, 1) for road in roads],
    }
    for column in ROAD_COLUMNS:
        if column.name not in values:
            values[column.name] = list(map(attrgetter(column.name), roads))
    return frame_of_columns(values, ROAD_COLUMNS)


def _bends(way: Way, axis: int) -> list[float] | None:
    return None if way.line is None or len(way.line) <= 2 else list(way.line[1:-1, axis].tolist())


def _check_ids(ways: list[Way]) -> None:
    seen: dict[str, Way] = {}
    for way in ways:
        if not way.from_node or not way.to_node:
            raise InputError(f"{way.place}: a road needs both its nodes")
        if (first := seen.setdefault(way.id, way)) is not way:
            raise InputError(f"{way.place}: the id {way.id!r} is used in {first.place} too")


def _place_ends(draft: Draft) -> None:
    """Turn each line to run from its start, and give a node without coordinates those of its lines."""
    for way in draft.ways:
        if way.line is None:
            continue
        first = tuple(way.line[0].tolist())
        last = tuple(way.line[-1].tolist())
        gain_by_turning = 0.0
        if start := draft.points.get(way.from_node):
            gain_by_turning += math.dist(start, first) - math.dist(start, last)
        if end := draft.points.get(way.to_node):
            gain_by_turning += math.dist(end, last) - math.dist(end, first)
        is_turned = gain_by_turning > 0
        if is_turned:
            way.line = way.line[::-1]
        draft.points.setdefault(way.from_node, last if is_turned else first)
        draft.points.setdefault(way.to_node, first if is_turned else last)


def _part_at_barriers(draft: Draft, roads: list[Way], report: Report) -> None:
    """End each road that meets a barrier at a node of its own: NODE, NODE:2 and so on."""
    if not draft.barriers:
        return
    visits: Counter[str] = Counter()

    def own_end(node: str) -> str:
        if node not in draft.barriers:
            return node
        visits[node] += 1
        name = node if visits[node] == 1 else f"{node}:{visits[node]}"
        if node in draft.points:
            draft.points[name] = draft.points[node]
        return name

    for road in roads:
        road.from_node = own_end(road.from_node)
        road.to_node = own_end(road.to_node)
    if shut := [node for node, count in visits.items() if count > 1]:
        report.add(Topic.ASSUMED, f"no car passes the barriers at {len(shut):,} nodes: {some(shut)}")
