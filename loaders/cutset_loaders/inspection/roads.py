"""How each file, column and value of a road network would be read."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cutset_loaders.errors import InputError
from cutset_loaders.files.formats import Format
from cutset_loaders.files.input_file import InputFile
from cutset_loaders.gis.layers import Layer
from cutset_loaders.inspection.readings import (
    GEOMETRIES,
    ColumnReading,
    LayerReading,
    ValueReading,
    column_reading,
    table_columns,
)
from cutset_loaders.loading import ROAD_ROLES, Load, LoadOptions
from cutset_loaders.report import Report
from cutset_loaders.roads import headings
from cutset_loaders.roads.driving import DrivingRule
from cutset_loaders.roads.link_rows import LinkRows
from cutset_loaders.roads.sorting import FORMS, RoadFiles, TableFile, layer_role
from cutset_loaders.tables.reader import Table, match_headings

_ROLE_NAMES = {"links": "roads", "net": "roads", "node": "nodes", "od": "trips", "flow": "counts"}
_IGNORED = "ignored"
_MOST_VALUES = 50


def road_readings(load: Load) -> list[LayerReading]:
    """Return a reading of each file and layer of a load, as far as its `read` got."""
    found = load.road_files
    if found is None:
        return []
    whole_files = {path.name: "links" for path in (*found.osm, *found.graphml)}
    whole_files |= {file.name: role for role, same in found.tntp.items() for file in same}
    readings = [_reading(found, Path(name).stem, name, role, "by its format") for name, role in whole_files.items()]
    readings += [_of_table(found, table, load.options) for tables in found.tables.values() for table in tables]
    readings += [_of_layer(found, layer, load.options) for layer in found.layers]
    for role in ROAD_ROLES:
        readings += [_of_given_file(file, role) for file in load.by_role[role] if file.format != Format.TNTP]
    told = {reading.place for reading in readings}
    for place, reason in found.ignored.items():
        if place not in told:
            readings.append(LayerReading(Path(place).stem, place, _IGNORED, f"as {reason}"))
    roles = {layer.place: [layer_role(layer), _IGNORED] for layer in found.layers}
    for file in (*load.files, *(file for role in ROAD_ROLES for file in load.by_role[role])):
        roles.setdefault(file.name, [*ROAD_ROLES, _IGNORED] if file.format == Format.TABLE else [_IGNORED])
    return [replace(reading, roles=_named(roles.get(reading.place, []))) for reading in readings]


def _named(roles: list[str]) -> list[str]:
    return [_ROLE_NAMES.get(role, role) for role in roles]


def _of_given_file(file: InputFile, role: str) -> LayerReading:
    columns = []
    if file.format == Format.TABLE:
        # The load has said what is wrong with a table that cannot be read.
        with suppress(InputError):
            columns = table_columns(file, FORMS[role].headings)
    return LayerReading(
        file.stem, file.name, _ROLE_NAMES.get(role, role), f"as it was given for {role}", columns=columns
    )


def _reading(found: RoadFiles, name: str, place: str, role: str, reason: str) -> LayerReading:
    if place in found.ignored:
        return LayerReading(name, place, _IGNORED, f"as {found.ignored[place]}")
    return LayerReading(name, place, _ROLE_NAMES.get(role, role), reason)


def _of_table(found: RoadFiles, table: TableFile, options: LoadOptions) -> LayerReading:
    reading = _reading(found, table.file.stem, table.file.name, table.role, "by its headings")
    if reading.role == _IGNORED:
        return reading
    matched = match_headings(table.header, headings.preferred(FORMS[table.role].headings, table.header))
    uses = {table.header[at]: field for field, columns in matched.items() for at in columns}
    values = {}
    if table.role == "links":
        with suppress(InputError):
            values = _values(found.read(table, Report()), options)
    return replace(reading, columns=_columns([name for name in table.header if name], uses, values))


def _of_layer(found: RoadFiles, layer: Layer, options: LoadOptions) -> LayerReading:
    role = found.layer_roles.get(layer.place)
    reason = "by its name, columns and shapes" if role else "as the load stops before it is used"
    reading = _reading(found, layer.name, layer.place, role or _IGNORED, reason)
    reading = replace(reading, geometry=GEOMETRIES.get(layer.dimension), features=len(layer.numbers))
    if role is None or reading.role == _IGNORED:
        return reading
    matched = layer.matched(
        {end: headings.LINKS[end] for end in ("from", "to")} if role == "geometry" else FORMS[role].headings
    )
    values = {}
    if role == "links":
        with suppress(InputError):
            values = _values(layer.table(matched), options)
    uses = {name: field for field, name in matched.items()}
    return replace(reading, columns=_columns(list(layer.attributes), uses, values))


def _values(links: Table, options: LoadOptions) -> dict[str, list[ValueReading]]:
    """Return the values of each field that decides where cars may drive, the most frequent first."""
    reader = LinkRows("", links, DrivingRule(options.class_names), Report())
    found = {}
    for field, meanings in reader.meanings().items():
        counts = Counter(text for row in reader.rows if (text := row.given(field)))
        found[field] = [ValueReading(text, count, meanings[text]) for text, count in counts.most_common(_MOST_VALUES)]
    return found


def _columns(
    names: list[str], uses: Mapping[str, str], values: Mapping[str, list[ValueReading]]
) -> list[ColumnReading]:
    return [column_reading(name, uses.get(name), values.get(uses.get(name, ""))) for name in names]
