"""What each file of a road network holds, by its extension, its headings and its name."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

from cutset_loaders.errors import InputError, some
from cutset_loaders.files.archives import Files
from cutset_loaders.gis.formats import has_points, is_layer_file
from cutset_loaders.gis.layers import LINES, Layer, read_layers
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads import headings
from cutset_loaders.roads.formats import OSM_SUFFIXES
from cutset_loaders.roads.ids import with_whole_ids
from cutset_loaders.roads.places import is_route_table, is_trip_table
from cutset_loaders.roads.tntp import TntpFile
from cutset_loaders.tables.cells import sheets_of
from cutset_loaders.tables.reader import Headings, Table, first_rows, match_headings, read_table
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


def table_roles(path: Path, encoding: str | None) -> dict[str, list[str]]:
    """Return what a table holds, with the header that shows it. Only a workbook can hold several things."""
    found: dict[str, list[str]] = {}
    for row in first_rows(path, encoding):
        if role := _role_of(row, path.stem):
            found.setdefault(role, row)
            if path.suffix.lower() not in (".xlsx", ".xls"):
                break
    return found


def table_role(path: Path, encoding: str | None) -> str | None:
    """Return the first thing that a table holds, such as links or nodes."""
    return next(iter(table_roles(path, encoding)), None)


@dataclass(frozen=True)
class TableFile:
    """A table whose role is known."""

    path: Path
    role: str
    header: list[str]


@dataclass(frozen=True)
class FoundLayer:
    """A layer, and how it came to be read."""

    layer: Layer
    is_named: bool
    """Whether the user named its file, and that holds no other layer."""


class RoadFiles:
    """The files of a load, by what they hold."""

    def __init__(self, files: Files, report: Report, crs: str | None, encoding: str | None) -> None:
        self._unnamed = files.unnamed
        self._report = report
        self._encoding = encoding
        self.osm: list[Path] = []
        self.graphml: list[Path] = []
        self.tntp: dict[str, list[TntpFile]] = defaultdict(list)
        self.tables: dict[str, list[TableFile]] = defaultdict(list)
        self.lines: list[FoundLayer] = []
        self.other_layers: list[FoundLayer] = []
        self.named: set[str] = {path.name for path in files if path not in files.unnamed}
        """The names of the files that the user named."""
        self.ignored: dict[str, str] = {}
        """Why each file or layer is not used, by the name that messages give it."""
        self.layer_roles: dict[str, str] = {}
        """What each layer is read as, once that is known."""
        for path in files:
            name = path.name.lower()
            if name.endswith(".tntp"):
                file = TntpFile(path, report, encoding)
                self.tntp[file.role].append(file)
            elif name.endswith(".graphml"):
                self.graphml.append(path)
            elif name.endswith(OSM_SUFFIXES):
                self.osm.append(path)
            elif is_layer_file(path):
                self._add_layers(path, read_layers(path, report, crs=crs, encoding=encoding))
            else:
                self._add_table(path)

    def _add_layers(self, path: Path, layers: list[Layer]) -> None:
        for layer in layers:
            found = FoundLayer(layer, is_named=len(layers) == 1 and path not in self._unnamed)
            if layer.dimension == LINES:
                self.lines.append(found)
            elif layer.dimension >= 0:
                self.other_layers.append(found)
            else:
                self.ignore(layer.place, "it has no geometry")

    def _add_table(self, path: Path) -> None:
        roles = table_roles(path, self._encoding)
        for role, header in roles.items():
            self.tables[role].append(TableFile(path, role, header))
        if not roles:
            self.ignore(path.name, "its headings are not those of links, nodes, places or trips")

    def account_for_sheets(self) -> None:
        """Rewrite the notes on a workbook of several tables, as each reading named the others' sheets as ignored."""
        for path, count in Counter(table.path for tables in self.tables.values() for table in tables).items():
            if count == 1:
                continue
            notes = (f"{path.name}: sheets ", f"{path.name}: the sheets read are ")
            self._report.findings[:] = [found for found in self._report.findings if not found.message.startswith(notes)]
            for sheet in sheets_of(path, Report(), self._encoding):
                role = next(filter(None, (_role_of(cells, path.stem) for _, cells in sheet.head)), None)
                if role is None:
                    self.ignore(f"{path.name} sheet {sheet.name!r}", "it holds no links, nodes, places or trips")
                elif sheet.is_hidden:
                    self.ignore(f"{path.name} sheet {sheet.name!r}", "it is hidden")

    def ignore(self, name: str, reason: str) -> None:
        """Report a file or a layer as not used."""
        self.ignored[name] = reason
        self._report.add(Topic.IGNORED, f"{name}: {reason}")

    def is_named(self, table: TableFile) -> bool:
        """Return whether the user named this table's file, rather than its folder."""
        return table.path not in self._unnamed

    def read(self, table: TableFile, report: Report | None = None) -> Table:
        """Return the table's rows. What the reading notices goes into `report`, or else the load's."""
        form = FORMS[table.role]
        known = headings.preferred(form.headings, table.header)
        # Asking for all the header's fields finds the right sheet of a workbook.
        wanted = set(match_headings(table.header, known))
        rows = read_table(
            table.path,
            known,
            report or self._report,
            complete=wanted.issubset,
            needs=table.role,
            encoding=self._encoding,
        )
        return with_whole_ids(rows, own_too=table.role == "nodes")

    def likeliest(self, role: str) -> list[TableFile]:
        """Return the tables of links or of nodes that were named, or else those whose names say so best."""
        names = LINK_NAMES if role == "links" else NODE_NAMES
        tables = self.tables[role]
        chosen = best(
            tables, lambda table: (self.is_named(table), self.is_named(table) or _fit(table.path.stem, names))
        )
        for table in tables:
            if table not in chosen:
                self.ignore(table.path.name, f"the {role} are those of {some(other.path.name for other in chosen)}")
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
