"""How files would be read, without loading them. Nothing here shows a customer's own values."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cutset_loaders.errors import InputError
from cutset_loaders.files.water_files import TABLE_ROLES, sort_files
from cutset_loaders.gis.layers import LINES, POINTS, POLYGONS
from cutset_loaders.load_options import LoadOptions, NetworkKind
from cutset_loaders.loading import read_network_files, sorted_files
from cutset_loaders.mains.mapping import IGNORED
from cutset_loaders.mains.mapping_text import MOST_VALUES, mapping_text
from cutset_loaders.mains.readings import Reading
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Finding, Report
from cutset_loaders.tables import headings
from cutset_loaders.tables.reader import first_rows, match_headings
from cutset_loaders.tables.units import split_heading
from cutset_loaders.water import LayerOptions, survey_of, without_mapping

_GEOMETRIES = {POINTS: "points", LINES: "lines", POLYGONS: "polygons"}
_TABLE_HEADINGS = {
    "valves": headings.VALVES,
    "pipes": headings.PIPES,
    "customers": headings.CUSTOMERS,
    "hydrants": headings.HYDRANTS,
}


@dataclass(frozen=True)
class ValueReading:
    """One value of a column of states or kinds."""

    text: str
    count: int
    meaning: str


@dataclass(frozen=True)
class ColumnReading:
    """What a column gives."""

    name: str
    use: str | None
    """A field, or state, kind, filter or extra; None if it is not read."""
    unit: str | None = None
    values: list[ValueReading] = field(default_factory=list)


@dataclass(frozen=True)
class LayerReading:
    """What a layer, a table or a model is taken for."""

    name: str
    place: str
    role: str
    reason: str
    geometry: str | None = None
    features: int | None = None
    columns: list[ColumnReading] = field(default_factory=list)


@dataclass
class Inspection:
    """What a load of some files would do."""

    kind: str
    layers: list[LayerReading] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    mapping: str | None = None
    """The text of a mapping file; None where there are no water layers."""
    error: str | None = None
    """Why the load would fail, if it would."""


def inspect_files(files: Sequence[Path], by_role: Mapping[str, Sequence[Path]], options: LoadOptions) -> Inspection:
    """Return how `read_network_files` reads these files. Raises InputError only if they cannot even be opened."""
    kind, chosen = sorted_files(files, by_role, options, Report())
    inspection = Inspection(kind)
    if kind == NetworkKind.WATER:
        _add_water_files(inspection, chosen, by_role, options)
    else:
        inspection.layers = [LayerReading(path.stem, path.name, "roads", "as the findings say") for path in chosen]
    try:
        network, report = read_network_files(files, by_role, options)
    except InputError as error:
        # The first row of a table without a header may be a customer.
        inspection.error = str(error).partition("; its first row is")[0]
        return inspection
    inspection.findings = report.findings
    if isinstance(network, WaterNetwork):
        counts = Counter([*network.nodes["kind"], *network.links["kind"]])
        counts.update(valve=len(network.valves), customer=len(network.customers), hydrant=len(network.hydrants))
        inspection.counts = dict(+counts)
    else:
        inspection.counts = {"intersection": len(network.nodes), "road": len(network.links)}
    return inspection


def _add_water_files(
    inspection: Inspection, files: Sequence[Path], by_role: Mapping[str, Sequence[Path]], options: LoadOptions
) -> None:
    files, mapping = without_mapping(files, next(iter(by_role.get("mapping", ())), None))
    given = {role: by_role.get(role, ()) for role in (*TABLE_ROLES, "sources")}
    water = sort_files(files, given, Report(), encoding=options.encoding)
    if water.model:
        inspection.layers.append(LayerReading(water.model.stem, water.model.name, "model", "as it is an EPANET file"))
    if water.has_layers:
        layer_options = LayerOptions(
            mapping, options.crs, options.encoding, options.tolerance_m, options.join_crossings
        )
        survey = survey_of(water, layer_options, Report())
        inspection.layers += map(_of_layer, survey.readings)
        inspection.mapping = mapping_text(survey.mapping, survey.readings)
    for role, paths in water.tables.items():
        inspection.layers += [_of_table(path, role, options.encoding) for path in paths]


def _of_layer(reading: Reading) -> LayerReading:
    layer = reading.layer
    return LayerReading(
        reading.casting.key,
        layer.place,
        reading.role,
        reading.casting.reason,
        _GEOMETRIES.get(layer.dimension),
        len(layer.numbers),
        [_of_column(reading, column) for column in layer.attributes],
    )


def _of_column(reading: Reading, column: str) -> ColumnReading:
    telling = reading.telling
    if gives := next((name for name, source in reading.columns.items() if source == column), None):
        return ColumnReading(column, gives, reading.units.get(gives) or split_heading(column)[1] or None)
    if column in telling.states or column in telling.kinds:
        meanings: dict[str, str] = {**telling.kinds.get(column, {}), **telling.states.get(column, {})}
        counts = Counter(reading.layer.attributes[column])
        values = [ValueReading(text, counts[text], str(meaning)) for text, meaning in meanings.items()]
        return ColumnReading(column, "kind" if column in telling.kinds else "state", values=values[:MOST_VALUES])
    if reading.role != IGNORED and column not in reading.unread:
        return ColumnReading(column, "filter")
    return ColumnReading(column, "extra" if reading.role in ("customers", "hydrants") else None)


def _of_table(path: Path, role: str, encoding: str | None) -> LayerReading:
    known = _TABLE_HEADINGS[role]
    header = max(first_rows(path, encoding), key=lambda row: len(match_headings(row, known)), default=[])
    uses = {at: name for name, found in match_headings(header, known).items() for at in found}
    # A row in which nothing is known is no header, and may be personal.
    columns = [ColumnReading(name, uses.get(at)) for at, name in enumerate(header) if name and uses]
    return LayerReading(path.stem, path.name, role, "as a table that names pipes or nodes", columns=columns)
