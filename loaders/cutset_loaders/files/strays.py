"""The files of a project folder that are no part of its network. A file that was named itself is never one."""

import re
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING

from cutset_loaders.errors import InputError
from cutset_loaders.files.archives import Files, looks_like_inp
from cutset_loaders.files.text import read_text
from cutset_loaders.gis.formats import POINT_HEADINGS, has_points, is_layer_file
from cutset_loaders.mains.mapping import Mapping
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.formats import SUFFIXES
from cutset_loaders.tables import headings
from cutset_loaders.tables.reader import TABLE_SUFFIXES, first_rows, match_headings
from cutset_loaders.vocabulary.matching import first_meaning, folded, words
from cutset_loaders.vocabulary.roads import ANY_LINE_NAMES, LINK_NAMES, NODE_NAMES, ROAD_NAMES, TRIP_NAMES, says

if TYPE_CHECKING:
    from cutset_loaders.files.glances import Glance

_ROAD_NAMES = LINK_NAMES | NODE_NAMES | TRIP_NAMES
_WATER_POINTS = ("valves", "hydrants", "sources", "tanks", "pumps", "customers", "junctions")
_WATER_FIELDS = {*headings.PIPES, "customers", "critical_customers"}
"""Beside an id, these show that a table is about the network."""


def is_table(path: Path) -> bool:
    """Return whether the file is named as a table."""
    return path.suffix.lower() in TABLE_SUFFIXES and not path.is_dir()


def is_model(path: Path) -> bool:
    """Return whether the file is an EPANET model, by its name or else by its start."""
    if is_table(path) or is_layer_file(path) or path.suffix.lower() == ".toml":
        return False
    return path.suffix.lower() == ".inp" or looks_like_inp(path)


def set_aside_unreadable(
    files: Files, crs: str | None, encoding: str | None, report: Report, *, wants_layers: bool
) -> dict[Path, list["Glance"]]:
    """Set aside what no network could be read from, and return a glance at each GIS file that is left.

    Without `wants_layers`, GIS files that were named are not looked at.
    """
    layers = {}
    for path in list(files):
        is_named = path not in files.unnamed
        try:
            if is_layer_file(path) and (wants_layers or not is_named):
                # GDAL takes a second to import, which a load without GIS files is spared.
                from cutset_loaders.files.glances import glances

                layers[path] = glances(path, crs, encoding)
            elif is_named:
                continue
            elif is_table(path):
                first_rows(path, encoding)
            elif path.suffix.lower() == ".toml":
                if not _is_mapping(path):
                    files.set_aside(path, "TOML files that are no mapping")
            elif not (is_model(path) or path.name.lower().endswith(SUFFIXES)):
                files.set_aside(path, "files that hold no network")
        except InputError as error:
            if is_named or len(files) == 1:
                raise
            _set_aside_broken(files, path, error, report)
    return layers


def _set_aside_broken(files: Files, path: Path, error: InputError, report: Report) -> None:
    is_empty = str(error).endswith("has no features")
    is_other_json = path.suffix.lower() == ".json" and b'"features"' not in path.read_bytes()
    is_harmless = is_empty or is_other_json
    # A network without its valves would give wrong answers, so a broken file of that name stops the load.
    if not is_harmless and (_names_water_assets(path.stem) or says(path.stem, _ROAD_NAMES)):
        raise error
    files.remove(path)
    report.add(Topic.IGNORED if is_harmless else Topic.ATTENTION, f"{path.name} is left out: {error}")


def _names_water_assets(name: str) -> bool:
    if first_meaning("names", "unwanted", name):
        return False
    return first_meaning("names", "points", name) in _WATER_POINTS or first_meaning("names", "lines", name) == "pipes"


def _is_mapping(path: Path) -> bool:
    """Return whether a TOML file is meant as a mapping. One with a mistake in it still is."""
    text = read_text(path, Report())
    try:
        keys = set(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError):
        keys = set(re.findall(r"(?m)^[ \t]*\[?(\w+)", text))
    return "mapping" in path.stem.lower() or not keys.isdisjoint(Mapping.model_fields)


def set_aside_for_water(files: Files, encoding: str | None) -> None:
    """Set aside the roads, and the tables that say nothing of a water network."""
    for path in [path for path in files if path in files.unnamed]:
        if path.name.lower().endswith(SUFFIXES):
            files.set_aside(path, "files of roads")
        elif is_table(path) and not _is_water_table(path, encoding):
            files.set_aside(path, "tables that name no pipe, node or valve")


def _is_water_table(path: Path, encoding: str | None) -> bool:
    is_named_so = _names_water_assets(path.stem) and folded(path.stem) not in ANY_LINE_NAMES
    if not is_named_so and (says(path.stem, ROAD_NAMES | TRIP_NAMES) or first_meaning("names", "unwanted", path.stem)):
        return False
    known = {**POINT_HEADINGS, **headings.CUSTOMERS, **headings.VALVES, **headings.PIPES}
    known["link"] = headings.VALVES["link"]
    for row in first_rows(path, encoding):
        fields = set(match_headings(row, known))
        if fields & {"link", "node"} or has_points(fields) or ("id" in fields and fields & _WATER_FIELDS):
            return True
    # A table of valves that cannot be placed is an error, and must not pass for a stray.
    return first_meaning("names", "points", path.stem) == "valves" or _is_named_exactly(path.stem)


def _is_named_exactly(stem: str) -> bool:
    return len(words(stem)) == 1 and _names_water_assets(stem)


def set_aside_for_roads(files: Files) -> None:
    """Set aside the models and mappings of water networks."""
    for path in [path for path in files if path in files.unnamed]:
        if is_model(path) or path.suffix.lower() == ".toml":
            files.set_aside(path, "files of a water network")
