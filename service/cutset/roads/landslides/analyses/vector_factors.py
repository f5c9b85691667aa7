"""Landslide factors from GIS layers: the class of the polygon that a cell is in, or its distance to lines or points."""

from typing import Any, NamedTuple

import numpy as np
import rasterio.features
import shapely
from scipy.ndimage import distance_transform_edt

from cutset.arrays import FloatArray
from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import reprojected_shapes
from cutset_loaders.gis.layers import Layer
from cutset_loaders.gis.rasters import Grid

_MOST_CLASSES = 64
_SAMPLES_A_SIDE = 400


class VectorFactor(NamedTuple):
    """A layer on the grid."""

    name: str
    cells: FloatArray
    labels: list[str] | None
    """The name of each code; None for distances, which are in metres."""


def vector_factor(layer: Layer, grid: Grid, class_column: str | None, warnings: list[str]) -> VectorFactor:
    """Return a layer's polygons as classes, or else the distance to its lines or points."""
    shapes = reprojected_shapes(layer.shapes, layer.crs or grid.crs, grid.crs)
    if layer.dimension < 2:
        return VectorFactor(f"distance to {layer.name}", _distances_m(shapes, grid), None)
    names = _class_names(layer, class_column, warnings)
    labels, codes = np.unique(names, return_inverse=True)
    cells = _burnt(zip(shapes, (codes + 1).tolist(), strict=True), grid)
    if not cells.any():
        raise InputError(f"no polygon of {layer.place} lies on the rasters; check its CRS")
    return VectorFactor(layer.name, cells.astype(np.float32), ["outside", *map(str, labels)])


def _burnt(shapes: Any, grid: Grid) -> np.ndarray:
    return np.asarray(rasterio.features.rasterize(shapes, (grid.height, grid.width), transform=grid.transform))


def _class_names(layer: Layer, column: str | None, warnings: list[str]) -> list[str]:
    """Return each polygon's class: from the given column, or else from the first one that holds a few words."""
    if column is not None and column in layer.attributes:
        return layer.attributes[column]
    for heading, texts in layer.attributes.items():
        if 1 < len(set(texts)) <= _MOST_CLASSES and any(letter.isalpha() for letter in "".join(set(texts))):
            warnings.append(f"The classes of {layer.place} are those of its column {heading!r}; see --class-column.")
            return texts
    columns = some(layer.attributes) or "none"
    warnings.append(f"{layer.place} has one class, inside; --class-column takes others from its columns: {columns}.")
    return ["inside"] * len(layer.shapes)


def _distances_m(shapes: Any, grid: Grid) -> FloatArray:
    """Return each cell's distance to the shapes: to the cell within the grid, and from a sample to those beyond it."""
    width_m, height_m = grid.cell_m
    distances_m = np.full((grid.height, grid.width), np.inf)
    if (is_crossed := _burnt(shapes, grid)).any():
        distances_m = distance_transform_edt(is_crossed == 0, sampling=(height_m, width_m))
    beyond = shapely.difference(shapes, shapely.box(*grid.corners.min(axis=0), *grid.corners.max(axis=0)))
    if len(beyond := beyond[~shapely.is_empty(beyond)]):
        step = -(-max(grid.height, grid.width) // _SAMPLES_A_SIDE)
        rows, columns = np.mgrid[0 : grid.height : step, 0 : grid.width : step] + step / 2
        points = shapely.points(*(grid.transform @ (columns.ravel(), rows.ravel())))
        _, gaps = shapely.STRtree(beyond).query_nearest(points, return_distance=True, all_matches=False)
        sampled_m = gaps.reshape(rows.shape) * width_m / grid.transform.a
        distances_m = np.minimum(distances_m, sampled_m.repeat(step, 0).repeat(step, 1)[: grid.height, : grid.width])
    return distances_m.astype(np.float32)
