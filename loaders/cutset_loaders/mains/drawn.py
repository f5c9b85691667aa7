"""A network's links as lines in the plane, for laying points over them."""

from collections import defaultdict
from functools import cached_property

import numpy as np
import shapely

from cutset_loaders.arrays import BoolArray
from cutset_loaders.gis.crs import LOCAL_METRES
from cutset_loaders.gis.layers import Layer
from cutset_loaders.mains.plane import Foot, Nearest, Plane
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE


class DrawnLinks:
    """Some links, each with a line. Those without coordinates are left out."""

    def __init__(self, network: WaterNetwork, plane: Plane, wanted: BoolArray) -> None:
        points, link = network.vertices()
        is_drawn = wanted.copy()
        is_drawn[link[np.isnan(points[:, 0])]] = False
        self.rows = np.flatnonzero(is_drawn)
        """The network's row of each line."""
        kept = is_drawn[link]
        lines = shapely.linestrings(points[kept], indices=np.searchsorted(self.rows, link[kept])) if kept.any() else []
        self.lines = plane.shapes(lines)
        self.lengths_m = shapely.length(self.lines)
        self.tree = shapely.STRtree(self.lines)
        self.links = network.links.iloc[self.rows]
        self.ids: list[str] = self.links["id"].tolist()
        self.parents: list[str] = self.links["parent_id"].fillna(self.links["id"]).tolist()
        self._stated_m: list[float] = self.links["length_m"].fillna(0).tolist()

    @cached_property
    def by_id(self) -> dict[str, list[int]]:
        """The lines that an id means: one link, or all the pieces of a GIS pipe."""
        found = defaultdict(list)
        for line, parent in enumerate(self.parents):
            found[parent].append(line)
        return {name: [line] for line, name in enumerate(self.ids)} | found

    def along_m(self, foot: Foot) -> float:
        """Return a distance along a line as one along its link, whose stated length may differ from the drawn one."""
        drawn_m = float(self.lengths_m[foot.line])
        return self._stated_m[foot.line] * (min(foot.along_m / drawn_m, 1.0) if drawn_m else 0.5)


def nearest_pipes(network: WaterNetwork, layer: Layer, within_m: float) -> list[str | None]:
    """Return the utility's own id of the pipe nearest to each feature, or None where none is that near."""
    points, _ = network.vertices()
    crs = network.crs or layer.crs or LOCAL_METRES
    plane = Plane(points[~np.isnan(points[:, 0])], crs)
    pipes = DrawnLinks(network, plane, network.links_of(PIPE))
    places = shapely.point_on_surface(plane.shapes(layer.in_crs(crs).shapes))
    nearest = Nearest.among(pipes.tree, np.column_stack([shapely.get_x(places), shapely.get_y(places)]))
    gaps_m = nearest.gap_m.tolist()
    return [
        pipes.parents[line] if gap_m <= within_m else None for line, gap_m in zip(nearest.line, gaps_m, strict=True)
    ]
