"""A network's links as lines in the plane, for laying points over them."""

from collections import defaultdict
from functools import cached_property

import numpy as np
import shapely

from cutset_loaders.arrays import BoolArray
from cutset_loaders.mains.plane import Foot, Plane
from cutset_loaders.network import WaterNetwork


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
