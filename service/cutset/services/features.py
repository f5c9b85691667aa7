"""Stored assets as GeoJSON, a page at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
import shapely.ops

from cutset.store import elements
from cutset.store.database import Database, Record
from cutset_loaders.gis.crs import LON_LAT, is_local, reprojected_shapes

_DEGREE_DECIMALS = 8


def is_on_earth(crs: str | None) -> bool:
    """Return whether coordinates in this CRS can be turned into longitudes and latitudes."""
    return crs is not None and not is_local(crs)


def as_geojson(shapes: Sequence[Any], crs: str | None) -> list[dict[str, Any] | None]:
    """Return shapes as GeoJSON geometries: in degrees if they are on the Earth, and otherwise in their own plane."""
    placed = np.array(shapes, dtype=object)
    if crs and is_on_earth(crs):
        in_degrees = reprojected_shapes(placed, crs, LON_LAT)
        placed = shapely.transform(in_degrees, lambda points: points.round(_DEGREE_DECIMALS))
    return [None if shape is None or shape.is_empty else shape.__geo_interface__ for shape in placed]


def shapes_of(db: Database, scope: str, space: str, stored: Sequence[Record]) -> list[Any]:
    """Return the Shapely shape of each of these elements of one space, or None where it has no coordinates."""
    if space in ("link", "road"):
        return _lines(db, scope, space, stored)
    if space == "segment":
        return _segment_lines(db, scope, [segment["id"] for segment in stored])
    return [shapely.Point(asset["x"], asset["y"]) if "x" in asset else None for asset in stored]


def _lines(db: Database, scope: str, space: str, links: Sequence[Record]) -> list[Any]:
    ends = elements.end_points(db, scope, space, [link["id"] for link in links])
    lines = []
    for link in links:
        start, end = ends.get(link["id"], ([None], [None]))
        bends = zip(link.get("verticesX", ()), link.get("verticesY", ()), strict=True)
        lines.append(None if None in (*start, *end) else shapely.LineString([start, *bends, end]))
    return lines


def _segment_lines(db: Database, scope: str, ids: Sequence[str]) -> list[Any]:
    members = elements.related(db, scope, "segment", ids, ["IN_SEGMENT"], outgoing=False)
    links = {link["id"]: link for inside in members.values() for link in inside if link["space"] == "link"}
    stretches = elements.stretches(db, scope, list(links))
    parts: dict[str, list[Any]] = {name: [] for name in ids}
    for link, line in zip(links.values(), _lines(db, scope, "link", list(links.values())), strict=True):
        for stretch in stretches[link["id"]] if line else ():
            part = line
            if stretch["fromM"] is not None:
                shares = (stretch["fromM"] / link["lengthM"], stretch["toM"] / link["lengthM"])
                part = shapely.ops.substring(line, *shares, normalized=True)
            if part.length and stretch["segment"]["id"] in parts:
                parts[stretch["segment"]["id"]].append(part)
    return [shapely.MultiLineString(parts[name]) if parts[name] else None for name in ids]
