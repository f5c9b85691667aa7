"""The intersection at which a place is reached."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from cutset_loaders.arrays import BoolArray, FloatArray, IntArray
from cutset_loaders.errors import InputError
from cutset_loaders.gis.crs import metric_plane, reprojected
from cutset_loaders.gis.overlap import placed_over
from cutset_loaders.roads.network import RoadNetwork
from cutset_loaders.roads.reach import Reach

FAR_M = 2000
"""A place is reported from this distance, and goes this much further to reach the largest part."""


class Snap(NamedTuple):
    """Where one place joins the roads."""

    node: str
    point: FloatArray
    """The place's own position, in the network's CRS."""
    gap_m: float
    """0 if the network has no CRS."""
    passed_over: str | None
    """The nearest intersection, if it is not the one taken."""


def snapped(network: RoadNetwork, reach: Reach, points: FloatArray, crs: str | None, file: str) -> list[Snap]:
    """Return the nearest intersection to each point that can be both left and reached.

    A fragment of road beside the largest part is passed over. One far from it may be an island, and keeps its places.
    """
    own = network.crs or ""
    nodes = network.nodes[["x", "y"]].to_numpy(float)
    is_placed = ~np.isnan(nodes[:, 0])
    if not is_placed.any() or (crs and not own):
        cause = "no CRS; give --crs" if is_placed.any() else "none"
        raise InputError(f"{file} gives coordinates, but the roads have {cause}")
    points = placed_over(points, crs or "", file, nodes, own, "the roads", margin=0.5)
    plane = metric_plane(nodes, own) if own else ""
    asked = reprojected(points, own, plane)
    if not np.isfinite(asked).all():
        raise InputError(f"{file}: some of its points have no place in the roads' CRS")
    nodes = reprojected(nodes, own, plane)

    def nearest(is_candidate: BoolArray) -> tuple[FloatArray, IntArray]:
        rows = np.flatnonzero(is_placed & is_candidate if (is_placed & is_candidate).any() else is_placed)
        gaps, found = KDTree(nodes[rows]).query(asked)
        return gaps, rows[found]

    _, any_rows = nearest(is_placed)
    gaps, rows = nearest(reach.is_served)
    if own:
        main_gaps, main_rows = nearest(reach.is_served & reach.is_in_largest_part)
        part_sizes = np.bincount(reach.part)
        # A part of some size is a network in its own right, such as the far bank of a river.
        is_fragment = part_sizes[reach.part[rows]] <= _largest_fragment(int(part_sizes.max()))
        is_moved = is_fragment & (main_gaps <= gaps + FAR_M)
        rows = np.where(is_moved, main_rows, rows)
        gaps = np.where(is_moved, main_gaps, gaps)
    names = network.nodes["id"].to_numpy()
    return [
        Snap(names[row], point, gap if own else 0.0, None if row == nearest_row else names[nearest_row])
        for row, nearest_row, point, gap in zip(rows, any_rows, points, gaps.tolist(), strict=True)
    ]


def _largest_fragment(largest_part: int) -> int:
    """Return the most intersections that a part can have and still be a mere fragment."""
    return max(largest_part // 10, min(5, largest_part - 1))


def middle_node(network: RoadNetwork, reach: Reach, rows: list[int]) -> int:
    """Return the one of a zone's intersections that is nearest their middle, among those that serve trips best."""
    candidates = np.array(rows)
    for is_better in (reach.is_served, reach.is_in_largest_part):
        if is_better[candidates].any():
            candidates = candidates[is_better[candidates]]
    points = np.nan_to_num(np.column_stack([network.nodes[axis].to_numpy(float)[candidates] for axis in "xy"]))
    return int(candidates[np.hypot(*(points - points.mean(axis=0)).T).argmin()])
