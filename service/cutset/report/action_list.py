"""An assessment's actions as a workbook or as GIS layers, in metric units and under the utility's own ids."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from cutset.assessment.tables import ACTIONS
from cutset.report.assessed import ON_WHOLE_LINKS, Assessed, read_assessment
from cutset.services.exports import with_points
from cutset.store.database import Database
from cutset.store.runs import Run
from cutset.water.geometry import link_lines
from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import LON_LAT, crs_label, crs_name, reprojected
from cutset_loaders.network import WaterNetwork, positions
from cutset_loaders.writers import FORMATS, GEOMETRY, write_layers

_ADDED_COLUMNS = {
    "asset_id": "The asset system's id of the valve or the link, or else the GIS's, or else the network's.",
    "longitude": "Its longitude, where the CRS is known.",
    "latitude": "Its latitude, where the CRS is known.",
}
_WIDEST_COLUMN = 70
_DEGREE_DECIMALS = 7


def write_actions(db: Database, run: Run, path: Path, file_format: str) -> list[str]:
    """Write an assessment's action list as xlsx, gpkg, csv, geojson or parquet, and return any warnings."""
    if file_format not in FORMATS:
        raise InputError(f"an action list cannot be written as {file_format!r}; choose from {some(FORMATS)}")
    assessed = read_assessment(db, run.id)
    crs = assessed.info.crs
    actions = with_points(_action_rows(assessed))
    warnings = _cautions(assessed)

    layers = {"actions": actions}
    if file_format == "xlsx":
        layers["about"] = _about(assessed, actions)
        layers["assumptions"] = assessed.tables["assumptions"]
    if file_format == "gpkg" and len(lines := _action_lines(assessed, actions)):
        layers["action_lines"] = lines
    if file_format in ("gpkg", "geojson"):
        unplaced = int(actions[GEOMETRY].isna().sum())
        if unplaced:
            warnings.append(f"{unplaced:,} of {len(actions):,} actions have no coordinates, and so no geometry.")
        if not crs and unplaced < len(actions):
            warnings.append("The network has no CRS, so the file's coordinates are in its own plane.")
    write_layers(layers, path, file_format, crs_name(crs) if crs else None)
    if file_format == "xlsx":
        _make_readable(path)
    return warnings


def _cautions(assessed: Assessed) -> list[str]:
    """Return what anyone who acts on the list must know."""
    cautions = []
    if assessed.info.notice:
        cautions.append(assessed.info.notice)
    if assessed.staleness:
        cautions.append(assessed.staleness)
    if assessed.summary["costs_are_placeholders"]:
        cautions.append("Some or all of the costs are placeholders, and not your own prices.")
    return cautions


def _action_rows(assessed: Assessed) -> pd.DataFrame:
    actions = assessed.actions
    network = assessed.network
    own_ids = _own_ids(network.links, actions["link"])
    if isinstance(network, WaterNetwork):
        own_ids = _own_ids(network.valves, actions["valve"]).fillna(own_ids)
    actions.insert(list(actions).index("action") + 1, "asset_id", own_ids)

    if assessed.info.crs:
        # A local plane has no place on the Earth.
        with suppress(InputError):
            degrees = reprojected(actions[["x", "y"]].to_numpy(float), assessed.info.crs, LON_LAT).reshape(-1, 2)
            actions[["longitude", "latitude"]] = np.where(np.isfinite(degrees), degrees, np.nan).round(_DEGREE_DECIMALS)
    return actions


def _own_ids(assets: pd.DataFrame, ids: "pd.Series[str]") -> "pd.Series[str]":
    known = assets.set_index("id").reindex(index=ids, columns=["external_id", "parent_id"]).astype(object)
    known = known.set_axis(ids.index)
    return known["external_id"].fillna(known["parent_id"]).fillna(ids)


def _action_lines(assessed: Assessed, actions: pd.DataFrame) -> pd.DataFrame:
    """Return the actions on a whole pipe or road, each with that link's line."""
    rows = positions(actions["link"], assessed.network.links["id"])
    is_on_link = actions["kind"].isin(ON_WHOLE_LINKS).to_numpy() & (rows >= 0)
    lines = actions[is_on_link].assign(**{GEOMETRY: link_lines(assessed.network)[rows[is_on_link]]})
    return lines[lines[GEOMETRY].notna()]


def _about(assessed: Assessed, actions: pd.DataFrame) -> pd.DataFrame:
    """Return where the list comes from and what its columns mean, so that the workbook can be passed on alone."""
    run = assessed.run
    crs = assessed.info.crs
    meanings = {column.name: column.description for column in ACTIONS.columns} | _ADDED_COLUMNS
    rows = [
        ("Network", run.network),
        ("Assessment", f"Run {run.id} of {run.finished_at:%Y-%m-%d}, on revision {run.revision}"),
        ("Budget", assessed.summary["budget"]),
        ("Unit of loss", assessed.loss_unit),
        ("CRS of x and y", crs_label(crs) if crs else "Not known"),
        *(("Warning", warning) for warning in (*_cautions(assessed), *run.warnings)),
        *((f"Column {name}", meanings[name]) for name in actions if name in meanings),
    ]
    return pd.DataFrame(rows, columns=["item", "value"])


def _make_readable(path: Path) -> None:
    """Give a workbook's sheets bold headings, filters, columns that fit, and separators in large numbers."""
    # It is slow to import, and only a workbook needs it.
    from openpyxl import load_workbook
    from openpyxl.styles import Alignment, Font

    book = load_workbook(path)
    book["actions"].auto_filter.ref = book["actions"].dimensions
    for sheet in book:
        for heading, *cells in sheet.columns:
            heading.font = Font(bold=True)
            is_coordinate = heading.value in ("x", "y", "longitude", "latitude")
            longest = max(len(cell.value) for cell in (heading, *cells) if isinstance(cell.value, str))
            sheet.column_dimensions[heading.column_letter].width = min(max(longest + 4, 13), _WIDEST_COLUMN)
            for cell in cells:
                cell.alignment = Alignment(vertical="top", wrap_text=longest > _WIDEST_COLUMN)
                if isinstance(cell.value, int | float) and abs(cell.value) >= 100 and not is_coordinate:
                    cell.number_format = "#,##0"
    book.save(path)
