"""Coordinate systems, and lengths in metres whatever they are."""

from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
import shapely

from cutset_loaders.errors import InputError
from cutset_loaders.network import FloatArray

LON_LAT = "EPSG:4326"
_EARTH = pyproj.Geod(ellps="WGS84")


@lru_cache(maxsize=32)
def parse_crs(text: str) -> Any:
    # A PROJ string can name grid files on this machine, which no network needs.
    if any(word in text.lower() for word in ("grids", "parameterfile", "+file", "+init=/", "+init=.")):
        raise InputError("a CRS that names a file is not read; write it like EPSG:32616")
    try:
        return pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        raise InputError(f"{text[:80]!r} is not a known CRS; write it like EPSG:32616") from None


def crs_name(crs: Any) -> str:
    """Its authority's code where it has one, and else its WKT."""
    parsed = parse_crs(crs if isinstance(crs, str) else crs.to_wkt())
    name = ":".join(found) if (found := parsed.to_authority(min_confidence=90)) else str(parsed.to_wkt())
    return LON_LAT if name == "OGC:CRS84" else name


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    try:
        return pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"coordinates cannot be converted from {source[:40]} to {target[:40]}") from None


def reprojected(points: FloatArray, source: str, target: str) -> FloatArray:
    """Rows of x and y. A point that has no place in the target is infinite or NaN."""
    if source == target:
        return points
    return np.column_stack(_transformer(source, target).transform(points[:, 0].tolist(), points[:, 1].tolist()))


def reprojected_shapes(shapes: Any, source: str, target: str) -> Any:
    return shapely.transform(shapes, lambda points: reprojected(points, source, target))


def could_be_degrees(points: FloatArray) -> bool:
    return bool(len(points)) and not (np.abs(points) > (180, 90)).any()


def check_degrees(points: FloatArray, crs: str | None, file: str) -> None:
    """Refuses coordinates that cannot be the longitudes and latitudes that they are said to be."""
    if crs is None or not parse_crs(crs).is_geographic or not (np.abs(points) > (360, 90)).any():
        return
    x, y = points[(np.abs(points) > (360, 90)).any(axis=1)][0]
    if could_be_degrees(points[:, ::-1]):
        raise InputError(f"{file}: latitude {y:g} is impossible, so latitude and longitude are swapped; swap them")
    raise InputError(f"{file}: ({x:.10g}, {y:.10g}) is no longitude and latitude, so its CRS is not {crs}")


def metric_plane(points: FloatArray, crs: str) -> str:
    """A CRS centred on these points, in which distances are true metres."""
    centre = np.nanmedian(points, axis=0)[None]
    ((lon, lat),) = reprojected(centre, crs, LON_LAT)
    if not np.isfinite([lon, lat]).all() or abs(lat) > 90:
        raise InputError(f"the point ({centre[0, 0]:.10g}, {centre[0, 1]:.10g}) has no place in {crs[:40]}")
    return f"+proj=tmerc +lon_0={lon:.3f} +lat_0={lat:.3f} +k=1 +ellps=WGS84 +units=m"


def lengths_m(lines: Any, crs: str) -> FloatArray:
    """On the ellipsoid, so that no projection's scale or unit comes into it. NaN for a missing line."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    lon, lat = reprojected(points, crs, LON_LAT).reshape(-1, 2).T
    steps = np.asarray(_EARTH.line_lengths(lon, lat)) if len(points) else np.zeros(0)
    within = line[1:] == line[:-1]
    return np.where(shapely.is_missing(lines), np.nan, np.bincount(line[1:][within], steps[within], len(lines)))


def extent_text(points: FloatArray) -> str:
    (west, south), (east, north) = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    return f"x {west:.7g} to {east:.7g}, y {south:.7g} to {north:.7g}"
