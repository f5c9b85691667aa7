"""The format of a file, by its name or else by its first bytes."""

import re
from enum import StrEnum
from pathlib import Path


class Format(StrEnum):
    """Which reader a file needs."""

    MODEL = "model"
    """An EPANET input file."""
    TABLE = "table"
    LAYERS = "layers"
    """A GIS file, or the folder of a geodatabase."""
    TOML = "toml"
    OSM = "osm"
    GRAPHML = "graphml"
    TNTP = "tntp"
    UNKNOWN = "unknown"


SUFFIXES = {
    Format.MODEL: (".inp",),
    Format.TABLE: (".csv", ".tsv", ".xlsx", ".xls"),
    Format.LAYERS: (".gpkg", ".shp", ".geojson", ".json", ".gdb"),
    Format.TOML: (".toml",),
    Format.OSM: (".osm", ".pbf", ".osm.bz2", ".osm.gz"),
    Format.GRAPHML: (".graphml",),
    Format.TNTP: (".tntp",),
}
ROAD_FORMATS = (Format.OSM, Format.GRAPHML, Format.TNTP)
"""The formats that can hold nothing but roads."""

_SNIFFED_BYTES = 2**20
_INP_SECTION = re.compile(rb"(?im)^[^\w\n]*\[(JUNCTIONS|PIPES|RESERVOIRS)\]")


def format_of(path: Path) -> Format:
    """Return the format of a file. Only one with an unknown extension is opened."""
    if path.is_dir():
        return Format.LAYERS
    name = path.name.lower()
    for file_format, suffixes in SUFFIXES.items():
        if name.endswith(suffixes):
            return file_format
    return Format.MODEL if looks_like_inp(path) else Format.UNKNOWN


def looks_like_inp(path: Path) -> bool:
    """Return whether a file has the sections of an EPANET model, whatever its name."""
    try:
        with path.open("rb") as file:
            start = file.read(_SNIFFED_BYTES)
    except OSError:
        return False
    # Dropping the zero bytes makes UTF-16 readable too.
    return bool(_INP_SECTION.search(start.replace(b"\0", b"")))
