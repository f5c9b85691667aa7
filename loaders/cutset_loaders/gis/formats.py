"""Which files and tables hold coordinates. Telling needs no GDAL, which takes a second to import."""

from pathlib import Path

from cutset_loaders.files.formats import Format, format_of
from cutset_loaders.tables.reader import Headings, Row

POINT_HEADINGS: Headings = {
    "x": ("x", "xcoord", "xcoordinate", "easting", "east"),
    "y": ("y", "ycoord", "ycoordinate", "northing", "north"),
    "longitude": ("lon", "lng", "long", "longitude", "经度"),
    "latitude": ("lat", "latitude", "纬度"),
}


def is_layer_file(path: Path) -> bool:
    """Return whether a file is in a GIS format."""
    return format_of(path) == Format.LAYERS


def point_of(row: Row) -> tuple[float, float] | None:
    """Return the x and y of a row that was read with POINT_HEADINGS, or None if it lacks either."""
    if "x" in row.cells:
        x = row.coordinate("x")
        y = row.coordinate("y")
    else:
        x = row.degrees("longitude")
        y = row.degrees("latitude")
    return None if x is None or y is None else (x, y)


def has_points(fields: frozenset[str] | set[str]) -> bool:
    """Return whether these fields of POINT_HEADINGS make a pair of coordinates."""
    return fields >= {"x", "y"} or fields >= {"longitude", "latitude"}
