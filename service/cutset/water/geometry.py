"""Lines, and bounding boxes as rows of west, south, east and north. NaN where there are no coordinates."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd
import shapely
import shapely.ops

from cutset.arrays import FloatArray, IntArray
from cutset_loaders.network import WaterNetwork
from cutset_loaders.roads.network import RoadNetwork

AnyNetwork = TypeVar("AnyNetwork", WaterNetwork, RoadNetwork)


def node_boxes(network: WaterNetwork | RoadNetwork) -> FloatArray:
    """Return the box of each node, which is its point."""
    return network.nodes[["x", "y", "x", "y"]].to_numpy(float)


def link_boxes(network: WaterNetwork | RoadNetwork) -> FloatArray:
    """Return the box around each link, with its bends."""
    ends = node_boxes(network)
    links = network.links
    bent = np.flatnonzero(links["vertices_x"].notna())
    bends = [
        (min(xs), min(ys), max(xs), max(ys))
        for xs, ys in zip(links["vertices_x"].iloc[bent], links["vertices_y"].iloc[bent], strict=True)
    ]
    rows = np.arange(len(links))
    boxes = np.vstack([ends[network.start], ends[network.end], np.reshape(bends, (-1, 4))])
    return merged_boxes(boxes, np.concatenate([rows, rows, bent]), len(links))


def stretch_boxes(network: WaterNetwork) -> FloatArray:
    """Return the box around each stretch of a link."""
    stretches = network.stretches
    boxes = link_boxes(network)[stretches.link]
    parts = np.flatnonzero(stretches.is_part)
    if len(parts):
        boxes[parts] = shapely.bounds(stretch_lines(network, parts))
    return boxes


def link_lines(network: WaterNetwork | RoadNetwork) -> np.ndarray:
    """Return each link as a Shapely line, or None if it has no coordinates."""
    points, link = network.vertices()
    lines: np.ndarray = shapely.linestrings(np.nan_to_num(points), indices=link)
    lines[link[np.isnan(points[:, 0])]] = None
    return lines


def stretch_lines(network: WaterNetwork, rows: IntArray) -> np.ndarray:
    """Return these stretches as Shapely lines. A part of a pipe is its share of the drawn line."""
    stretches = network.stretches
    lines = link_lines(network)[stretches.link[rows]]
    lengths_m = stretches.to_m[stretches.last[stretches.link[rows]]]
    for at in np.flatnonzero(stretches.is_part[rows] & (lengths_m > 0) & (shapely.length(lines) > 0)).tolist():
        shares = (stretches.from_m[rows[at]] / lengths_m[at], stretches.to_m[rows[at]] / lengths_m[at])
        part = shapely.ops.substring(lines[at], *shares, normalized=True)
        lines[at] = part if part.length else shapely.LineString([part.coords[0]] * 2)
    return lines


def merged_boxes(boxes: FloatArray, group: IntArray, groups: int) -> FloatArray:
    """Return the box around the boxes of each group."""
    merged = np.full((groups, 4), np.nan)
    np.fmin.at(merged[:, :2], group, boxes[:, :2])
    np.fmax.at(merged[:, 2:], group, boxes[:, 2:])
    return merged


def as_lists(boxes: FloatArray) -> list[list[float] | None]:
    """Return boxes as they are stored: each as a list, or None where there are no coordinates."""
    return [None if math.isnan(box[0]) else box for box in boxes.tolist()]


def with_boxes(network: AnyNetwork) -> AnyNetwork:
    """Return the network with each link's `bbox`, as it is stored."""
    return replace(network, links=network.links.assign(bbox=pd.Series(as_lists(link_boxes(network)), dtype=object)))
