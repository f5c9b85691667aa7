"""Sorts the files of a water network into its model, its layers and its tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cutset_loaders.errors import InputError
from cutset_loaders.files.formats import Format
from cutset_loaders.files.input_file import InputFile
from cutset_loaders.gis.formats import POINT_HEADINGS, has_points
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables import headings
from cutset_loaders.tables.reader import match_headings, table_fields
from cutset_loaders.vocabulary import headings as known_as
from cutset_loaders.vocabulary.matching import first_meaning

TABLE_ROLES = ("valves", "pipes", "customers", "hydrants")
_PLACING = {
    **POINT_HEADINGS,
    "link": known_as("link"),
    "node": known_as("node"),
    "table_only": known_as("distance", "along", "start_flag", "end_flag", "floor_area", "required_pressure"),
}
_CUSTOMER_FIELDS = {
    "customers",
    "critical_customers",
    "floor_area_m2",
    "required_pressure_m",
    "account",
    "phone",
    "email",
}


@dataclass
class WaterFiles:
    """The files of one load, by how each is read."""

    model: InputFile | None = None
    layers: list[InputFile] = field(default_factory=list)
    """Files of layers whose roles are yet to be found."""
    layers_for: dict[str, list[InputFile]] = field(default_factory=dict)
    """Files of layers whose role is known, by that role."""
    tables: dict[str, list[InputFile]] = field(default_factory=lambda: {role: [] for role in TABLE_ROLES})
    twice_placed: list[InputFile] = field(default_factory=list)
    """The tables among the layers that have both coordinates and a column of pipes."""

    @property
    def has_layers(self) -> bool:
        """Whether anything is placed by its coordinates."""
        return bool(self.layers or self.layers_for)


def placing_fields(file: InputFile) -> set[str]:
    """Return what places a table's rows: any of point, link, node and table_only, which a layer cannot have."""
    for row in file.first_rows:
        fields = set(match_headings(row, _PLACING))
        found = fields - POINT_HEADINGS.keys()
        if has_points(fields):
            return found | {"point"}
        if found & {"link", "node"}:
            return found
    return set()


def sort_files(
    files: Sequence[InputFile],
    given: Mapping[str, Sequence[InputFile]],
    report: Report,
    *,
    trusts_coordinates: bool = True,
) -> WaterFiles:
    """Return the files by how each is read. `given` holds those whose role the user named.

    A table with both coordinates and a column of pipes is a layer, unless its coordinates are not trusted.
    """
    found = WaterFiles(layers=[file for file in files if is_layer(file)])
    models = [file for file in files if file.format not in (Format.TABLE, Format.LAYERS)]
    has_given_layers = any(is_layer(file) for role in ("valves", "customers") for file in given.get(role, ()))
    if len(models) > 1 or not (models or found.layers or has_given_layers):
        raise InputError(
            f"give exactly one INP file, not {len(models)}, or GIS layers; tables end in .csv, .tsv or .xlsx"
        )
    found.model = next(iter(models), None)

    by_role = {role: list(listed) for role, listed in given.items()}
    has_role = {file for listed in given.values() for file in listed}
    for file in files:
        if file.format == Format.TABLE and not is_layer(file) and file not in has_role:
            for role in _roles(file, report, may_be_stray=found.model is None):
                by_role.setdefault(role, []).append(file)
    for role, listed in by_role.items():
        for file in listed:
            is_twice_placed = trusts_coordinates and _is_twice_placed(role, file)
            if is_twice_placed:
                found.twice_placed.append(file)
            if role == "sources" or is_layer(file) or is_twice_placed:
                found.layers_for.setdefault(role, []).append(file)
            else:
                found.tables[role].append(file)
    return found


def is_layer(file: InputFile) -> bool:
    """Return whether the file is in a GIS format, or is a table that only coordinates place."""
    if file.format != Format.TABLE:
        return file.format == Format.LAYERS
    fields = placing_fields(file)
    return "point" in fields and not fields & {"link", "node"}


def _is_twice_placed(role: str, file: InputFile) -> bool:
    if role not in ("valves", "customers", "hydrants") or file.format != Format.TABLE:
        return False
    fields = placing_fields(file)
    if "table_only" in fields:
        return False
    # A valve's pipe and node say exactly where it is.
    return fields >= {"point", "link"} and not (role == "valves" and "node" in fields)


def _roles(file: InputFile, report: Report, *, may_be_stray: bool) -> list[str]:
    """Return the roles of a table, by its name and its headings. In a folder of layers it may have none."""
    named = first_meaning("names", "points", file.stem)
    try:
        fields = table_fields(
            file,
            {**headings.CUSTOMERS, **headings.VALVES, **headings.PIPES},
            complete=lambda fields: bool(fields & {"link", "node", "id"}),
            needs="a pipe, node or valve column",
        )
    except InputError:
        if not may_be_stray or named in ("valves", "customers", "hydrants", "sources"):
            raise
        fields = frozenset()
    has_attributes = bool(fields & headings.PIPES.keys() - {"link"})
    if may_be_stray and not has_attributes and named not in ("valves", "customers"):
        if not placing_fields(file):
            report.add(Topic.IGNORED, f"{file.name}, as it has no coordinates and no column of pipes or nodes")
            return []
        if first_meaning("names", "unwanted", file.stem):
            report.add(Topic.IGNORED, f"{file.name}, as its name says that it holds no working assets")
            return []
    if named == "hydrants" or (named == "sources" and may_be_stray):
        return [named]
    if fields & _CUSTOMER_FIELDS or named == "customers":
        return ["customers"]
    if not has_attributes:
        return ["valves"]
    return ["pipes", "valves"] if fields & {"start", "end"} else ["pipes"]
