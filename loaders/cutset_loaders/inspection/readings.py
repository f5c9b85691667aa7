"""What an inspection gives: how each layer, column and value would be read."""

from dataclasses import dataclass, field

from cutset_loaders.files.input_file import InputFile
from cutset_loaders.gis.layers import LINES, POINTS, POLYGONS
from cutset_loaders.report import Finding
from cutset_loaders.tables.reader import Headings, match_headings
from cutset_loaders.tables.units import split_heading

GEOMETRIES = {POINTS: "points", LINES: "lines", POLYGONS: "polygons"}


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
    units: list[str] = field(default_factory=list)
    """The units that a correction can give it."""
    meanings: list[str] = field(default_factory=list)
    """The meanings that a correction can give its values."""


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
    roles: list[str] = field(default_factory=list)
    """The roles that a correction can give it."""
    uses: list[str] = field(default_factory=list)
    """The uses that a correction can give its columns."""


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


def table_columns(file: InputFile, known: Headings) -> list[ColumnReading]:
    """Return the columns of the row that is most like a header with these headings."""
    header = max(file.first_rows, key=lambda row: len(match_headings(row, known)), default=[])
    uses = {at: name for name, found in match_headings(header, known).items() for at in found}
    # A row in which nothing is known is no header, and may be personal.
    if not uses:
        return []
    return [column_reading(name, uses.get(at)) for at, name in enumerate(header) if name]


def column_reading(heading: str, use: str | None, values: list[ValueReading] | None = None) -> ColumnReading:
    """Return the reading of a column that gives the field `use`, in the unit that its heading states."""
    if use is None:
        return ColumnReading(heading, None)
    _, unit = split_heading(heading)
    return ColumnReading(heading, use, unit or None, values or [])
