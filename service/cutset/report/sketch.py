"""A network's shape in a plane that can be printed, whatever coordinates it came with."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.layout import completed, layout
from cutset_loaders.errors import InputError
from cutset_loaders.gis.crs import is_local, metric_plane, reprojected
from cutset_loaders.network import WaterNetwork, line_vertices, positions
from cutset_loaders.roads.network import RoadNetwork
from cutset_loaders.schema import RESERVOIR, TANK

_TALL = 1.4
_STRAY_PERCENT = 1
_STRAY_STRETCH = 8
"""The outermost points are left off a map if they would make it this many times as wide."""


@dataclass(frozen=True)
class Sketch:
    """The points of a network's nodes and links."""

    network: WaterNetwork | RoadNetwork
    nodes: FloatArray
    vertices: FloatArray
    """Every link's points, from its start to its end."""
    vertex_link: IntArray
    """The row of the link that each of those belongs to."""
    is_schematic: bool = False
    """Whether the nodes were laid out from the links, for want of coordinates."""
    crs: str | None = None
    plane: str | None = None
    """The CRS of these points, in true metres. None where the unit of the coordinates is unknown."""

    @property
    def knows_north(self) -> bool:
        """Return whether north is at the top."""
        return self.plane is not None and not is_local(self.plane)

    @cached_property
    def bounds(self) -> FloatArray:
        """Return the lower left and upper right corners of what a map of the whole network shows."""
        whole = np.array([self.vertices.min(axis=0), self.vertices.max(axis=0)])
        most = np.percentile(self.vertices, [_STRAY_PERCENT, 100 - _STRAY_PERCENT], axis=0)
        size = np.ptp(most, axis=0).max()
        if size == 0 or np.ptp(whole, axis=0).max() < _STRAY_STRETCH * size:
            return whole
        near = self.vertices[((self.vertices > most[0] - size) & (self.vertices < most[1] + size)).all(axis=1)]
        return np.array([near.min(axis=0), near.max(axis=0)])

    @property
    def is_tall(self) -> bool:
        """Return whether the network is better shown down one side of a page than across its top."""
        width, height = self.bounds[1] - self.bounds[0]
        return bool(height > _TALL * width)

    @property
    def note(self) -> str:
        """Return what a reader must know about the maps of this network, if anything."""
        if self.is_schematic:
            return "The network has no coordinates, so this diagram shows only what is joined to what."
        notes = []
        if self.plane is None:
            notes.append("The network's coordinate system is not known, so the map has no scale.")
        if (self.vertices < self.bounds[0]).any() or (self.vertices > self.bounds[1]).any():
            notes.append("A few points lie far from the rest, and are left off.")
        return " ".join(notes)

    def sources(self) -> dict[str, FloatArray]:
        """Return the points of the reservoirs and of the tanks."""
        if not isinstance(self.network, WaterNetwork):
            return {}
        return {kind: self.nodes[self.network.nodes_of(kind)] for kind in (RESERVOIR, TANK)}

    def link_rows(self, ids: "pd.Series[str]") -> IntArray:
        """Return the row of each link, or -1 for one that the network no longer has."""
        return positions(ids, self.network.links["id"])

    def line(self, link: int) -> FloatArray:
        """Return the points of the link in this row."""
        first, last = np.searchsorted(self.vertex_link, [link, link + 1])
        return self.vertices[first:last]

    def action_points(self, actions: pd.DataFrame) -> FloatArray:
        """Return where to mark each action: at its own coordinates, or else on its link. NaN if it has neither."""
        points = actions[["x", "y"]].to_numpy(float, na_value=np.nan, copy=True)
        if self.is_schematic:
            points[:] = np.nan
        elif self.crs and self.plane and len(points):
            points = reprojected(points, self.crs, self.plane)
        links = self.link_rows(actions["link"])
        for row in np.flatnonzero(~np.isfinite(points).all(axis=1)):
            points[row] = self._middle(links[row]) if links[row] >= 0 else np.nan
        return points

    def _middle(self, link: int) -> FloatArray:
        middle = shapely.LineString(self.line(link)).interpolate(0.5, normalized=True)
        return np.array([middle.x, middle.y])


def sketch_of(network: WaterNetwork | RoadNetwork, crs: str | None) -> Sketch:
    """Return the sketch of a network. One whose nodes mostly lack coordinates is laid out from its links."""
    nodes = network.nodes[["x", "y"]].to_numpy(float)
    is_placed = ~np.isnan(nodes[:, 0])
    is_schematic = 2 * is_placed.sum() < len(nodes) or not np.ptp(nodes[is_placed], axis=0).any()
    links = network.links
    if is_schematic:
        nodes = layout(len(nodes), network.ends)
        links = links.assign(vertices_x=None, vertices_y=None)
    elif not is_placed.all():
        nodes = completed(nodes, network.ends)
    vertices, vertex_link = line_vertices(pd.DataFrame(nodes, columns=["x", "y"]), links, network.ends)

    if crs and not is_schematic:
        with suppress(InputError):
            plane = metric_plane(nodes, crs)
            in_metres = reprojected(vertices, crs, plane)
            if np.isfinite(in_metres).all():
                return Sketch(network, reprojected(nodes, crs, plane), in_metres, vertex_link, crs=crs, plane=plane)
    return Sketch(network, nodes, vertices, vertex_link, is_schematic=bool(is_schematic))
