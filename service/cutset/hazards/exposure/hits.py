"""Which pipes, valves and roads lie inside footprints."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.errors import UnsuitableNetworkError
from cutset.roads import structures
from cutset.water import geometry
from cutset.water.isolation.locating import POINT_PROPERTIES, Position
from cutset_loaders.gis.footprints import Footprints
from cutset_loaders.network import WaterNetwork, positions
from cutset_loaders.roads.network import RoadNetwork

PROPERTIES_READ = (*POINT_PROPERTIES, "structure", "is_connector")


class Sparing(NamedTuple):
    """Which structures of a road network a hazard on the ground does not reach."""

    bridges: bool = False
    tunnels: bool = False
    all_but_portals: bool = False
    """Whether a tunnel is hit only where one of its portals is."""


class WaterHit(NamedTuple):
    """The arguments of a shut-off for what some footprints cover."""

    pipes: list[str]
    positions: list[Position]
    out_of_reach: list[str]


@dataclass(frozen=True)
class Hits:
    """Footprints over a network, in the network's coordinates. A piece is a road, or a stretch between valves."""

    network: WaterNetwork | RoadNetwork
    footprints: Footprints
    sparing: Sparing

    @cached_property
    def _link_of_piece(self) -> IntArray:
        if isinstance(self.network, WaterNetwork):
            return self.network.stretches.link
        return np.arange(len(self.network.links))

    @cached_property
    def _lengths_m(self) -> FloatArray:
        if isinstance(self.network, WaterNetwork):
            return np.nan_to_num(self.network.stretches.to_m - self.network.stretches.from_m)
        return self.network.links["length_m"].to_numpy(float)

    @cached_property
    def _lines(self) -> Any:
        network = self.network
        if isinstance(network, WaterNetwork):
            lines = geometry.stretch_lines(network, np.arange(len(network.stretches)))
        else:
            lines = geometry.link_lines(network)
        if shapely.is_missing(lines).all():
            raise UnsuitableNetworkError("the network has no coordinates, so no footprint can be laid over it")
        return lines

    def _exposed_shapes(self) -> Any:
        """Return what a footprint can hit of each piece."""
        network = self.network
        shapes = self._lines.copy()
        # A pump or a valve is often drawn with no length, and such a line meets nothing.
        is_point = shapely.length(shapes) == 0
        shapes[is_point] = shapely.get_point(shapes[is_point], 0)
        if isinstance(network, RoadNetwork):
            is_tunnel = structures.are(network, "tunnel")
            if self.sparing.all_but_portals:
                points = network.nodes[["x", "y"]].to_numpy(float)
                is_portal = structures.portals(network)
                for row in np.flatnonzero(is_tunnel):
                    shapes[row] = shapely.MultiPoint(points[network.ends[row][is_portal[row]]])
            is_bridge = structures.are(network, "bridge")
            shapes[~network.can_fail | (is_tunnel & self.sparing.tunnels) | (is_bridge & self.sparing.bridges)] = None
        return shapes

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Return each footprint with each piece that it hits, that piece's link, and the part that it covers."""
        shapes = self._exposed_shapes()
        areas = self.footprints.shapes
        area, piece = shapely.STRtree(shapes).query(areas, "intersects")
        inside = shapely.intersection(shapes[piece], areas[area])
        names = np.array(self.footprints.ids, dtype=object)[area]
        pairs = pd.DataFrame({"footprint": names, "piece": piece, "link": self._link_of_piece[piece], "inside": inside})
        # A line that only touches a footprint's edge is not hit.
        is_hit: BoolArray = (shapely.length(inside) > 0) | (shapely.length(shapes[piece]) == 0)
        return pairs[is_hit]

    def lengths_m(self, pairs: pd.DataFrame) -> "pd.Series[float]":
        """Return the length that these pairs cover of each link, by its row. Overlapping footprints count once."""
        covered: dict[int, float] = {}
        for piece, parts in pairs.groupby("piece")["inside"]:
            row = int(str(piece))
            share = shapely.union_all(parts.to_numpy()).length / (self._lines[row].length or 1)
            link = int(self._link_of_piece[row])
            covered[link] = covered.get(link, 0) + min(share, 1) * self._lengths_m[row]
        return pd.Series(covered, dtype=float)

    @cached_property
    def _valves_inside(self) -> pd.DataFrame:
        """Return each footprint with each valve in it. A valve without coordinates is placed by its link."""
        network = self.network
        assert isinstance(network, WaterNetwork)
        valves = network.valves
        link = positions(valves["link"], network.links["id"])
        at_end = np.where(valves["node"].isna(), 0.5, valves["node"] == network.links["to_node"].to_numpy()[link])
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = valves["along_m"].to_numpy(float) / network.links["length_m"].to_numpy(float)[link]
        lines = geometry.link_lines(network)[link]
        points = shapely.line_interpolate_point(lines, np.where(np.isfinite(shares), shares, at_end), normalized=True)
        is_surveyed = valves["x"].notna().to_numpy()
        points[is_surveyed] = shapely.points(valves[["x", "y"]].to_numpy(float)[is_surveyed])
        area, valve = shapely.STRtree(points).query(self.footprints.shapes, "intersects")
        names = np.array(self.footprints.ids, dtype=object)[area]
        return pd.DataFrame({"footprint": names, "valve": valves["id"].to_numpy()[valve]})

    def work(self, pairs: pd.DataFrame) -> WaterHit:
        """Return the shut-off's arguments for these pairs, with the valves in their footprints out of reach."""
        network = self.network
        assert isinstance(network, WaterNetwork)
        stretches = network.stretches
        pieces = pairs["piece"].unique()
        names = network.links["id"].to_numpy()[stretches.link[pieces]]
        middles_m = (stretches.from_m[pieces] + stretches.to_m[pieces]) / 2
        is_part = stretches.is_part[pieces]
        places = [Position(*place) for place in zip(names[is_part], middles_m[is_part].tolist(), strict=True)]
        valves = self._valves_inside
        out_of_reach = valves["valve"][valves["footprint"].isin(pairs["footprint"])]
        return WaterHit(list(names[~is_part]), places, list(out_of_reach.unique()))

    def miss(self) -> str:
        """Return a sentence that says that nothing is hit, and where things lie."""
        return self.footprints.miss(self._lines)

    @property
    def warnings(self) -> list[str]:
        """Return what to know about the footprints, and about the links that cannot be placed."""
        warnings = list(self.footprints.warnings)
        if undrawn := len(np.unique(self._link_of_piece[shapely.is_missing(self._lines)])):
            warnings.append(f"{undrawn:,} links have no coordinates, so they may be hit without being counted.")
        return warnings
