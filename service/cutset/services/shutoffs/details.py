"""What a crew needs to know of the valves, customers and hydrants that a shut-off names."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cutset.arrays import FloatArray
from cutset.store import elements
from cutset.store.database import Database, Record
from cutset.store.networks import RELATED, NetworkInfo
from cutset_loaders.columns import camel_case
from cutset_loaders.errors import InputError
from cutset_loaders.schema import CUSTOMER_COLUMNS, HYDRANT_COLUMNS, PERSONAL_COLUMNS

_SURVEYED = ("gis", "link", "node")
"""The origins of valves whose coordinates are their own, and not just where a map draws them."""
_DECIMALS = 7
REPORT_COLUMNS = ("broken_note", "broken_reported_by", "broken_reported_at")
"""The extra columns of a valve that a crew has reported as broken."""


@dataclass(frozen=True)
class ValveDetails:
    """How to find and turn a valve. Whatever the data lacks is None."""

    link: str
    node: str | None
    along_m: float | None
    external_id: str | None
    diameter_mm: float | None
    pipe_diameter_mm: float | None
    turns: float | None
    location: str | None
    x: float | None
    y: float | None
    longitude: float | None
    latitude: float | None
    doubt: str | None


def valve_details(db: Database, info: NetworkInfo, ids: Sequence[str]) -> dict[str, ValveDetails]:
    """Return the details of these valves by id. One that is known only by its pipe's end is placed at that node."""
    valves = elements.by_ids(db, info.scope, "valve", ids)
    places = elements.related(db, info.scope, "valve", ids, ["ON", "AT"], outgoing=True)
    found = {}
    for name, valve in valves.items():
        by_space = {place["space"]: place for place in places[name]}
        link = by_space["link"]
        node = by_space.get("node", {})
        point = valve if valve["origin"] in _SURVEYED or "alongM" in valve else node
        longitude, latitude = in_degrees([point], info.crs)[0]
        found[name] = ValveDetails(
            link=link["id"],
            node=node.get("id"),
            along_m=valve.get("alongM"),
            external_id=valve.get("externalId"),
            diameter_mm=valve.get("diameterMm", None if node else link.get("diameterMm")),
            pipe_diameter_mm=link.get("diameterMm"),
            turns=valve.get("turns"),
            location=valve.get("location"),
            x=point.get("x"),
            y=point.get("y"),
            longitude=longitude,
            latitude=latitude,
            doubt=_valve_doubt(valve),
        )
    return found


def _valve_doubt(valve: Record) -> str | None:
    if valve["origin"] == "implied":
        return "the model has this link closed, and the data shows no valve on it"
    return valve.get("doubt")


def broken_report(valve: Record) -> tuple[str, str, str] | None:
    """Return the note on a stored valve that was reported as broken, who reported it, and when."""
    extra = json.loads(valve.get("extra", "{}"))
    if not valve.get("broken") or not extra.keys() >= set(REPORT_COLUMNS):
        return None
    note, by, at = (extra[name] for name in REPORT_COLUMNS)
    return note, by, at


def connection_details(
    db: Database, info: NetworkInfo, space: str, ids: Sequence[str], *, with_personal_data: bool = True
) -> list[dict[str, Any]]:
    """Return a row for each of these customers or hydrants, in the order given."""
    if not ids:
        return []
    names = [column.name for column in (CUSTOMER_COLUMNS if space == "customer" else HYDRANT_COLUMNS)]
    hidden = PERSONAL_COLUMNS if space == "customer" and not with_personal_data else ()
    names = [name for name in names if name not in (*RELATED, "ordinal", *hidden)]
    by_id = elements.by_ids(db, info.scope, space, ids)
    mains = elements.related(db, info.scope, space, ids, ["CONNECTS_TO"], outgoing=True)
    stored = [by_id[name] for name in ids if name in by_id]
    rows = []
    for asset, (longitude, latitude) in zip(stored, in_degrees(stored, info.crs), strict=True):
        row = {name: asset.get(camel_case(name)) for name in names} | {"link": None, "node": None}
        row |= {main["space"]: main["id"] for main in mains[asset["id"]]}
        # A GIS pipe that was split has pieces with ids of our own, which the utility's systems do not know.
        parents = [main["parentId"] for main in mains[asset["id"]] if main.get("parentId")]
        row["pipe"] = parents[0] if parents else row["link"]
        rows.append(row | {"longitude": longitude, "latitude": latitude})
    return rows


def in_degrees(assets: Sequence[Record], crs: str | None) -> list[list[float | None]]:
    """Return each asset's longitude and latitude, or two Nones where it or its CRS has no place on the earth."""
    points: FloatArray = np.array([[asset.get("x"), asset.get("y")] for asset in assets], dtype=float).reshape(-1, 2)
    degrees = np.full(points.shape, np.nan)
    if crs and np.isfinite(points).any():
        from cutset_loaders.gis.crs import LON_LAT, reprojected  # PROJ is slow to import.

        try:
            degrees = reprojected(points, crs, LON_LAT).round(_DECIMALS)
        except InputError:
            degrees[:] = np.nan
    return [point.tolist() if np.isfinite(point).all() else [None, None] for point in degrees]
