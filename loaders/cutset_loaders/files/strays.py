"""Why a file in a project folder is no part of its network. A file that the user named is never asked about."""

import re
import tomllib

from cutset_loaders.errors import InputError
from cutset_loaders.files.formats import ROAD_FORMATS, Format
from cutset_loaders.files.input_file import InputFile
from cutset_loaders.files.text import read_bytes, read_text
from cutset_loaders.gis.formats import POINT_HEADINGS, has_points
from cutset_loaders.mains.mapping import Mapping
from cutset_loaders.report import Report
from cutset_loaders.tables import headings
from cutset_loaders.tables.reader import match_headings
from cutset_loaders.vocabulary.matching import first_meaning, folded, words
from cutset_loaders.vocabulary.roads import ANY_LINE_NAMES, LINK_NAMES, NODE_NAMES, ROAD_NAMES, TRIP_NAMES, says

_ROAD_NAMES = LINK_NAMES | NODE_NAMES | TRIP_NAMES
_WATER_POINTS = ("valves", "hydrants", "sources", "tanks", "pumps", "customers", "junctions")
_WATER_FIELDS = {*headings.PIPES, "customers", "critical_customers"}
"""Beside an id, these show that a table is about the network."""
_WATER_HEADINGS = {
    **POINT_HEADINGS,
    **headings.CUSTOMERS,
    **headings.VALVES,
    **headings.PIPES,
    "link": headings.VALVES["link"],
}


def why_no_network(file: InputFile) -> str | None:
    """Return why no network could be read from the file, if that is so. Raises InputError if the file is broken."""
    if file.format == Format.UNKNOWN:
        return "files that hold no network"
    if file.format == Format.TOML and not _is_mapping(file):
        return "TOML files that are no mapping"
    if file.format == Format.LAYERS:
        file.layers()
    if file.format == Format.TABLE and not file.first_rows and not is_named_as_needed(file):
        return "empty tables"
    return None


def why_not_water(file: InputFile) -> str | None:
    """Return why the file is no part of a water network, or None if it may be."""
    if file.format in ROAD_FORMATS:
        return "files of roads"
    if file.format == Format.TABLE and not _is_water_table(file):
        return "tables that name no pipe, node or valve"
    return None


def why_not_roads(file: InputFile) -> str | None:
    """Return why the file is no part of a road network, or None if it may be."""
    return "files of a water network" if file.format in (Format.MODEL, Format.TOML) else None


def is_harmless(file: InputFile, error: InputError) -> bool:
    """Return whether a file that cannot be read is merely empty, or is JSON about something else."""
    if str(error).endswith("has no features"):
        return True
    return file.path.suffix.lower() == ".json" and b'"features"' not in read_bytes(file.path)


def is_named_as_needed(file: InputFile) -> bool:
    """Return whether the file's name says that it holds part of a network, as `valves` and `links` do."""
    return _names_water_assets(file.stem) or says(file.stem, _ROAD_NAMES)


def _names_water_assets(name: str) -> bool:
    if first_meaning("names", "unwanted", name):
        return False
    return first_meaning("names", "points", name) in _WATER_POINTS or first_meaning("names", "lines", name) == "pipes"


def _is_mapping(file: InputFile) -> bool:
    """Return whether a TOML file is meant as a mapping. One with a mistake in it still is."""
    text = read_text(file.path, Report())
    try:
        keys = set(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError):
        keys = set(re.findall(r"(?m)^[ \t]*\[?(\w+)", text))
    return "mapping" in file.stem.lower() or not keys.isdisjoint(Mapping.model_fields)


def _is_water_table(file: InputFile) -> bool:
    is_named_so = _names_water_assets(file.stem) and folded(file.stem) not in ANY_LINE_NAMES
    if not is_named_so and (says(file.stem, ROAD_NAMES | TRIP_NAMES) or first_meaning("names", "unwanted", file.stem)):
        return False
    for row in file.first_rows:
        fields = set(match_headings(row, _WATER_HEADINGS))
        if fields & {"link", "node"} or has_points(fields) or ("id" in fields and fields & _WATER_FIELDS):
            return True
    # A table of valves that cannot be placed is an error, and must not pass for a stray.
    if first_meaning("names", "points", file.stem) == "valves":
        return True
    return len(words(file.stem)) == 1 and _names_water_assets(file.stem)
