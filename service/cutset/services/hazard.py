"""Stores maps of ground motion and ground on a network's assets."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from cutset.services.changing import change
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo
from cutset_loaders.assets.hazard import with_polygons, with_raster
from cutset_loaders.errors import InputError
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report


def store_hazard(
    db: Database, network: str, files: Mapping[str, Path | None], units: Mapping[str, str], crs: str | None
) -> tuple[NetworkInfo, Report]:
    """Sample maps at a network's assets, and return the new revision with a report.

    `files` are by column; those that have `units` are rasters, and the others polygon layers.
    """
    if not any(files.values()):
        raise InputError("give at least one of pga, pgv, material, ground and liquefaction")
    report = Report()

    def sampled(tables: WaterNetwork) -> WaterNetwork:
        # This runs again if the network changes in the meantime.
        report.findings.clear()
        tables = replace(tables, crs=crs or tables.crs)
        for column, path in files.items():
            if path and column in units:
                tables = with_raster(tables, column, path, units[column])
            elif path:
                tables = with_polygons(tables, column, path, report)
        return tables

    return change(db, network, sampled), report
