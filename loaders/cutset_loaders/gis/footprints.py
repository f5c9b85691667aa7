"""The ground that a hazard covers: polygons, or the cells of a raster above a threshold."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from cutset_loaders.errors import InputError, some
from cutset_loaders.files.formats import Format, format_of
from cutset_loaders.gis.crs import check_degrees, crs_label, extent_text, is_local, reprojected_shapes
from cutset_loaders.gis.layers import Layer, read_layers
from cutset_loaders.report import Report

_ID_HEADINGS = ("id", "name", "objectid", "fid")
_MOST_FOOTPRINTS = 200_000


@dataclass(frozen=True)
class Footprints:
    """Polygons, each with an id."""

    ids: list[str]
    shapes: Any
    crs: str | None
    warnings: list[str] = field(default_factory=list)

    def in_crs(self, crs: str | None) -> "Footprints":
        """Return the footprints in a network's coordinates."""
        if self.crs is None or crs is None or is_local(crs) != is_local(self.crs):
            is_known = self.crs is None and crs is None
            assumed = "The footprints or the network have no CRS on the Earth, so both are taken to be in the same one."
            return replace(self, crs=crs, warnings=self.warnings + ([] if is_known else [assumed]))
        shapes = reprojected_shapes(self.shapes, self.crs, crs)
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise InputError(f"the footprints have no place in the network's CRS, {crs_label(crs)}; check theirs")
        return replace(self, shapes=shapely.make_valid(shapes), crs=crs)

    def miss(self, lines: Any) -> str:
        """Return a sentence on where the footprints and a network's lines lie, for when none meets the other."""
        if not len(self.ids):
            return "no cell of the raster is above the threshold, so nothing is hit"
        own, other = (extent_text(shapely.get_coordinates(shapes)) for shapes in (self.shapes, lines))
        return f"no footprint touches the network: they cover {own}, and it covers {other}. Check both CRSs"


def read_footprints(
    paths: Sequence[Path], threshold: float | None, crs: str | None, *, crs_option: str, id_column: str | None = None
) -> Footprints:
    """Return the polygons of a GIS file, or each patch of a raster's cells above the threshold, which is 0 if None.

    `crs_option` is the name under which the user can give `crs`, for messages.
    """
    try:
        return _read(paths, threshold, crs, id_column)
    except InputError as error:
        raise InputError(str(error).replace("--crs", crs_option)) from None


def _read(paths: Sequence[Path], threshold: float | None, crs: str | None, id_column: str | None) -> Footprints:
    if len(paths) != 1:
        raise InputError(f"the footprints must be one file, not {some(path.name for path in paths) or 'none'}")
    (path,) = paths
    if format_of(path) != Format.LAYERS:
        return _of_raster(path, threshold or 0, crs)
    if threshold is not None:
        raise InputError(f"{path.name} holds polygons, and a threshold applies only to a raster")
    report = Report()
    layers = read_layers(path, report, crs=crs)
    areas = [layer for layer in layers if layer.dimension == 2]
    if not areas:
        raise InputError(f"{path.name} has no polygons; draw a buffer around points or lines first")
    if len({layer.crs for layer in areas}) > 1:
        raise InputError(f"the layers of {path.name} are in different CRSs; save them in one")
    warnings = [finding.message for finding in report.findings]
    if others := [layer.place for layer in layers if layer.dimension != 2]:
        warnings.append(f"Only polygons are footprints, so these layers are left out: {some(others)}.")
    ids = [f"{layer.name}:{name}" if len(areas) > 1 else name for layer in areas for name in _ids(layer, id_column)]
    shapes = shapely.make_valid(shapely.force_2d(np.concatenate([layer.shapes for layer in areas])))
    check_degrees(shapely.get_coordinates(shapes), areas[0].crs, path.name)
    return Footprints(ids, shapes, areas[0].crs, warnings)


def _ids(layer: Layer, column: str | None) -> list[str]:
    """Return the values of the id column, or else each feature's number. Features with one id are one footprint."""
    if column is not None:
        if column not in layer.attributes:
            raise InputError(f"{layer.place} has no column {column!r}; it has {some(layer.attributes)}")
        return [text or str(number) for text, number in zip(layer.attributes[column], layer.numbers, strict=True)]
    for heading, texts in layer.attributes.items():
        if heading.lower() in _ID_HEADINGS and all(texts) and len(set(texts)) == len(texts):
            return list(texts)
    return list(map(str, layer.numbers))


def _of_raster(path: Path, threshold: float, crs: str | None) -> Footprints:
    import rasterio.features  # GDAL is slow to load.

    from cutset_loaders.gis.rasters import MOST_CELLS, bands_of, common_grid, read_on

    band, *others = bands_of(path, crs)
    if others:
        raise InputError(f"{path.name} has {len(others) + 1} bands; a raster of depths has one")
    grid = band.grid
    warnings = []
    if grid.width * grid.height > MOST_CELLS:
        grid = common_grid([band])
        warnings.append(f"{path.name} is read in cells of {grid.cell_m[0]:g} m, each with the highest value in it.")
    is_covered = read_on(band, grid, "max") > np.float32(threshold)
    patches = rasterio.features.shapes(is_covered.astype(np.uint8), is_covered, 8, grid.transform)
    shapes = np.array([shapely.geometry.shape(patch) for patch, _ in patches], dtype=object)
    if len(shapes) > _MOST_FOOTPRINTS:
        raise InputError(f"{path.name} has over {_MOST_FOOTPRINTS:,} separate patches; raise the threshold")
    return Footprints(
        [str(number + 1) for number in range(len(shapes))], shapely.make_valid(shapes), grid.crs, warnings
    )


def footprints_of_geojson(area: Any, crs: str | None) -> Footprints:
    """Return a GeoJSON geometry, feature or collection as one footprint."""
    try:
        shape = shapely.from_geojson(area if isinstance(area, str) else json.dumps(area))
    except shapely.errors.GEOSException as error:
        raise InputError(f"the area is no GeoJSON: {str(error)[:200]}") from None
    if not shape.area:
        raise InputError("the area must be a GeoJSON polygon, or a feature or a collection of polygons")
    check_degrees(shapely.get_coordinates(shape), crs, "the area")
    shapes = shapely.make_valid(shapely.force_2d(shapely.get_parts(shape)))
    return Footprints(["area"] * len(shapes), shapes, crs)
