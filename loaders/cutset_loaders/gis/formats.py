"""Which files and tables hold coordinates. Telling needs no GDAL, which takes a second to import."""

from pathlib import Path

from cutset_loaders.tables.reader import Headings, Row, first_rows, match_headings

LAYER_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".gdb")
POINT_HEADINGS: Headings = {
    "x": ("x", "xcoord", "xcoordinate", "easting", "east"),
    "y": ("y", "ycoord", "ycoordinate", "northing", "north"),
    "longitude": ("lon", "lng", "long", "longitude", "经度"),
    "latitude": ("lat", "latitude", "纬度"),
}


def is_layer_file(path: Path) -> bool:
    return path.suffix.lower() in LAYER_SUFFIXES or path.is_dir()


def point_of(row: Row) -> tuple[float, float] | None:
    """From the fields of POINT_HEADINGS."""
    names = ("x", "y") if "x" in row.cells else ("longitude", "latitude")
    x, y = (row.coordinate(name) for name in names)
    return None if x is None or y is None else (x, y)


def has_points(fields: frozenset[str] | set[str]) -> bool:
    return fields >= {"x", "y"} or fields >= {"longitude", "latitude"}


def has_only_coordinates(path: Path, encoding: str | None) -> bool:
    """Whether a table places its rows by coordinates, and by no pipe or node."""
    known = {**POINT_HEADINGS, "place": ("link", "pipe", "pipeid", "linkid", "node", "nodeid", "junction")}
    fields = [set(match_headings(row, known)) for row in first_rows(path, encoding)]
    return "place" not in next((found for found in fields if has_points(found) or "place" in found), {"place"})
