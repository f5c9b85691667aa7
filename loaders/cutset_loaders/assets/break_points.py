"""The pipes that breaks lie on, for those that are given as points."""

import numpy as np
import shapely

from cutset_loaders.arrays import FloatArray
from cutset_loaders.errors import InputError
from cutset_loaders.gis.crs import HOW_TO_GIVE_A_CRS, LOCAL_METRES, LON_LAT, check_degrees, could_be_degrees
from cutset_loaders.gis.formats import point_of
from cutset_loaders.gis.layers import Layer
from cutset_loaders.gis.overlap import placed_over
from cutset_loaders.mains.drawn import nearest_pipes
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.reader import Row


def point_layer(file: str, rows: list[Row]) -> Layer:
    """Return the points of a table's rows. Their x and y are in the network's CRS, as those of valves are."""
    points = np.array([point_of(row) or (np.nan, np.nan) for row in rows])
    is_placed = ~np.isnan(points[:, 0])
    crs = None if "x" in rows[0].cells else LON_LAT
    check_degrees(points[is_placed], crs, file)
    shapes = np.where(is_placed, shapely.points(np.nan_to_num(points)), None)
    return Layer(file, file, shapes, {}, crs, list(range(1, len(rows) + 1)), "row")


def pipes_at(network: WaterNetwork, layer: Layer, within_m: float, report: Report) -> list[str | None]:
    """Return the pipe at each feature, or None. Raises InputError if the points cannot be laid over the network."""
    points = shapely.get_coordinates(layer.shapes)
    if not len(points):
        return [None] * len(layer.shapes)
    area = _drawn_points(network)
    if not len(area):
        raise InputError(f"{layer.place}: the network has no coordinates, so each break must name its pipe")
    if network.crs is None and layer.crs in (None, LON_LAT):
        # Degrees must not be measured as metres, nor metres as degrees.
        if layer.crs == LON_LAT and not could_be_degrees(area):
            raise InputError(f"{layer.place} is in degrees, but the network has no CRS; {HOW_TO_GIVE_A_CRS}")
        if layer.crs is None and could_be_degrees(area):
            raise InputError(f"neither the network nor {layer.place} has a CRS; {HOW_TO_GIVE_A_CRS}")
        if layer.crs is None:
            what = "there is no CRS, so its coordinates are taken as the network's, in metres; --crs sets another"
            report.add(Topic.ASSUMED, f"{layer.place}: {what}")
    pipes = nearest_pipes(network, layer, within_m)
    if not any(pipes):
        # This names the cause if the points are swapped or in another CRS.
        crs = network.crs or layer.crs or LOCAL_METRES
        placed_over(points, layer.crs or crs, layer.place, area, crs, "the pipes", margin=1)
    return pipes


def _drawn_points(network: WaterNetwork) -> FloatArray:
    points, _ = network.vertices()
    return np.asarray(points[~np.isnan(points[:, 0])])
