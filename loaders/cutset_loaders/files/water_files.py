"""Sorts the files of a water network into its model, its layers and its tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cutset_loaders.errors import InputError
from cutset_loaders.gis.formats import POINT_HEADINGS, has_points, is_layer_file
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables import headings
from cutset_loaders.tables.reader import TABLE_SUFFIXES, first_rows, match_headings, read_table
from cutset_loaders.vocabulary import headings as known_as
from cutset_loaders.vocabulary.matching import first_meaning

TABLE_ROLES = ("valves", "pipes", "customers", "hydrants")
_PLACING = {
    **POINT_HEADINGS,
    "link": known_as("link"),
    "node": known_as("node"),
    "table_only": known_as("distance", "along", "start_flag", "end_flag", "floor_area"),
}
_CUSTOMER_FIELDS = {"customers", "critical_customers", "floor_area_m2", "account", "phone", "email"}


@dataclass
class WaterFiles:
    """The files of one load, by how each is read."""

    model: Path | None = None
    layers: list[Path] = field(default_factory=list)
    """Files of layers whose roles are yet to be found."""
    layers_for: dict[str, list[Path]] = field(default_factory=dict)
    tables: dict[str, list[Path]] = field(default_factory=lambda: {role: [] for role in TABLE_ROLES})
    twice_placed: list[Path] = field(default_factory=list)
    """The tables among the layers that have both coordinates and a column of pipes."""

    @property
    def has_layers(self) -> bool:
        return bool(self.layers or self.layers_for)


def placing_fields(path: Path, encoding: str | None) -> set[str]:
    """Return what places a table's rows: any of point, link, node and table_only, which a layer cannot have."""
    for row in first_rows(path, encoding):
        fields = set(match_headings(row, _PLACING))
        found = fields - POINT_HEADINGS.keys()
        if has_points(fields):
            return found | {"point"}
        if found & {"link", "node"}:
            return found
    return set()


def sort_files(
    files: Sequence[Path],
    given: Mapping[str, Sequence[Path]],
    report: Report,
    *,
    encoding: str | None,
    trusts_coordinates: bool = True,
) -> WaterFiles:
    """Return the files by how each is read. `given` holds those whose role the user named.

    A table with both coordinates and a column of pipes is a layer, unless its coordinates are not trusted.
    """
    found = WaterFiles()
    models = [path for path in files if not _is_table(path) and not is_layer_file(path)]
    placing = {
        path: placing_fields(path, encoding) for paths in (files, *given.values()) for path in paths if _is_table(path)
    }

    def is_layer(path: Path) -> bool:
        fields = placing.get(path)
        return is_layer_file(path) if fields is None else "point" in fields and not fields & {"link", "node"}

    found.layers = [path for path in files if is_layer(path)]
    has_layers = found.layers or any(is_layer(path) for role in ("valves", "customers") for path in given.get(role, ()))
    if len(models) > 1 or not (models or has_layers):
        raise InputError(
            f"give exactly one INP file, not {len(models)}, or GIS layers; tables end in .csv, .tsv or .xlsx"
        )
    found.model = next(iter(models), None)

    by_role = {role: list(paths) for role, paths in given.items()}
    named = {path.resolve() for paths in given.values() for path in paths}
    for path in files:
        if path in placing and not is_layer(path) and path.resolve() not in named:
            for role in _roles(path, report, encoding, may_be_stray=found.model is None):
                by_role.setdefault(role, []).append(path)
    for role, paths in by_role.items():
        for path in paths:
            is_twice_placed = trusts_coordinates and _is_twice_placed(role, placing.get(path, set()))
            if is_twice_placed:
                found.twice_placed.append(path)
            if role == "sources" or is_layer(path) or is_twice_placed:
                found.layers_for.setdefault(role, []).append(path)
            else:
                found.tables[role].append(path)
    return found


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in TABLE_SUFFIXES


def _is_twice_placed(role: str, fields: set[str]) -> bool:
    if role not in ("valves", "customers", "hydrants") or "table_only" in fields:
        return False
    # A valve's pipe and node say exactly where it is.
    return fields >= {"point", "link"} and not (role == "valves" and "node" in fields)


def _roles(path: Path, report: Report, encoding: str | None, *, may_be_stray: bool) -> list[str]:
    """The roles of a table, by its name and its headings. In a folder of layers it may have none."""
    named = first_meaning("names", "points", path.stem)
    try:
        fields = read_table(
            path,
            {**headings.CUSTOMERS, **headings.VALVES, **headings.PIPES},
            Report(),
            complete=lambda fields: bool(fields & {"link", "node", "id"}),
            needs="a pipe, node or valve column",
            encoding=encoding,
        ).fields
    except InputError:
        if not may_be_stray or named in ("valves", "customers", "hydrants", "sources"):
            raise
        fields = frozenset()
    has_attributes = bool(fields & headings.PIPES.keys() - {"link"})
    if may_be_stray and not has_attributes and named not in ("valves", "customers"):
        if not placing_fields(path, encoding):
            report.add(Topic.IGNORED, f"{path.name}, as it has no coordinates and no column of pipes or nodes")
            return []
        if first_meaning("names", "unwanted", path.stem):
            report.add(Topic.IGNORED, f"{path.name}, as its name says that it holds no working assets")
            return []
    if named == "hydrants" or (named == "sources" and may_be_stray):
        return [named]
    if fields & _CUSTOMER_FIELDS or named == "customers":
        return ["customers"]
    if not has_attributes:
        return ["valves"]
    return ["pipes", "valves"] if fields & {"start", "end"} else ["pipes"]
