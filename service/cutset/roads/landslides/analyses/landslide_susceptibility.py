"""The `landslide-susceptibility` analysis."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from cutset.analyses.declaration import Analysis, Context, Parameters, Result, Table, file_field
from cutset.arrays import FloatArray
from cutset.errors import UnsuitableNetworkError
from cutset.store.results import write_properties
from cutset_loaders.columns import Column, frame
from cutset_loaders.errors import InputError, some
from cutset_loaders.report import Report
from cutset_loaders.roads.network import ROAD

if TYPE_CHECKING:
    from cutset_loaders.gis.rasters import Band, Grid

LEVELS_FILE = "levels.tif"
INDEX_FILE = "susceptibility.tif"
LEVEL_COLOURS = {
    0: (0, 0, 0, 0),
    1: (255, 255, 204, 255),
    2: (254, 217, 118, 255),
    3: (253, 141, 60, 255),
    4: (227, 26, 28, 255),
    5: (128, 0, 38, 255),
}
_AN_INDEX = "S is an index from 0 to 1 for ranking roads. It is not a calibrated probability of damage."


class SusceptibilityOptions(Parameters):
    inventory: str | None = file_field(None, "Past landslides: points or polygons in a GIS file, or a table.")
    dem: str | None = file_field(None, "Elevation, in metres or its stated unit. It gives slope and aspect too.")
    factor: tuple[str, ...] = file_field((), "A raster, each band of which is a factor; repeat for more.")
    categorical_factor: tuple[str, ...] = file_field((), "A raster of codes, such as lithology; repeat for more.")
    raster: str | None = file_field(None, "A ready susceptibility raster, in place of all the above.")
    inventory_crs: str | None = Field(None, description="The inventory's CRS, if its file states none.")
    raster_crs: str | None = Field(None, description="The CRS of any raster whose file states none.")
    cell_size_m: float | None = Field(None, gt=0, le=100_000, description="Default: that of the finest raster.")
    classes: int = Field(5, ge=2, le=32, description="Classes for each continuous factor.")
    folds: int = Field(5, ge=2, le=20, description="The parts of the inventory that are held out in turn.")
    seed: int = Field(0, ge=0, lt=2**31, description="Seed for those parts.")

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> Self:
        has_factors = bool(self.dem or self.factor or self.categorical_factor)
        if (has_factors or self.inventory) if self.raster else not (has_factors and self.inventory):
            raise ValueError("give an inventory with a dem or factors, or else a ready raster")
        return self


@dataclass
class _Map:
    grid: "Grid"
    index: FloatArray
    classes: list[dict[str, Any]] = field(default_factory=list)
    summary: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    landslide_cells: np.ndarray | None = None


def _scaled(values: FloatArray) -> FloatArray:
    least = np.nanmin(values)
    most = np.nanmax(values)
    return np.asarray((values - least) / ((most - least) or 1), dtype=np.float32)


def _ready(bands: "list[Band]", options: SusceptibilityOptions) -> _Map:
    from cutset_loaders.gis.rasters import common_grid, read_on

    if len(bands) != 1:
        raise InputError(f"{bands[0].path.name} has {len(bands)} bands; a ready susceptibility raster has one")
    grid = common_grid(bands, options.cell_size_m)
    is_coarser = grid.width * grid.height < 0.6 * bands[0].grid.width * bands[0].grid.height
    values = read_on(bands[0], grid, "max" if is_coarser else "nearest")
    if np.isnan(values).all():
        raise InputError(f"{bands[0].path.name} has no values")
    least = np.nanmin(values)
    most = np.nanmax(values)
    if least >= 0 and most <= 1:
        return _Map(grid, values)
    return _Map(grid, _scaled(values), warnings=[f"The raster's {least:g} to {most:g} became 0 to 1."])


def _modelled(context: Context, bands: "dict[str, list[Band]]", options: SusceptibilityOptions) -> _Map:
    from cutset.roads.landslides.analyses.factors import read_factors
    from cutset.roads.landslides.susceptibility import cell_scores, held_out_aucs, information_values
    from cutset_loaders.roads.inventory import read_inventory

    if len(bands["dem"]) > 1:
        raise InputError(f"the dem has {len(bands['dem'])} bands; give such a file as a factor")
    dem = next(iter(bands["dem"]), None)
    report = Report()
    factors = read_factors(
        context, dem, bands["factor"], bands["categorical_factor"], options.classes, options.cell_size_m
    )
    with context.files([options.inventory or ""]) as paths:
        inventory = read_inventory(paths[0], factors.grid, report, options.inventory_crs)
    covered = factors.is_covered.ravel()
    inside = covered[inventory.cells]
    cells = (np.cumsum(covered) - 1)[inventory.cells[inside]]
    feature = inventory.feature[inside]
    slid = inventory.is_landslide[feature]
    if not len(landslide_cells := np.unique(cells[slid])):
        raise InputError(f"no landslide of {paths[0].name} lies on a cell that every raster has a value for")
    context.progress("Scoring the cells")
    stable = cells[~slid] if not slid.all() else np.delete(np.arange(covered.sum()), landslide_cells)
    aucs = pd.Series(
        held_out_aucs(factors.classed, cells[slid], feature[slid], stable, options.folds, options.seed), dtype=float
    )
    found = _Map(
        factors.grid, np.full(factors.is_covered.shape, np.nan, dtype=np.float32), landslide_cells=landslide_cells
    )
    found.index[factors.is_covered] = _scaled(cell_scores(factors.classed, landslide_cells))
    for factor in factors.classed:
        columns = (
            factor.labels,
            factor.counts(),
            factor.counts(landslide_cells),
            information_values(factor, landslide_cells),
        )
        found.classes += [
            {"factor": factor.name, "class_name": label, "cells": size, "landslide_cells": count, "score": score}
            for label, size, count, score in zip(*columns, strict=True)
        ]
    used = len(np.unique(feature[slid]))
    found.summary = {"auc": aucs.mean(), "auc_deviation": aucs.std(), "landslides": used}
    found.summary["stable_points"] = len(np.unique(feature[~slid]))
    found.warnings = [*factors.warnings, *(finding.message for finding in report.findings)]
    if outside := inventory.is_landslide.sum() - used:
        found.warnings.append(f"{outside:,} landslides lie outside the rasters, and are left out.")
    return found


def _on_roads(context: Context, found: _Map) -> pd.DataFrame:
    from cutset.roads.landslides.terrain import highest_along
    from cutset_loaders.gis.crs import reprojected
    from cutset_loaders.gis.overlap import placed_over

    network = context.roads
    assert network.crs
    points, road = network.vertices()
    cells = found.grid.cells_at(reprojected(points, network.crs, found.grid.crs))
    known = np.isfinite(cells).all(axis=1)
    highest, covered = highest_along(found.index, cells[known], road[known], len(network.links))
    if np.isnan(highest).all():
        placed_over(
            points[~np.isnan(points[:, 0])], network.crs, "the roads", found.grid.corners, found.grid.crs, "the rasters"
        )
        raise InputError("the roads and the rasters do not overlap: no road passes a cell that has a value")
    table = network.links.assign(road=network.links["id"], susceptibility=highest, covered_share=covered.round(6))
    return table[network.can_fail]


def _compute(context: Context, options: SusceptibilityOptions) -> Result:
    from cutset.roads.landslides.susceptibility import LEVELS, levels
    from cutset_loaders.gis.rasters import bands_of, geotiff

    if context.roads.crs is None or context.roads.nodes["x"].isna().all():
        raise UnsuitableNetworkError("the network has no CRS, so no raster can be laid over it; load it with --crs")
    with ExitStack() as stack:
        bands: dict[str, list[Band]] = {}
        for name in ("dem", "factor", "categorical_factor", "raster"):
            given = getattr(options, name) or ()
            paths = [
                p
                for one in ([given] if isinstance(given, str) else given)
                for p in stack.enter_context(context.files([one]))
            ]
            bands[name] = [band for path in paths for band in bands_of(path, options.raster_crs)]
        found = _ready(bands["raster"], options) if options.raster else _modelled(context, bands, options)
    roads = _on_roads(context, found)
    known = ~np.isnan(found.index)
    index = found.index[known]
    level = np.zeros(known.shape, dtype=np.uint8)
    level[known] = of_cell = levels(index)
    slid = None if found.landslide_cells is None else of_cell[found.landslide_cells]
    level_rows = [
        {
            "level": number,
            "name": name,
            "least": index[of_cell == number].min(),
            "cell_share": (of_cell == number).mean(),
        }
        | {"landslide_share": None if slid is None else (slid == number).mean()}
        for number, name in enumerate(LEVELS, start=1)
        if (of_cell == number).any()
    ]
    steps = (
        np.searchsorted(
            np.array([row["least"] for row in level_rows], float), roads["susceptibility"].to_numpy(), side="right"
        )
        - 1
    )
    roads["level"] = pd.Series([level_rows[at]["level"] for at in steps], roads.index).mask(
        roads["susceptibility"].isna()
    )
    warnings = [*found.warnings, _AN_INDEX]
    if outside := roads["road"][roads["susceptibility"].isna()].tolist():
        warnings.append(f"{len(outside):,} roads lie outside the rasters and have no S: {some(outside, 5)}.")
    if partly := int(roads["covered_share"].between(0, 0.99, inclusive="neither").sum()):
        warnings.append(f"{partly:,} roads lie partly outside the rasters, so their S may be too low.")
    values = roads[["id", "susceptibility"]]
    return Result(
        {"roads": roads, "classes": frame(found.classes, _CLASSES), "levels": frame(level_rows, _LEVELS)},
        dict.fromkeys(c.name for c in _SUMMARY)
        | found.summary
        | {"cells": known.sum(), "cell_size_m": found.grid.cell_m[0]},
        warnings,
        partial(write_properties, scope=context.info.scope, space=ROAD, values=values),
        {LEVELS_FILE: geotiff(level, found.grid, LEVEL_COLOURS), INDEX_FILE: geotiff(found.index, found.grid)},
    )


_CLASSES = (
    Column("factor", str, "The factor."),
    Column("class_name", str, "The class's range or code."),
    Column("cells", int, "P: its cells."),
    Column("landslide_cells", int, "Q: those with a landslide."),
    Column("score", float, "Its information value."),
)
_LEVELS = (
    Column("level", int, "From 1 to 5."),
    Column("name", str, "From stable to very high."),
    Column("least", float, "Its lowest S."),
    Column("cell_share", float, "Its share of the cells."),
    Column("landslide_share", float, "Its share of the landslide cells."),
)
_SUMMARY = (
    Column("auc", float, "How well landslides that were held out are told from other ground; the mean over the folds."),
    Column("auc_deviation", float, "Its standard deviation over the folds."),
    Column("landslides", int, "Landslides used."),
    Column("stable_points", int, "Known stable places that the AUC is measured against; 0 for all other cells."),
    Column("cells", int, "Cells with a value."),
    Column("cell_size_m", float, "Their width."),
)

LANDSLIDE_SUSCEPTIBILITY = Analysis(
    name="landslide-susceptibility",
    description="A susceptibility map from past landslides and factor rasters, and S for each road.",
    parameters=SusceptibilityOptions,
    tables=(
        Table(
            "roads",
            "Every road but the zone connectors.",
            (
                Column("road", str, "The road."),
                Column("susceptibility", float, "S: the highest index along its whole line."),
                Column("level", int, "The highest level along it."),
                Column("covered_share", float, "The share of its length that the rasters cover."),
                Column("name", str, "Its name."),
            ),
            space=ROAD,
            rank_by="susceptibility",
        ),
        Table("classes", "Each class of each factor; empty for a ready raster.", _CLASSES),
        Table("levels", "The five levels, by natural breaks.", _LEVELS),
    ),
    summary=_SUMMARY,
    compute=_compute,
    kinds=(ROAD,),
    files={LEVELS_FILE: "The five levels, as a GeoTIFF.", INDEX_FILE: "The index from 0 to 1, as a GeoTIFF."},
    leaves_fresh=("trips", "road-closure", "connectivity"),
)
