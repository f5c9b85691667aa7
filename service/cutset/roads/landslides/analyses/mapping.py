"""Makes a run's susceptibility map and reads it along the roads. It loads GDAL, so it is imported only for a run."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cutset.analyses.declaration import Context
from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.roads import structures
from cutset.roads.landslides.analyses.factors import read_factors
from cutset.roads.landslides.analyses.vector_factors import vector_factor
from cutset.roads.landslides.susceptibility import (
    LEVELS,
    Classed,
    cell_scores,
    held_out_aucs,
    information_values,
    levels,
)
from cutset.roads.landslides.terrain import highest_along
from cutset_loaders.errors import InputError
from cutset_loaders.files.formats import Format, format_of
from cutset_loaders.gis.crs import reprojected
from cutset_loaders.gis.layers import Layer, read_layers
from cutset_loaders.gis.overlap import placed_over
from cutset_loaders.gis.rasters import Band, Grid, bands_of, common_grid, geotiff, read_on
from cutset_loaders.report import Report
from cutset_loaders.roads.inventory import read_inventory
from cutset_loaders.roads.network import RoadNetwork

if TYPE_CHECKING:
    from cutset.roads.landslides.analyses.landslide_susceptibility import SusceptibilityOptions

_COARSER_BELOW = 0.6
"""A grid with less than this share of a raster's cells is coarser, and takes the highest value in each cell."""


@dataclass
class SusceptibilityMap:
    """The index S of every cell, with what is known of how it came about."""

    grid: Grid
    index: FloatArray
    classes: list[dict[str, Any]] = field(default_factory=list)
    summary: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    landslide_cells: IntArray | None = None
    """Positions among the cells that have an index; None for a ready raster."""

    def levels(self) -> tuple[np.ndarray, list[dict[str, Any]]]:
        """Return each cell's level, which is 0 where it has no index, and a row for each level that occurs."""
        known = ~np.isnan(self.index)
        index = self.index[known]
        of_cell = levels(index)
        rows = []
        for number, name in enumerate(LEVELS, start=1):
            is_in = of_cell == number
            if is_in.any():
                row = {"level": number, "name": name, "least": index[is_in].min(), "cell_share": is_in.mean()}
                row["landslide_share"] = None if self.landslide_cells is None else is_in[self.landslide_cells].mean()
                rows.append(row)
        level = np.zeros(known.shape, dtype=np.uint8)
        level[known] = of_cell
        return level, rows

    def as_geotiff(self, cells: np.ndarray, colours: dict[int, tuple[int, int, int, int]] | None = None) -> bytes:
        """Return a GeoTIFF of values on this map's grid."""
        return geotiff(cells, self.grid, colours)

    def along_roads(self, network: RoadNetwork, options: "SusceptibilityOptions") -> pd.DataFrame:
        """Return every road but the connectors, with its highest index and the share of it that the map covers."""
        assert network.crs
        points, road = network.vertices()
        cells = self.grid.cells_at(reprojected(points, network.crs, self.grid.crs))
        known = np.isfinite(cells).all(axis=1)
        highest, covered = highest_along(self.index, cells[known], road[known], len(network.links))
        if np.isnan(highest).all():
            # This raises an error that says where each lies, if they are far apart.
            placed = points[~np.isnan(points[:, 0])]
            placed_over(placed, network.crs, "the roads", self.grid.corners, self.grid.crs, "the rasters")
            raise InputError("the roads and the rasters do not overlap: no road passes a cell that has a value")
        is_tunnel = structures.are(network, "tunnel")
        if options.tunnel_portals:
            highest[is_tunnel], covered[is_tunnel] = self._at_portals(network, is_tunnel)
        is_spared = (is_tunnel & options.spare_tunnels) | (structures.are(network, "bridge") & options.spare_bridges)
        highest[is_spared] = 0
        covered[is_spared] = 1
        table = network.links.assign(road=network.links["id"], susceptibility=highest, covered_share=covered.round(6))
        return table[network.can_fail]

    def _at_portals(self, network: RoadNetwork, is_tunnel: BoolArray) -> tuple[FloatArray, FloatArray]:
        """Return each tunnel's highest index at its portals, and the share of its ends at which that is known."""
        assert network.crs
        points = network.nodes[["x", "y"]].to_numpy(float)[network.ends[is_tunnel].ravel()]
        cells = np.floor(self.grid.cells_at(reprojected(points, network.crs, self.grid.crs).reshape(-1, 2)))
        is_inside = ((cells >= 0) & (cells < (self.grid.width, self.grid.height))).all(axis=1)
        index = np.full(len(cells), np.nan)
        index[is_inside] = self.index[tuple(cells[is_inside].astype(int).T[::-1])]
        at_ends = np.where(structures.portals(network)[is_tunnel], index.reshape(-1, 2), 0)
        return np.fmax(*at_ends.T), 1 - np.isnan(at_ends).mean(axis=1)


def susceptibility_map(context: Context, options: "SusceptibilityOptions") -> SusceptibilityMap:
    """Return the ready raster, or the map that the inventory and the factors give."""
    with ExitStack() as open_files:
        layers: list[Layer] = []

        def bands(*references: str | None) -> list[Band]:
            found: list[Band] = []
            for reference in filter(None, references):
                for path in open_files.enter_context(context.files([reference])):
                    if format_of(path) != Format.LAYERS:
                        found += bands_of(path, options.raster_crs)
                    elif reference in (options.raster, options.dem):
                        raise InputError(
                            f"{path.name} is no raster. For the roads inside its polygons, run `exposure`, or "
                            "`cutset closure --within`"
                        )
                    else:
                        read = read_layers(path, Report(), crs=options.raster_crs)
                        layers.extend(layer for layer in read if layer.dimension >= 0)
            return found

        if options.raster:
            return _ready(bands(options.raster), options.cell_size_m)
        dem = bands(options.dem)
        return _modelled(context, options, dem, bands(*options.factor), bands(*options.categorical_factor), layers)


def _scaled(values: FloatArray) -> FloatArray:
    """Return the values stretched to run from 0 to 1."""
    least = np.nanmin(values)
    most = np.nanmax(values)
    return np.asarray((values - least) / ((most - least) or 1), dtype=np.float32)


def _ready(bands: Sequence[Band], cell_size_m: float | None) -> SusceptibilityMap:
    band = bands[0]
    if len(bands) != 1:
        raise InputError(f"{band.path.name} has {len(bands)} bands; a ready susceptibility raster has one")
    grid = common_grid(bands, cell_size_m)
    is_coarser = grid.width * grid.height < _COARSER_BELOW * band.grid.width * band.grid.height
    values = read_on(band, grid, "max" if is_coarser else "nearest")
    if np.isnan(values).all():
        raise InputError(f"{band.path.name} has no values")
    least = np.nanmin(values)
    most = np.nanmax(values)
    if least >= 0 and most <= 1:
        return SusceptibilityMap(grid, values)
    warnings = [
        f"The raster's {least:g} to {most:g} became 0 to 1.",
        "If these are flood depths, this map is misleading: run `exposure` with a --threshold instead.",
    ]
    return SusceptibilityMap(grid, _scaled(values), warnings=warnings)


def _modelled(
    context: Context,
    options: "SusceptibilityOptions",
    dem: Sequence[Band],
    others: Sequence[Band],
    categorical: Sequence[Band],
    layers: Sequence[Layer],
) -> SusceptibilityMap:
    if len(dem) > 1:
        raise InputError(f"the dem has {len(dem)} bands; give such a file as a factor")
    if not (dem or others or categorical):
        raise InputError("the cells come from a raster, so give a dem or a raster factor beside the GIS layers")
    if options.class_column and not any(options.class_column in layer.attributes for layer in layers):
        raise InputError(f"no factor has a column {options.class_column!r}")
    factors = read_factors(context, dem[0] if dem else None, others, categorical, options.classes, options.cell_size_m)
    for layer in layers:
        name, values, labels = vector_factor(layer, factors.grid, options.class_column, factors.warnings)
        if labels:
            factors.classed.append(Classed.by_category(name, values[factors.is_covered], labels))
        else:
            factors.classed.append(Classed.by_breaks(name, values[factors.is_covered], options.classes))
    report = Report()
    with context.files([options.inventory or ""]) as paths:
        inventory = read_inventory(paths[0], factors.grid, report, options.inventory_crs)

    # From here on, cells are numbered among those that every factor covers.
    covered = factors.is_covered.ravel()
    inside = covered[inventory.cells]
    cells = (np.cumsum(covered) - 1)[inventory.cells[inside]]
    feature = inventory.feature[inside]
    slid = inventory.is_landslide[feature]
    landslide_cells = np.unique(cells[slid])
    if not len(landslide_cells):
        raise InputError(f"no landslide of {paths[0].name} lies on a cell that every raster has a value for")

    context.progress("Scoring the cells")
    stable = np.delete(np.arange(covered.sum()), landslide_cells) if slid.all() else cells[~slid]
    aucs = held_out_aucs(factors.classed, cells[slid], feature[slid], stable, options.folds, options.seed)
    index: np.ndarray = np.full(factors.is_covered.shape, np.nan, dtype=np.float32)
    index[factors.is_covered] = _scaled(cell_scores(factors.classed, landslide_cells))

    used = len(np.unique(feature[slid]))
    summary = {
        "auc": pd.Series(aucs, dtype=float).mean(),
        "auc_deviation": pd.Series(aucs, dtype=float).std(),
        "landslides": used,
        "stable_points": len(np.unique(feature[~slid])),
    }
    warnings = [*factors.warnings, *(finding.message for finding in report.findings)]
    if outside := inventory.is_landslide.sum() - used:
        warnings.append(f"{outside:,} landslides lie outside the rasters, and are left out.")
    classes = [row for factor in factors.classed for row in _class_rows(factor, landslide_cells)]
    return SusceptibilityMap(factors.grid, index, classes, summary, warnings, landslide_cells)


def _class_rows(factor: Classed, landslide_cells: IntArray) -> list[dict[str, Any]]:
    scores = information_values(factor, landslide_cells)
    rows = zip(factor.labels, factor.counts(), factor.counts(landslide_cells), scores, strict=True)
    return [
        {"factor": factor.name, "class_name": label, "cells": size, "landslide_cells": count, "score": score}
        for label, size, count, score in rows
    ]
