"""Bounding boxes, as rows of west, south, east and north. NaN where there are no coordinates."""

import math

import numpy as np

from cutset_loaders.network import FloatArray, IntArray, WaterNetwork
from cutset_loaders.roads.network import RoadNetwork


def node_boxes(network: WaterNetwork | RoadNetwork) -> FloatArray:
    return network.nodes[["x", "y", "x", "y"]].to_numpy(float)


def link_boxes(network: WaterNetwork | RoadNetwork) -> FloatArray:
    ends, links = node_boxes(network), network.links
    bent = np.flatnonzero(links["vertices_x"].notna())
    bends = [
        (min(xs), min(ys), max(xs), max(ys))
        for xs, ys in zip(links["vertices_x"].iloc[bent], links["vertices_y"].iloc[bent], strict=True)
    ]
    rows = np.arange(len(links))
    boxes = np.vstack([ends[network.start], ends[network.end], np.reshape(bends, (-1, 4))])
    return merged_boxes(boxes, np.concatenate([rows, rows, bent]), len(links))


def merged_boxes(boxes: FloatArray, group: IntArray, groups: int) -> FloatArray:
    merged = np.full((groups, 4), np.nan)
    np.fmin.at(merged[:, :2], group, boxes[:, :2])
    np.fmax.at(merged[:, 2:], group, boxes[:, 2:])
    return merged


def as_lists(boxes: FloatArray) -> list[list[float] | None]:
    return [None if math.isnan(box[0]) else box for box in boxes.tolist()]
