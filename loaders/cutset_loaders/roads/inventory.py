"""A landslide inventory, points or polygons, as cells of a grid."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import rasterio.features
import shapely

from cutset_loaders.arrays import BoolArray, IntArray
from cutset_loaders.errors import InputError
from cutset_loaders.gis.crs import LON_LAT, could_be_degrees
from cutset_loaders.gis.formats import is_layer_file
from cutset_loaders.gis.layers import POLYGONS, Layer, read_layers, read_point_table
from cutset_loaders.gis.overlap import placed_over, share_within
from cutset_loaders.gis.rasters import Grid
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.reader import YES_NO

_FLAG = {"is_landslide": ("islandslide", "landslide", "lslpts", "lsl", "presence", "label")}


@dataclass(frozen=True)
class Inventory:
    cells: IntArray
    """Positions in the flattened grid."""
    feature: IntArray
    """The feature that each belongs to."""
    is_landslide: BoolArray
    """For each feature. False marks ground that is known to be stable."""


def read_inventory(path: Path, grid: Grid, report: Report, crs: str | None = None) -> Inventory:
    if is_layer_file(path):
        layers = [layer for layer in read_layers(path, report, crs=crs) if layer.dimension >= 0]
        if len(layers) != 1:
            raise InputError(f"{path.name} must have one layer with geometry, not {len(layers)}")
    layer = layers[0] if is_layer_file(path) else read_point_table(path, report, crs=crs)
    points = shapely.get_coordinates(layer.shapes)
    if not len(points):
        raise InputError(f"{path.name} has no landslide with coordinates")
    if layer.crs is None:
        if max(share_within(xy, grid.corners) for xy in (points, points[:, ::-1])) < 0.5:
            likely = LON_LAT if could_be_degrees(points) else "EPSG:32717"
            raise InputError(
                f"{path.name} has no CRS, and is not in the rasters'; give inventory_crs, such as {likely}"
            )
        report.add(
            Topic.ASSUMED, f"{path.name} has no CRS. It fits that of the rasters, {grid.crs[:30]}, which is used."
        )
        layer = replace(layer, crs=grid.crs)
    placed_over(points, layer.crs or "", path.name, grid.corners, grid.crs, "the rasters")
    return Inventory(*_cells(layer.in_crs(grid.crs), grid), _flags(layer))


def _flags(layer: Layer) -> BoolArray:
    columns = layer.matched(_FLAG)
    # A column of that name may as well hold the landslides' names.
    if not columns or not {text.lower() for text in layer.attributes[columns["is_landslide"]]} <= {"", *YES_NO}:
        return np.ones(len(layer.shapes), dtype=bool)
    return np.array([row.choice("is_landslide", YES_NO) is not False for row in layer.table(columns).rows])


def _cells(layer: Layer, grid: Grid) -> tuple[IntArray, IntArray]:
    """A polygon has the cells whose middles it holds, and always the one under a point inside it."""
    shapes, feature = shapely.get_parts(layer.shapes, return_index=True)
    points, part = shapely.get_coordinates(shapely.point_on_surface(shapely.make_valid(shapes)), return_index=True)
    column, row = np.floor(grid.cells_at(points)).T
    inside = (row >= 0) & (row < grid.height) & (column >= 0) & (column < grid.width)
    cells = (row * grid.width + column)[inside].astype(np.int64)
    owners = feature[part][inside]
    if (is_area := shapely.get_dimensions(shapes) == POLYGONS).any():
        areas = zip(shapes[is_area], (feature[is_area] + 1).tolist(), strict=True)
        burnt = rasterio.features.rasterize(areas, (grid.height, grid.width), transform=grid.transform, dtype="int32")
        cells = np.append(cells, np.flatnonzero(burnt))
        owners = np.append(owners, burnt[burnt > 0] - 1)
    return cells, owners
