"""What each file of a road network holds, by its extension, its headings and its name."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

from cutset_loaders.corrections import CORRECTED, IGNORED, Corrections
from cutset_loaders.errors import InputError, some
from cutset_loaders.files.formats import Format
from cutset_loaders.files.input_file import InputFile
from cutset_loaders.gis.formats import has_points
from cutset_loaders.gis.layers import LINES, Layer
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads import headings
from cutset_loaders.roads.ids import with_whole_ids
from cutset_loaders.roads.places import is_route_table, is_trip_table
from cutset_loaders.roads.tntp import TntpFile
from cutset_loaders.tables.reader import Headings, Table, match_headings, read_table
from cutset_loaders.vocabulary.matching import folded
from cutset_loaders.vocabulary.roads import LINK_NAMES, NODE_NAMES, PLACE_NAMES, TRIP_NAMES, says

T = TypeVar("T")


class Form(NamedTuple):
    """The headings of one kind of table, and the test of whether a header is of that kind."""

    headings: Headings
    fits: Callable[[set[str]], bool]


FORMS = {
    "od": Form(headings.TRIPS, is_trip_table),
    "links": Form(headings.LINKS, lambda fields: fields >= {"from", "to"}),
    "routes": Form(headings.ROUTES, is_route_table),
    "places": Form(
        headings.PLACES, lambda fields: bool(fields & {"weight", "population", "routes"}) and len(fields) > 1
    ),
    "nodes": Form(headings.NODES, lambda fields: "id" in fields and has_points(fields)),
    "geometry": Form(headings.GEOMETRIES, lambda fields: len(fields) == 2),
    "config": Form(headings.CONFIG, lambda fields: "length" in fields),
}


def _role_of(row: Sequence[str], stem: str) -> str | None:
    roles = [role for role, form in FORMS.items() if form.fits(set(match_headings(row, form.headings)))]
    # "from, to, flow" could be either. A table of links says more than that.
    if roles[:2] == ["od", "links"]:
        has_link_columns = len(match_headings(row, headings.LINKS).keys() - {"type", "status"}) > 3
        return "links" if has_link_columns and not says(stem, TRIP_NAMES) else "od"
    if roles in ([], ["nodes"]) and says(stem, PLACE_NAMES) and not says(stem, NODE_NAMES):
        fields = set(match_headings(row, headings.PLACES))
        if fields & {"id", "name"} and (has_points(fields) or "node" in fields):
            return "places"
    return next(iter(roles), None)


def table_roles(file: InputFile) -> dict[str, list[str]]:
    """Return what a table holds, with the header that shows it. Only a workbook can hold several things."""
    found: dict[str, list[str]] = {}
    for row in file.first_rows:
        if role := _role_of(row, file.stem):
            found.setdefault(role, row)
            if file.path.suffix.lower() not in (".xlsx", ".xls"):
                break
    return found


@dataclass(frozen=True)
class TableFile:
    """A table whose role is known."""

    file: InputFile
    role: str
    header: list[str]


@dataclass(frozen=True)
class FoundLayer:
    """A layer, and how it came to be read."""

    layer: Layer
    is_named: bool
    """Whether the user named its file, and that holds no other layer."""


def layer_role(layer: Layer) -> str:
    """Return the role that a correction can give a layer of this shape."""
    return "roads" if layer.dimension == LINES else "places"


class RoadFiles:
    """The files of a load, by what they hold."""

    def __init__(self, files: Sequence[InputFile], report: Report, corrections: Corrections | None = None) -> None:
        self._report = report
        self._corrections = corrections or Corrections()
        self.osm: list[Path] = []
        self.graphml: list[Path] = []
        self.tntp: dict[str, list[TntpFile]] = defaultdict(list)
        self.tables: dict[str, list[TableFile]] = defaultdict(list)
        self.layers: list[Layer] = []
        """Every layer with geometry. The next two lists hold those that are not used yet."""
        self.lines: list[FoundLayer] = []
        self.other_layers: list[FoundLayer] = []
        self.named: set[str] = set()
        """The names of the files that the user named."""
        self.ignored: dict[str, str] = {}
        """Why each file or layer is not used, by the name that messages give it."""
        self.layer_roles: dict[str, str] = {}
        """What each layer is read as, once that is known."""
        for file in files:
            self.add(file)

    def add(self, file: InputFile) -> None:
        """Put a file with the others that hold the same."""
        if file.is_named:
            self.named.add(file.name)
        if file.format == Format.TNTP:
            tntp = TntpFile(file.path, self._report, file.encoding)
            self.tntp[tntp.role].append(tntp)
        elif file.format == Format.GRAPHML:
            self.graphml.append(file.path)
        elif file.format == Format.OSM:
            self.osm.append(file.path)
        elif file.format == Format.LAYERS:
            self._add_layers(file)
        else:
            self._add_table(file)

    def _add_layers(self, file: InputFile) -> None:
        layers = file.layers(self._report)
        for layer in layers:
            if layer.dimension < 0:
                self.ignore(layer.place, "it has no geometry")
                continue
            self.layers.append(layer)
            role = self._corrections.of(layer.place).role
            if role == IGNORED:
                self.ignore(layer.place, CORRECTED)
                continue
            if role not in (None, layer_role(layer)):
                raise InputError(f"{layer.place} can hold {layer_role(layer)} or be ignored, but not hold {role!r}")
            unused = self.lines if layer.dimension == LINES else self.other_layers
            unused.append(FoundLayer(layer, is_named=bool(role) or (len(layers) == 1 and file.is_named)))

    def _add_table(self, file: InputFile) -> None:
        roles = table_roles(file)
        for role, header in roles.items():
            self.tables[role].append(TableFile(file, role, header))
        if not roles:
            self.ignore(file.name, "its headings are not those of links, nodes, places or trips")
        if not roles and file.is_named:
            self._report.add(Topic.ATTENTION, f"{file.name} is not used; check its headings")

    def account_for_sheets(self) -> None:
        """Rewrite the notes on a workbook of several tables, as each reading named the others' sheets as ignored."""
        for file, count in Counter(table.file for tables in self.tables.values() for table in tables).items():
            if count == 1:
                continue
            notes = (f"{file.name}: sheets ", f"{file.name}: the sheets read are ")
            self._report.findings[:] = [found for found in self._report.findings if not found.message.startswith(notes)]
            for sheet in file.sheets():
                role = next(filter(None, (_role_of(cells, file.stem) for _, cells in sheet.head)), None)
                if role is None:
                    self.ignore(f"{file.name} sheet {sheet.name!r}", "it holds no links, nodes, places or trips")
                elif sheet.is_hidden:
                    self.ignore(f"{file.name} sheet {sheet.name!r}", "it is hidden")

    def ignore(self, name: str, reason: str) -> None:
        """Report a file or a layer as not used."""
        self.ignored[name] = reason
        self._report.add(Topic.IGNORED, f"{name}: {reason}")

    def read(self, table: TableFile, report: Report | None = None) -> Table:
        """Return the table's rows. What the reading notices goes into `report`, or else the load's."""
        form = FORMS[table.role]
        known = headings.preferred(form.headings, table.header)
        # Asking for all the header's fields finds the right sheet of a workbook.
        wanted = set(match_headings(table.header, known))
        rows = read_table(
            table.file,
            known,
            report or self._report,
            complete=wanted.issubset,
            needs=table.role,
        )
        return with_whole_ids(rows, own_too=table.role == "nodes")

    def likeliest(self, role: str) -> list[TableFile]:
        """Return the tables of links or of nodes that were named, or else those whose names say so best."""
        names = LINK_NAMES if role == "links" else NODE_NAMES
        tables = self.tables[role]
        chosen = best(tables, lambda table: (table.file.is_named, table.file.is_named or _fit(table.file.stem, names)))
        for table in tables:
            if table not in chosen:
                self.ignore(table.file.name, f"the {role} are those of {some(other.file.name for other in chosen)}")
        return chosen


def _fit(stem: str, names: Collection[str]) -> int:
    """Return 2 for a name like `link`, 1 for one like `link_performance`, and else 0."""
    return (folded(stem) in names) + says(stem, names)


def best(candidates: Sequence[T], score: Callable[[T], tuple[int, ...]]) -> list[T]:
    """Return the candidates that share the highest score."""
    scores = [score(candidate) for candidate in candidates]
    return [candidate for candidate, own in zip(candidates, scores, strict=True) if own == max(scores)]


def only(names: Sequence[str]) -> None:
    """Raise InputError unless there is exactly one file or layer of roads."""
    if len(names) != 1:
        cause = f"not {some(names)}" if names else "such as a table with from and to, or a layer of lines"
        raise InputError(f"give exactly one file of roads, {cause}")
