"""The place that a longitude and latitude belongs to: its row, or -1."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import KDTree

from cutset_loaders.arrays import FloatArray, IntArray
from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import LON_LAT, metric_plane, reprojected
from cutset_loaders.gis.layers import POLYGONS, read_layers
from cutset_loaders.gis.overlap import placed_over
from cutset_loaders.network import positions
from cutset_loaders.report import Report
from cutset_loaders.roads import headings
from cutset_loaders.roads.network import RoadNetwork


def near_places(network: RoadNetwork, within_m: float) -> Callable[[FloatArray], IntArray]:
    points = network.places[["x", "y"]].to_numpy(float)
    crs = network.crs or ""
    if unplaced := network.places["id"][np.isnan(points[:, 0])].tolist():
        raise InputError(f"places {some(unplaced)} have no coordinates; give zones as polygons")
    tree = KDTree(reprojected(points, crs, plane := metric_plane(points, crs)))

    def find(stays: FloatArray) -> IntArray:
        moved = np.nan_to_num(reprojected(stays, LON_LAT, plane), nan=1e15, posinf=1e15, neginf=1e15)
        gaps_m, rows = tree.query(moved.reshape(-1, 2))
        return np.where(gaps_m <= within_m, rows, -1)

    return find


def in_polygons(network: RoadNetwork, path: Path, report: Report) -> Callable[[FloatArray], IntArray]:
    layer = next((layer for layer in read_layers(path, report) if layer.dimension == POLYGONS), None)
    if layer is None or layer.crs is None:
        raise InputError(f"{path.name} has no {'polygons' if layer is None else 'CRS; is its .prj file missing?'}")
    corners = shapely.get_coordinates(layer.shapes)
    nodes = network.nodes[["x", "y"]].to_numpy()
    placed_over(corners, layer.crs, path.name, nodes, network.crs or "", "the roads", margin=5)
    rows = layer.table(layer.matched(headings.PLACES)).rows
    names = [row.text("id") or row.text("name") for row in rows]
    place = positions(names, network.places["id"])
    if (place < 0).any():
        at = int(place.argmin())
        raise rows[at].error(f"unknown zone {names[at]!r}; the places are {some(network.places['id'], 5)}")
    tree = shapely.STRtree(shapely.make_valid(layer.in_crs(LON_LAT).shapes))

    def find(stays: FloatArray) -> IntArray:
        found = np.full(len(stays), -1)
        stay, polygon = tree.query(shapely.points(stays), predicate="intersects")
        found[stay] = place[polygon]
        return found

    return find
