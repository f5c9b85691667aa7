"""Coordinate systems, and lengths in metres whatever they are."""

from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
import shapely

from cutset_loaders.arrays import FloatArray
from cutset_loaders.errors import InputError
from cutset_loaders.tables.units import plain

LON_LAT = "EPSG:4326"
_EARTH = pyproj.Geod(ellps="WGS84")
HOW_TO_GIVE_A_CRS = "give --crs, such as EPSG:32616, or for local coordinates only their unit: --crs m or --crs ft"


def _local_plane(unit: str, size_m: float) -> str:
    return f'LOCAL_CS["Local plane ({unit})",UNIT["{unit}",{size_m:.15g}],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'


LOCAL_METRES = _local_plane("metre", 1)
_LOCAL_PLANES = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), LOCAL_METRES),
    **dict.fromkeys(("ft", "foot", "feet"), _local_plane("foot", 0.3048)),
    **dict.fromkeys(
        ("usft", "ftus", "usfoot", "usfeet", "ussurveyfoot", "ussurveyfeet"),
        _local_plane("US survey foot", 1200 / 3937),
    ),
    **dict.fromkeys(("km", "kilometre", "kilometres", "kilometer", "kilometers"), _local_plane("kilometre", 1000)),
    **dict.fromkeys(("mi", "mile", "miles"), _local_plane("Statute mile", 1609.344)),
    **dict.fromkeys(("yd", "yard", "yards"), _local_plane("yard", 0.9144)),
    **dict.fromkeys(("in", "inch", "inches"), _local_plane("inch", 0.0254)),
    "cm": _local_plane("centimetre", 0.01),
    "mm": _local_plane("millimetre", 0.001),
}


@lru_cache(maxsize=32)
def parse_crs(text: str) -> Any:
    """Return the pyproj CRS of a code, a WKT or a PROJ string. A unit alone, such as `ft`, gives a local plane."""
    # A PROJ string can name grid files on this machine, which no network needs.
    if any(word in text.lower() for word in ("grids", "parameterfile", "+file", "+init=/", "+init=.")):
        raise InputError("a CRS that names a file is not read; write it like EPSG:32616")
    try:
        return pyproj.CRS.from_user_input(_LOCAL_PLANES.get(plain(text), text))
    except pyproj.exceptions.CRSError:
        advice = "write it like EPSG:32616, or give the unit of local coordinates, such as m or ft"
        raise InputError(f"{text[:80]!r} is not a known CRS; {advice}") from None


def is_local(crs: str | None) -> bool:
    """Return whether the CRS is a plane with a unit but with no place on the Earth."""
    return bool(crs) and bool(parse_crs(crs).is_engineering)


def _unit_m(local_crs: str) -> float:
    return float(parse_crs(local_crs).axis_info[0].unit_conversion_factor)


def crs_name(crs: Any) -> str:
    """Return its authority's code where it has one, and else its WKT."""
    parsed = parse_crs(crs if isinstance(crs, str) else crs.to_wkt())
    if parsed.is_engineering:
        axis = parsed.axis_info[0]
        return _LOCAL_PLANES.get(plain(axis.unit_name)) or _local_plane("unit", axis.unit_conversion_factor)
    authority = parsed.to_authority(min_confidence=90)
    name = ":".join(authority) if authority else str(parsed.to_wkt())
    return LON_LAT if name == "OGC:CRS84" else name


def crs_label(crs: str) -> str:
    """Return a short name of the CRS, for a message."""
    if is_local(crs):
        return f"local coordinates ({parse_crs(crs).axis_info[0].unit_name})"
    return crs if len(crs) <= 40 else str(parse_crs(crs).name)


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    failure = f"coordinates cannot be converted from {crs_label(source)} to {crs_label(target)}"
    if is_local(source) or is_local(target):
        raise InputError(f"{failure}, as a local plane has no place on the Earth; give a true CRS with --crs")
    try:
        return pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(failure) from None


def reprojected(points: FloatArray, source: str, target: str) -> FloatArray:
    """Return rows of x and y in the target. A point that has no place there is infinite or NaN.

    Local planes share their origin. Raises InputError between a local plane and any other CRS.
    """
    if source == target:
        return points
    if is_local(source) and is_local(target):
        return points * (_unit_m(source) / _unit_m(target))
    return np.column_stack(_transformer(source, target).transform(points[:, 0].tolist(), points[:, 1].tolist()))


def reprojected_shapes(shapes: Any, source: str, target: str) -> Any:
    """Return the shapes in the target CRS."""
    return shapely.transform(shapes, lambda points: reprojected(points, source, target))


def could_be_degrees(points: FloatArray) -> bool:
    """Return whether there are points, and all lie within the range of longitude and latitude."""
    return bool(len(points)) and not (np.abs(points) > (180, 90)).any()


def check_degrees(points: FloatArray, crs: str | None, file: str) -> None:
    """Refuses coordinates that cannot be the longitudes and latitudes that they are said to be."""
    if crs is None or not parse_crs(crs).is_geographic or not (np.abs(points) > (360, 90)).any():
        return
    x, y = points[(np.abs(points) > (360, 90)).any(axis=1)][0]
    if could_be_degrees(points[:, ::-1]):
        raise InputError(f"{file}: latitude {y:g} is impossible, so latitude and longitude are swapped; swap them")
    cause = f"({x:.10g}, {y:.10g}) is no longitude and latitude, so its CRS is not {crs_label(crs)}"
    raise InputError(f"{file}: {cause}; {HOW_TO_GIVE_A_CRS}")


def metric_plane(points: FloatArray, crs: str) -> str:
    """Return a CRS for the area of these points, in which distances are true metres."""
    if is_local(crs):
        return LOCAL_METRES
    centre = np.nanmedian(points, axis=0)[None]
    ((lon, lat),) = reprojected(centre, crs, LON_LAT)
    if not np.isfinite([lon, lat]).all() or abs(lat) > 90:
        raise InputError(f"the point ({centre[0, 0]:.10g}, {centre[0, 1]:.10g}) has no place in {crs_label(crs)}")
    return f"+proj=tmerc +lon_0={lon:.3f} +lat_0={lat:.3f} +k=1 +ellps=WGS84 +units=m"


def lengths_m(lines: Any, crs: str) -> FloatArray:
    """Return each line's length on the ellipsoid, or in its plane if that is local. NaN for a missing line."""
    if is_local(crs):
        return np.asarray(shapely.length(lines), dtype=np.float64) * _unit_m(crs)
    points, line = shapely.get_coordinates(lines, return_index=True)
    lon, lat = reprojected(points, crs, LON_LAT).reshape(-1, 2).T
    steps = np.asarray(_EARTH.line_lengths(lon, lat)) if len(points) else np.zeros(0)
    within = line[1:] == line[:-1]
    return np.where(shapely.is_missing(lines), np.nan, np.bincount(line[1:][within], steps[within], len(lines)))


def extent_text(points: FloatArray) -> str:
    """Return the range of the points, for a message."""
    west, south = np.nanmin(points, axis=0)
    east, north = np.nanmax(points, axis=0)
    return f"x {west:.7g} to {east:.7g}, y {south:.7g} to {north:.7g}"
