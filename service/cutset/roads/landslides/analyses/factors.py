"""The landslide factors of a run: its rasters on one grid, each in classes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cutset.analyses.declaration import Context
from cutset.arrays import BoolArray, FloatArray
from cutset.roads.landslides.susceptibility import Classed
from cutset.roads.landslides.terrain import ASPECTS, aspect_sectors, slope_and_aspect
from cutset_loaders.errors import InputError
from cutset_loaders.gis.crs import parse_crs
from cutset_loaders.gis.rasters import Band, Grid, common_grid, read_on

_MOST_GUESSED_CATEGORIES = 32
_MOST_CATEGORIES = 1000


@dataclass(frozen=True)
class Factors:
    """The classed factors of a run."""

    grid: Grid
    is_covered: BoolArray
    """The cells that every factor has a value for."""
    classed: list[Classed]
    warnings: list[str]


def _says(name: str, *words: str) -> bool:
    """Return whether a band's name has one of these words."""
    return any(word in words for word in re.split(r"[\W_\d]+", name.lower()))


def _height_unit_m(dem: Band, warnings: list[str]) -> float:
    """Return the size of the unit of a DEM's heights, and warn where that is not plainly the metre."""
    if dem.height_unit_m is not None:
        if dem.height_unit_m != 1:
            warnings.append(f"The heights of {dem.path.name} are converted to metres, at {dem.height_unit_m:.4f} each.")
        return dem.height_unit_m
    if "foot" in parse_crs(dem.grid.crs).axis_info[0].unit_name.lower():
        warnings.append(
            f"{dem.path.name} is laid out in feet but names no unit for its heights, which are taken as metres. If "
            "they are feet, the slopes are too steep: set the band's unit, as with gdal_edit -units ft."
        )
    return 1.0


def _is_categorical(band: Band, name: str, cells: FloatArray, *, is_declared: bool, warnings: list[str]) -> bool:
    """Return whether a band holds codes: the user says so, or it has only a few whole numbers."""
    if not is_declared and (not band.is_whole or _says(name, "slope", "aspect")):
        return False
    count = len(np.unique(cells[~np.isnan(cells)]))
    if is_declared:
        if count > _MOST_CATEGORIES:
            raise InputError(f"{band.path.name} has {count:,} values, too many for categories; give it as a factor")
        return True
    if count > _MOST_GUESSED_CATEGORIES:
        return False
    warnings.append(f"{name} holds {count} whole numbers, which are taken as categories.")
    return True


def _classed(name: str, cells: FloatArray, classes: int, *, is_categorical: bool) -> Classed:
    if is_categorical:
        return Classed.by_category(name, cells)
    # An aspect that never exceeds 2π is in radians or is a sine, and has no compass sectors.
    if _says(name, "aspect") and cells.max() > 2 * np.pi:
        return Classed.by_category(name, aspect_sectors(cells), ASPECTS)
    return Classed.by_breaks(name, cells, classes)


def read_factors(
    context: Context,
    dem: Band | None,
    others: Sequence[Band],
    categorical: Sequence[Band],
    classes: int,
    cell_m: float | None,
) -> Factors:
    """Return the bands on one grid and in classes, with the slope and aspect of the DEM."""
    bands = [band for band in (dem, *others, *categorical) if band]
    if dem is None:
        dem = next((band for band in others if _says(band.name, "dem", "elev", "elevation", "dtm")), None)
    grid = common_grid(bands, cell_m)
    warnings = []
    if cell_m and grid.cell_m[0] > 1.01 * cell_m:
        warnings.append(f"Cells of {cell_m:g} m would be too many, so they are {grid.cell_m[0]:g} m.")
    values: dict[str, FloatArray] = {}
    categories = set()
    for done, band in enumerate(bands):
        context.progress("Reading the rasters", done, len(bands))
        name = band.name if band.name not in values else f"{band.name}_{done + 1}"
        values[name] = read_on(band, grid)
        if np.isnan(values[name]).all():
            raise InputError(f"{band.path.name} has no value where the other rasters overlap it")
        is_declared = band in categorical
        may_be_codes = is_declared or band is not dem
        if may_be_codes and _is_categorical(band, name, values[name], is_declared=is_declared, warnings=warnings):
            categories.add(name)
        elif not _says(name, "aspect") and band.grid != grid:
            # Codes and bearings cannot be interpolated: halfway between 350° and 10° is not 180°.
            values[name] = read_on(band, grid, "bilinear")
        if band is dem:
            values[name] = values[name] * np.float32(_height_unit_m(band, warnings))
            slope, aspect = slope_and_aspect(values[name], grid.cell_m)
            for word, derived in (("slope", slope), ("aspect", aspect)):
                if not any(_says(other.name, word) for other in bands):
                    values[word] = derived
    is_covered = ~np.any([np.isnan(cells) for cells in values.values()], axis=0)
    if not is_covered.any():
        raise InputError("the rasters do not overlap: no cell has a value in all of them")
    classed: list[Classed] = []
    for name, cells in values.items():
        context.progress("Classing the factors", len(classed), len(values))
        classed.append(_classed(name, cells[is_covered], classes, is_categorical=name in categories))
    return Factors(grid, is_covered, classed, warnings)
