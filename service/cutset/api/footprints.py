"""The outlines of an uploaded footprint, for a map."""

from typing import Annotated, Any

import numpy as np
import shapely
from strawberry.scalars import JSON

from cutset.api.context import Info
from cutset.api.generate import argument, described
from cutset.store.database import Database
from cutset.store.inputs import checked_references, opened_inputs
from cutset.store.tokens import Role
from cutset_loaders.gis.footprints import read_footprints

_MOST_POLYGONS = 2000
_MOST_POINTS = 20_000
_FINEST_SHARE = 1e-4
"""The first tolerance that is tried, as a share of the footprints' extent."""


def _outlines(db: Database, upload: str, threshold: float | None, crs: str | None, network_crs: str | None) -> Any:
    with opened_inputs(db, checked_references(db, "file", [upload], local=False)) as paths:
        footprints = read_footprints(paths, threshold, crs, crs_option="--footprints-crs").in_crs(network_crs)
    # Mending a polygon can leave a collection of multipolygons and lines.
    parts = shapely.get_parts(shapely.get_parts(footprints.shapes))
    parts = parts[shapely.area(parts) > 0]
    polygons = parts[np.argsort(-shapely.area(parts), kind="stable")[:_MOST_POLYGONS]]
    if shapely.count_coordinates(polygons) > _MOST_POINTS:
        tolerance = _FINEST_SHARE * np.ptp(shapely.get_coordinates(polygons), axis=0).max()
        while shapely.count_coordinates(polygons) > _MOST_POINTS:
            polygons = shapely.simplify(polygons, tolerance, preserve_topology=False)
            tolerance *= 2
        polygons = shapely.get_parts(polygons[~shapely.is_empty(polygons)])
    return [[shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(polygon)] for polygon in polygons]


async def _footprint_outlines(
    root: Any,
    info: Info,
    file: Annotated[str, argument("An upload: polygons or a raster, as `exposure` takes them.")],
    threshold: Annotated[float | None, argument("For a raster, the value above which a cell is hit.")] = None,
    crs: Annotated[str | None, argument("The file's coordinate system, if it states none.")] = None,
) -> JSON:
    info.context.identified().require(Role.ANALYSE, "reading an upload")
    return JSON(await info.context.slowly(_outlines, info.context.db, file, threshold, crs, root.crs))


FOOTPRINT_OUTLINES = described(
    f"The rings of a footprint's {_MOST_POLYGONS:,} largest polygons, simplified, in the network's coordinates.",
    resolver=_footprint_outlines,
)
