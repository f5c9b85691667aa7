"""A shut-off as layers for a GIS, or as the list of those to notify."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cutset.services.exports import WITHHELD, with_points
from cutset.services.features import as_geojson
from cutset.services.shutoffs import notices
from cutset.services.shutoffs.details import connection_details, valve_details
from cutset.services.shutoffs.stored import Shutoffs
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo
from cutset.water import geometry
from cutset.water.isolation.shutoff import Shutoff
from cutset_loaders.columns import records
from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import crs_name
from cutset_loaders.schema import PERSONAL_COLUMNS, PIPE
from cutset_loaders.writers import GEOMETRY, write_layers

LIST_FORMATS = ("csv", "xlsx")
MAP_FORMATS = ("gpkg", "geojson")
_PERSON = ("account", "name", "address", "phone", "email", "category", "count", "extra")
_PLACE = ("pipe", "link", "node", "x", "y", "longitude", "latitude", "doubt")


def check_format(file_format: str) -> None:
    """Refuse a format that a shut-off cannot be written in."""
    if file_format not in (*MAP_FORMATS, *LIST_FORMATS):
        raise InputError(
            f"a shut-off cannot be written as {file_format!r}; choose from {some(MAP_FORMATS + LIST_FORMATS)}"
        )


def write_shutoff(
    db: Database,
    shutoffs: Shutoffs,
    info: NetworkInfo,
    plan: Shutoff,
    path: Path,
    file_format: str,
    *,
    with_personal_data: bool = True,
) -> list[str]:
    """Write a map of the shut-off, or the list of those to notify. Return what to know about the file."""
    check_format(file_format)
    customers = _notify_list(db, info, plan, with_personal_data)
    warnings = []
    if not with_personal_data and len(customers):
        warnings.append(WITHHELD)
    if unlisted := (plan.out_of_service.customers or 0) - int(customers["count"][customers["is_certain"]].sum()):
        warnings.append(f"{unlisted:,} of the customers who lose water are known only as counts, and are not listed.")
    elif plan.out_of_service.customers is None:
        warnings.append("The network has no customer data, so nobody is listed. Load it with --customers.")
    customers = customers.drop(columns="is_certain")
    if file_format in LIST_FORMATS:
        write_layers({"notify": customers}, path, file_format)
        return warnings
    hydrants = pd.DataFrame(connection_details(db, info, "hydrant", plan.hydrants), columns=["id", "location", *_PLACE])
    layers = {
        "valve": with_points(_valves(db, info, plan)),
        "pipe": _pipes(shutoffs, info, plan),
        "customer": with_points(customers),
        "hydrant": with_points(hydrants.assign(status="out of service")),
    }
    # A GeoPackage has a layer for each kind. GeoJSON holds them all together, so each row says its kind.
    kinds = {f"{kind}s": table.assign(kind=kind) for kind, table in layers.items() if len(table) or kind == "valve"}
    write_layers(kinds, path, file_format, info.crs and crs_name(info.crs))
    if not info.crs:
        warnings.append("The network has no CRS, so the file's coordinates are in its own plane.")
    return warnings


def shutoff_features(db: Database, shutoffs: Shutoffs, info: NetworkInfo, plan: Shutoff) -> dict[str, Any]:
    """Return the valves of a shut-off and the pipes that are out, as a GeoJSON feature collection."""
    features = []
    for kind, table in (("pipe", _pipes(shutoffs, info, plan)), ("valve", with_points(_valves(db, info, plan)))):
        rows = records(table.drop(columns=GEOMETRY).assign(kind=kind))
        for row, shape in zip(rows, as_geojson(table[GEOMETRY].tolist(), info.crs), strict=True):
            features.append({"type": "Feature", "geometry": shape, "properties": row})
    return {"type": "FeatureCollection", "features": features}


def _notify_list(db: Database, info: NetworkInfo, plan: Shutoff, with_personal_data: bool) -> pd.DataFrame:
    status = notices.effects(plan)
    restored_by = notices.restored_by(plan)
    clashes_with = notices.clashes_with(plan)
    rows = connection_details(db, info, "customer", list(status), with_personal_data=with_personal_data)
    for row in rows:
        effect = status[row["id"]]
        row |= {"status": effect.value, "restored_by": restored_by.get(row["id"]), "is_certain": effect.is_certain}
        row["clashes_with"] = "; ".join(clashes_with.get(row["id"], ())) or None
    person = [name for name in _PERSON if with_personal_data or name not in PERSONAL_COLUMNS]
    columns = ["id", "critical", "status", *person, "restored_by", *_PLACE, "clashes_with", "is_certain"]
    return pd.DataFrame(rows, columns=columns).astype({"is_certain": bool, "critical": bool})


def _valves(db: Database, info: NetworkInfo, plan: Shutoff) -> pd.DataFrame:
    actions: dict[str, dict[str, Any]] = {}
    for checked in plan.valves_to_check:
        actions[checked.valve] = {"action": "check closed", "note": f"If it passes, {checked.if_it_passes.advice}."}
    for closed in plan.valves_to_close:
        actions[closed.valve] = {"action": "close (optional)" if closed.optional else "close"}
    for opened in plan.valves_to_open:
        first = f" First close {some(opened.close_first, 20)}." if opened.close_first else ""
        actions[opened.valve] = {"action": "open", "note": f"It restores {opened.restores.summary}.{first}"}
    actions |= {valve: {"action": "failed"} for valve in plan.failed_valves}
    details = valve_details(db, info, list(actions))
    rows = [{"id": name} | action | asdict(details[name]) for name, action in actions.items()]
    return pd.DataFrame(rows, columns=None if rows else ["id", "action", "x", "y"])


def _pipes(shutoffs: Shutoffs, info: NetworkInfo, plan: Shutoff) -> pd.DataFrame:
    network = shutoffs.shapes(info)
    stretches = network.stretches
    cells = plan.drainage.supply.cells
    rows = np.flatnonzero(cells.stretches_in(plan.out_of_service.mask) & network.links_of(PIPE)[stretches.link])
    ids = network.links["id"].to_numpy()[stretches.link[rows]]
    return pd.DataFrame(
        {
            "id": ids,
            "status": np.where(cells.stretches_in(plan.drained.mask)[rows], "drained", "cut off"),
            "is_worked_on": np.isin(rows, plan.stretches),
            "from_m": stretches.from_m[rows],
            "to_m": stretches.to_m[rows],
            GEOMETRY: geometry.stretch_lines(network, rows),
        }
    )
