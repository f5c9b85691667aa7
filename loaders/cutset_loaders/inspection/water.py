"""How each file, column and value of a water network would be read."""

from collections import Counter
from collections.abc import Sequence

from cutset_loaders.assets import breaks
from cutset_loaders.assets.inventory import is_inventory
from cutset_loaders.files.formats import Format
from cutset_loaders.files.input_file import InputFile
from cutset_loaders.files.water_files import is_layer, sort_files
from cutset_loaders.gis.layers import LINES
from cutset_loaders.inspection.readings import (
    GEOMETRIES,
    ColumnReading,
    Inspection,
    LayerReading,
    ValueReading,
    table_columns,
)
from cutset_loaders.loading import WATER_ROLES, Load
from cutset_loaders.mains.correcting import UNITS, meanings_of, uses_of
from cutset_loaders.mains.headings import FIELDS
from cutset_loaders.mains.mapping import IGNORED
from cutset_loaders.mains.mapping_text import MOST_VALUES, mapping_text
from cutset_loaders.mains.readings import Reading
from cutset_loaders.report import Report
from cutset_loaders.tables import headings
from cutset_loaders.tables.units import split_heading
from cutset_loaders.water import LayerOptions, survey_of, without_mapping

_LINE_ROLES = ("pipes", "service_lines", "valves", "pumps")
_POINT_ROLES = tuple(role for role in FIELDS if role not in ("pipes", "service_lines"))
_TABLE_HEADINGS = {
    "valves": headings.VALVES,
    "pipes": headings.PIPES,
    "customers": headings.CUSTOMERS,
    "hydrants": headings.HYDRANTS,
}


def add_water_readings(inspection: Inspection, load: Load) -> None:
    """Add the model, the layers and the tables of a load, and the mapping file that describes its layers."""
    options = load.options
    files, mapping = without_mapping(load.files, load.mapping)
    for file in load.by_role["breaks"]:
        columns = table_columns(file, breaks.HEADINGS) if file.format == Format.TABLE else []
        inspection.layers.append(
            LayerReading(file.stem, file.name, "breaks", "as a list of dates", columns=columns, roles=_roles(file))
        )
    if len(files) == 1 and is_inventory(files[0]):
        inspection.layers.append(LayerReading(files[0].stem, files[0].name, "pipes", "as a list of pipes and lengths"))
        return
    water = sort_files(files, {role: load.by_role[role] for role in WATER_ROLES}, Report())
    if water.model:
        inspection.layers.append(LayerReading(water.model.stem, water.model.name, "model", "as it is an EPANET file"))
    if water.has_layers:
        layer_options = LayerOptions(
            mapping, options.crs, options.encoding, options.tolerance_m, options.join_crossings, load.corrections
        )
        survey = survey_of(water, layer_options, Report())
        whole_files = {file.name for file in (*files, *water.layers)}
        inspection.layers += [_of_layer(one, is_file=one.layer.place in whole_files) for one in survey.readings]
        inspection.mapping = mapping_text(survey.mapping, survey.readings)
    for role, tables in water.tables.items():
        for file in tables:
            columns = table_columns(file, _TABLE_HEADINGS[role])
            reason = "as a table that names pipes or nodes"
            inspection.layers.append(
                LayerReading(file.stem, file.name, role, reason, columns=columns, roles=_roles(file))
            )

    inspection.layers += _unused_tables(files, inspection.layers)


def _unused_tables(files: Sequence[InputFile], readings: Sequence[LayerReading]) -> list[LayerReading]:
    used = {reading.place for reading in readings}
    reason = "as its name and its headings do not say what it holds"
    return [
        LayerReading(file.stem, file.name, IGNORED, reason, roles=_roles(file))
        for file in files
        if file.format == Format.TABLE and not is_layer(file) and file.name not in used
    ]


def _roles(file: InputFile) -> list[str]:
    """Return the roles that a correction can give a file that is not read as a layer of assets."""
    return [*(_POINT_ROLES if is_layer(file) else WATER_ROLES), "breaks", IGNORED]


def _of_layer(reading: Reading, *, is_file: bool) -> LayerReading:
    layer = reading.layer
    roles = list(_LINE_ROLES if layer.dimension == LINES else _POINT_ROLES)
    if is_file and layer.dimension != LINES:
        roles.append("breaks")
    reason = reading.casting.reason
    return LayerReading(
        reading.casting.key,
        layer.place,
        reading.role,
        reason if reason.startswith(("as ", "by ")) else f"as {reason}",
        GEOMETRIES.get(layer.dimension),
        len(layer.numbers),
        [_of_column(reading, column) for column in layer.attributes],
        [*roles, IGNORED],
        uses_of(reading.role),
    )


def _of_column(reading: Reading, column: str) -> ColumnReading:
    telling = reading.telling
    if gives := next((name for name, source in reading.columns.items() if source == column), None):
        unit = reading.units.get(gives) or split_heading(column)[1] or None
        return ColumnReading(column, gives, unit, units=list(UNITS.get(gives, ())))
    if column in telling.states or column in telling.kinds:
        meanings: dict[str, str] = {**telling.kinds.get(column, {}), **telling.states.get(column, {})}
        counts = Counter(reading.layer.attributes[column])
        values = [ValueReading(text, counts[text], str(meaning)) for text, meaning in meanings.items()]
        use = "kind" if column in telling.kinds else "state"
        return ColumnReading(column, use, values=values[:MOST_VALUES], meanings=meanings_of(reading.role, use))
    if reading.role != IGNORED and column not in reading.unread:
        return ColumnReading(column, "filter")
    return ColumnReading(column, "extra" if reading.role in ("customers", "hydrants") else None)
