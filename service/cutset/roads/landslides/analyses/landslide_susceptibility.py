"""The `landslide-susceptibility` analysis."""

from functools import partial
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table, file_field
from cutset.analyses.presentation import Chart, ChartKind, Colouring, Topic
from cutset.errors import UnsuitableNetworkError
from cutset.roads.closures.analyses.routing import StructureOptions
from cutset.roads.landslides.analyses import findings
from cutset.store.results import write_properties
from cutset_loaders.columns import Column, frame
from cutset_loaders.errors import some
from cutset_loaders.roads.network import ROAD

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


class SusceptibilityOptions(StructureOptions):
    """The options of `landslide-susceptibility`."""

    inventory: str | None = file_field(
        None, "Past landslides: points or polygons in a GIS file, or a table.", title="Past landslides"
    )
    dem: str | None = file_field(
        None, "Elevation, in metres or its stated unit. It gives slope and aspect too.", title="Elevation raster"
    )
    factor: tuple[str, ...] = file_field(
        (),
        "A raster, each band of which is a factor, or a GIS file of polygons or lines; repeat for more.",
        title="Other factors",
    )
    categorical_factor: tuple[str, ...] = file_field(
        (), "A raster of codes, such as lithology; repeat for more.", title="Factors of codes"
    )
    raster: str | None = file_field(
        None, "A ready susceptibility raster, in place of all the above.", title="Ready susceptibility raster"
    )
    inventory_crs: str | None = Field(
        None, description="The inventory's CRS, if its file states none.", title="Coordinate system of the landslides"
    )
    raster_crs: str | None = Field(
        None, description="The CRS of any raster whose file states none.", title="Coordinate system of the rasters"
    )
    cell_size_m: float | None = Field(
        None, gt=0, le=100_000, description="The width of a cell. Default: that of the finest raster."
    )
    classes: int = Field(
        5, ge=2, le=32, description="Classes for each continuous factor.", title="Classes for each factor"
    )
    folds: int = Field(
        5,
        ge=2,
        le=20,
        description="The parts of the inventory that are held out in turn.",
        title="Parts held out in turn",
    )
    seed: int = Field(
        0, ge=0, lt=2**31, description="Seed for splitting the inventory into those parts.", title="Random seed"
    )

    class_column: str | None = Field(
        None, description="The column that holds the classes of a factor's polygons.", title="Column of the classes"
    )

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> Self:
        has_factors = bool(self.dem or self.factor or self.categorical_factor)
        is_ready = self.raster and not has_factors and not self.inventory
        is_modelled = not self.raster and has_factors and self.inventory
        if not (is_ready or is_modelled):
            raise ValueError("give an inventory with a dem or factors, or else a ready raster")
        return self


def _road_levels(susceptibility: "pd.Series[float]", levels: pd.DataFrame) -> "pd.Series[float]":
    """Return the highest level whose lowest index each road reaches."""
    row = np.searchsorted(levels["least"].to_numpy(float), susceptibility.to_numpy(), side="right") - 1
    return pd.Series(levels["level"].to_numpy(float)[row], susceptibility.index).mask(susceptibility.isna())


def _coverage_warnings(roads: pd.DataFrame) -> list[str]:
    warnings = []
    if outside := roads["road"][roads["susceptibility"].isna()].tolist():
        warnings.append(f"{len(outside):,} roads lie outside the rasters and have no S: {some(outside, 5)}.")
    if partly := int(roads["covered_share"].between(0, 0.99, inclusive="neither").sum()):
        warnings.append(f"{partly:,} roads lie partly outside the rasters, so their S may be too low.")
    return warnings


def _compute(context: Context, options: SusceptibilityOptions) -> Result:
    from cutset.roads.landslides.analyses.mapping import susceptibility_map  # GDAL is slow to load.

    if context.roads.crs is None or context.roads.nodes["x"].isna().all():
        raise UnsuitableNetworkError("the network has no CRS, so no raster can be laid over it; load it with --crs")
    found = susceptibility_map(context, options)
    roads = found.along_roads(context.roads, options)
    cell_levels, level_rows = found.levels()
    levels = frame(level_rows, _LEVELS)
    roads["level"] = _road_levels(roads["susceptibility"], levels)
    summary = dict.fromkeys(column.name for column in _SUMMARY) | found.summary
    summary |= {"cells": np.count_nonzero(cell_levels), "cell_size_m": found.grid.cell_m[0]}
    return Result(
        {"roads": roads, "classes": frame(found.classes, _CLASSES), "levels": levels},
        summary,
        [*found.warnings, _AN_INDEX, *_coverage_warnings(roads)],
        change=partial(write_properties, scope=context.info.scope, space=ROAD, values=roads[["id", "susceptibility"]]),
        files={LEVELS_FILE: found.as_geotiff(cell_levels, LEVEL_COLOURS), INDEX_FILE: found.as_geotiff(found.index)},
    )


_CLASSES = (
    Column("factor", str, "The factor."),
    Column("class_name", str, "The class's range or code.", label="Class"),
    Column("cells", int, "The cells in this class (P).", label="Cells (P)"),
    Column(
        "landslide_cells", int, "The cells in this class that have a landslide (Q).", label="Cells with a landslide (Q)"
    ),
    Column(
        "score",
        float,
        "Its information value, which is above 0 if landslides are commoner here than overall.",
        label="Information value",
    ),
)
_LEVELS = (
    Column("level", int, "The level, from 1 to 5."),
    Column("name", str, "The level's name, from stable to very high."),
    Column("least", float, "The lowest susceptibility in this level.", label="Lowest susceptibility"),
    Column("cell_share", float, "Its share of the cells.", label="Share of the ground", is_share=True),
    Column(
        "landslide_share", float, "Its share of the landslide cells.", label="Share of the landslides", is_share=True
    ),
)
_SUMMARY = (
    Column(
        "auc",
        float,
        "How well landslides that were held out are told from other ground; the mean over the folds.",
        label="Accuracy on held-out landslides (AUC)",
    ),
    Column(
        "auc_deviation",
        float,
        "The standard deviation of that score over the folds.",
        label="Spread of that accuracy",
        is_diagnostic=True,
    ),
    Column("landslides", int, "Landslides used."),
    Column("stable_points", int, "Known stable places that the AUC is measured against; 0 for all other cells."),
    Column("cells", int, "Cells with a value.", is_diagnostic=True),
    Column("cell_size_m", float, "The width of a cell."),
)

LANDSLIDE_SUSCEPTIBILITY = Analysis(
    name="landslide-susceptibility",
    title="Landslide map",
    question="Which roads cross ground that is prone to landslides?",
    topic=Topic.HAZARDS,
    description="A susceptibility map from past landslides and factor rasters, and each road's susceptibility.",
    parameters=SusceptibilityOptions,
    tables=(
        Table(
            "roads",
            "Every road but the zone connectors.",
            (
                Column("road", str, "The road."),
                Column(
                    "susceptibility",
                    float,
                    "The highest index along the road's whole line, from 0 to 1 (S).",
                    label="Susceptibility (S)",
                ),
                Column("level", int, "The highest level along it."),
                Column(
                    "covered_share",
                    float,
                    "The share of its length that the rasters cover.",
                    label="Length mapped",
                    is_share=True,
                ),
                Column("name", str, "The road's name."),
            ),
            space=ROAD,
            rank_by="susceptibility",
        ),
        Table("classes", "Each class of each factor; empty for a ready raster.", _CLASSES),
        Table("levels", "The five levels, by natural breaks.", _LEVELS),
    ),
    summary=_SUMMARY,
    finding=findings.landslide_susceptibility,
    charts=(
        Chart(
            "Ground and landslides at each level",
            "levels",
            "name",
            ("cell_share", "landslide_share"),
            ChartKind.BARS,
            y_label="Share",
        ),
    ),
    map=(Colouring("roads", "susceptibility"),),
    common=("inventory", "dem", "factor", "raster"),
    compute=_compute,
    depends_on=inputs.SHAPES | inputs.columns("links", "name structure is_connector length_m"),
    changes=inputs.columns("links", "susceptibility"),
    kinds=(ROAD,),
    files={LEVELS_FILE: "The five levels, as a GeoTIFF.", INDEX_FILE: "The index from 0 to 1, as a GeoTIFF."},
)
