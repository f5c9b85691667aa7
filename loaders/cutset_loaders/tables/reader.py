"""The one reader of users' tables: finds the header, and matches its headings to fields."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from cutset_loaders.errors import InputError, some
from cutset_loaders.files.input_file import AnyFile, InputFile, as_input
from cutset_loaders.files.text import naming_guesses
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.cells import check_quotes
from cutset_loaders.tables.quantities import parse_number
from cutset_loaders.tables.rows import YES_NO, Row, Spelling
from cutset_loaders.tables.sheets import TITLE_ROWS, Grid, Sheet
from cutset_loaders.tables.units import ALL_UNITS, plain, split_heading, unit_name
from cutset_loaders.vocabulary.matching import first_meaning

__all__ = ["UNNAMED", "YES_NO", "Headings", "Row", "Table", "match_headings", "read_table", "table_fields"]

Headings = Mapping[str, Sequence[str]]
"""For each field, the headings that people give it, best first, in lower case without spaces or signs."""

UNNAMED = "unnamed"
_POINT_ASSETS = ("valves", "hydrants", "customers")
_KEY_FIELDS = {"link", "node", "pipe", "valve", "start", "end", "from", "to", "x", "longitude"}
_LEAST_SHARED_HEADINGS = 0.5
_ROUNDED_SUM = 1e-3


@dataclass(frozen=True)
class Table:
    """The rows of a file, and the fields that they have."""

    fields: frozenset[str]
    rows: list[Row]
    file: str = ""


@dataclass(frozen=True)
class _Header:
    """A row whose headings make a complete table."""

    sheet: Sheet
    at: int
    """Its place among the sheet's filled rows."""
    columns: dict[str, list[int]]

    @property
    def cells(self) -> list[str]:
        return self.sheet.head[self.at][1]

    @property
    def names(self) -> set[str]:
        """Its fields, and its headings that are no field."""
        matched = {at for found in self.columns.values() for at in found}
        return {*self.columns, *(plain(cell) for at, cell in enumerate(self.cells) if cell and at not in matched)}


def read_table(
    file: AnyFile,
    headings: Headings,
    report: Report,
    *,
    complete: Callable[[set[str]], bool],
    needs: str,
    encoding: str | None = None,
    keeps_others: bool = False,
    holds: str | None = None,
    best_of: Collection[str] = (),
) -> Table:
    """Return the rows under the first line whose headings make a `complete` set of fields.

    Unknown columns are reported as ignored, unless the caller `keeps_others`. Two columns for one field are refused,
    except for the fields in `best_of`, which take the better heading. A workbook gives every sheet that is like the
    first, where `holds` ("valves", "hydrants", "customers" or "pipes") tells which sheets are meant by their names.
    """
    file = as_input(file, encoding=encoding)
    with naming_guesses(report):
        headers = _headers(file, headings, report, complete, needs, holds)
        rows: list[Row] = []
        for header in headers:
            place = f"{file.name} sheet {header.sheet.name!r}" if len(headers) > 1 else file.name
            columns = _one_column_each(place, header, headings, best_of)
            rows += _rows(place, header, columns, report, keeps_others)
        if not rows:
            raise InputError(f"{file.name}: there are no rows under the header")
        return Table(frozenset(field for header in headers for field in header.columns), rows, file.name)


def table_fields(
    file: InputFile, headings: Headings, *, complete: Callable[[set[str]], bool], needs: str
) -> frozenset[str]:
    """Return the fields that `read_table` would find, without reading the rows."""
    report = Report()
    with naming_guesses(report):
        headers = _headers(file, headings, report, complete, needs, holds=None)
    return frozenset(field for header in headers for field in header.columns)


def _headers(
    file: InputFile,
    headings: Headings,
    report: Report,
    complete: Callable[[set[str]], bool],
    needs: str,
    holds: str | None,
) -> list[_Header]:
    """Return the header of a text, or that of each sheet of a workbook that belongs to the table."""
    sheets = file.sheets(report)
    headers = []
    for sheet in sheets:
        if header := _header_of(sheet, headings, complete):
            headers.append(header)
            if sheet.delimiter:
                break
    if not headers:
        raise InputError(f"{file.name} row 1: no header with {needs}; {_what_is_there(sheets, holds)}")
    is_workbook = not sheets[0].delimiter
    if is_workbook and len(sheets) > 1:
        return _chosen_sheets(file.name, sheets, headers, holds, report)
    return headers


def match_headings(cells: Sequence[str], headings: Headings) -> dict[str, list[int]]:
    """Return the positions of the headings that give each field."""
    columns: dict[str, list[int]] = {}
    for at, cell in enumerate(cells):
        spellings = (plain(cell) or (UNNAMED if at == 0 else ""), split_heading(cell)[0])
        field = next((f for spelling in spellings for f, names in headings.items() if spelling in names), None)
        if field:
            columns.setdefault(field, []).append(at)
    return columns


def _header_of(sheet: Sheet, headings: Headings, complete: Callable[[set[str]], bool]) -> _Header | None:
    for at, (_, cells) in enumerate(sheet.head):
        columns = match_headings(cells, headings)
        # A header that needs no splitting stands alone; a title that merely has the words does not count.
        if complete(set(columns)) and (sheet.delimiter != " " or len(columns) == sum(map(bool, cells))):
            return _Header(sheet, at, columns)
    return None


def _what_is_there(sheets: list[Sheet], holds: str | None) -> str:
    first = next((sheet.head[0][1] for sheet in sheets if sheet.head), None)
    if first is None:
        return "it is empty"
    # A list of customers without a header starts with a person.
    return "does it start with its headings?" if holds == "customers" else f"its first row is {some(first)}"


def _named_for(header: _Header) -> str | None:
    """Return what a sheet's name says that it holds: a kind of asset, "retired", or None if it does not say."""
    name = header.sheet.name
    if unwanted := first_meaning("names", "unwanted", name):
        return unwanted if unwanted == "retired" else None
    if (points := first_meaning("names", "points", name)) in _POINT_ASSETS:
        return points
    # Words such as Main and Distribution also name districts, and a table of pipes has no one node for each row.
    is_pipes = "node" not in header.columns and first_meaning("names", "lines", name) == "pipes"
    return "pipes" if is_pipes and "start" not in header.columns else None


def _chosen_sheets(
    file: str, sheets: list[Sheet], headers: list[_Header], holds: str | None, report: Report
) -> list[_Header]:
    """Return the sheets that make up the table, and report the others with the reason."""

    def rank(header: _Header) -> tuple[bool, ...]:
        named_for = _named_for(header)
        is_bare = len(header.sheet.head) == header.at + 1
        is_other = named_for == "retired" or (holds is not None and named_for not in (None, holds))
        return is_bare, header.sheet.is_hidden, is_other, holds is not None and named_for != holds

    first = min(headers, key=rank)
    chosen = []
    skipped = {sheet.name: "no fitting header" if sheet.head else "empty" for sheet in sheets}
    for header in headers:
        name = header.sheet.name
        named_for = _named_for(header)
        is_named_alike = named_for is not None and named_for == (holds or _named_for(first))
        if header is not first and header.sheet.is_hidden:
            skipped[name] = "hidden"
        elif header is not first and named_for and not is_named_alike:
            skipped[name] = f"its name says {named_for}"
        elif header is first or _are_alike(header, first, is_named_alike):
            chosen.append(header)
            del skipped[name]
        else:
            skipped[name] = "other headings"
            advice = f"give it the headings of {first.sheet.name!r}, or a file of its own"
            report.add(Topic.ATTENTION, f"{file}: sheet {name!r} is not read; if its rows belong here, {advice}")
    report.add(Topic.ASSUMED, f"{file}: the sheets read are {some((header.sheet.name for header in chosen), 30)}")
    if skipped:
        reasons = (f"{name} ({reason})" for name, reason in skipped.items())
        report.add(Topic.IGNORED, f"{file}: sheets {some(reasons, 30)}")
    return chosen


def _are_alike(header: _Header, first: _Header, is_named_alike: bool) -> bool:
    """Whether two sheets place their rows in the same way, and share most of their headings or their subject."""
    if header.columns.keys() & _KEY_FIELDS != first.columns.keys() & _KEY_FIELDS:
        return False
    shared = len(header.names & first.names) / min(len(header.names), len(first.names))
    return is_named_alike or shared > _LEAST_SHARED_HEADINGS


def _one_column_each(place: str, header: _Header, headings: Headings, best_of: Collection[str]) -> dict[str, int]:
    columns = {}
    for field, found in header.columns.items():
        order = {name: rank for rank, name in reversed(list(enumerate(headings[field])))}
        ranks = {
            at: order.get(plain(header.cells[at]), order.get(split_heading(header.cells[at])[0], 0)) for at in found
        }
        best = [at for at in found if ranks[at] == min(ranks.values())]
        if len(best if field in best_of else found) > 1:
            twins = " and ".join(repr(header.cells[at]) for at in found)
            raise InputError(
                f"{place} row {header.sheet.head[header.at][0]}: {twins} both give the {field}; rename one"
            )
        columns[field] = best[0]
    return columns


def _rows(file: str, header: _Header, columns: dict[str, int], report: Report, keeps_others: bool) -> list[Row]:
    sheet = header.sheet
    titles = header.cells
    body = sheet.rows[header.at + 1 :]
    check_quotes(sheet, file, len(titles))
    for number, cells in body:
        if len(cells) != len(titles):
            if sheet.delimiter and any(cells[len(titles) :]):
                advice = "quote any value that holds the separator"
                raise InputError(f"{file} row {number}: more cells than headings; {advice}")
            cells += [""] * (len(titles) - len(cells))
    body = [(number, cells) for number, cells in body if cells != titles]
    units = _units_row(body)
    body = _without_decoration(file, body[1:] if units else body, report)
    others = _other_columns(titles, set(columns.values()))
    if others and not keeps_others:
        report.add(Topic.IGNORED, f"{file}: columns {some(others, 30)}")
    _report_unread_cells(file, header, body, set(columns.values()), report)
    _check_formulas(file, header, set(columns.values()), report)
    if sheet.long_rows or not sheet.delimiter:
        for _, cells in body:
            for at in columns.values():
                cells[at] = cells[at].replace("\n", " ")
    spellings = {
        field: Spelling(
            units.get(at) or split_heading(titles[at])[1], [cells[at] for _, cells in body], heading=titles[at]
        )
        for field, at in columns.items()
    }
    return [
        Row(
            f"{file} row {number}",
            {field: cells[at] for field, at in columns.items()},
            sheet.delimiter == ";",
            spellings,
            {heading: cells[at] for heading, at in others.items()},
        )
        for number, cells in body
    ]


def _without_decoration(file: str, body: Grid, report: Report) -> Grid:
    """Return the rows without a line of dashes under the header and a line of totals at the end, which are reported."""
    if body and not "".join(body[0][1]).strip("-=_"):
        report.add(Topic.IGNORED, f"{file}: row {body[0][0]}, which holds only dashes")
        body = body[1:]
    if len(body) > 2 and _is_total(body[-1][1], body[:-1]):
        report.add(Topic.IGNORED, f"{file}: row {body[-1][0]}, which holds the totals of the rows above it")
        body = body[:-1]
    return body


def _is_total(cells: list[str], above: Grid) -> bool:
    """Return whether a row says "Total" and holds nothing else but sums. A customer may well have that name."""
    label, *others = (at for at, cell in enumerate(cells) if cell)
    if not others or not first_meaning("values", "totals", cells[label]):
        return False
    for at in others:
        try:
            total = parse_number(cells[at])
            parts = [parse_number(row[at]) for _, row in above if at < len(row) and row[at]]
        except ValueError:
            return False
        if not math.isclose(total, math.fsum(parts), rel_tol=_ROUNDED_SUM):
            return False
    return True


def _units_row(body: Grid) -> dict[int, str]:
    """Return the unit of each column, if the first row under the header gives nothing but the units of numbers."""
    if len(body) < 2:
        return {}
    (_, cells), *below = body[:TITLE_ROWS]
    units = {at: unit_name(cell) for at, cell in enumerate(cells) if unit_name(cell)}
    # Ids such as M and H are units too, but a row of data does not leave its other columns empty above numbers.
    is_over_numbers = all(any(row[at : at + 1] and row[at][:1].isdigit() for _, row in below) for at in units)
    return units if len(units) < len(cells) and set(units.values()) <= ALL_UNITS and is_over_numbers else {}


def _other_columns(titles: list[str], used: set[int]) -> dict[str, int]:
    """Return the columns that are no field, by heading. A heading that is there twice gets its column's number."""
    others: dict[str, int] = {}
    for at, title in enumerate(titles):
        if title and at not in used:
            others[f"{title} ({at + 1})" if title in others else title] = at
    return others


def _report_unread_cells(file: str, header: _Header, body: Grid, used: set[int], report: Report) -> None:
    """Name the rows above the header that are more than a title, and the filled columns that have no heading."""
    above = [number for number, cells in header.sheet.head[: header.at] if sum(map(bool, cells)) > 1]
    if above:
        report.add(Topic.IGNORED, f"{file}: rows {some(above)}, which stand above the header")
    width = max((len(cells) for _, cells in body), default=0)
    titles = header.cells + [""] * (width - len(header.cells))
    untitled = [at for at, title in enumerate(titles) if not title and at not in used]
    filled = [at + 1 for at in untitled if any(at < len(cells) and cells[at] for _, cells in body)]
    if filled:
        report.add(Topic.IGNORED, f"{file}: the columns at positions {some(filled)}, which have no heading")


def _check_formulas(file: str, header: _Header, used: set[int], report: Report) -> None:
    """A formula that no spreadsheet has calculated would read as an empty cell."""
    advice = "open the workbook in a spreadsheet and save it"
    header_number = header.sheet.head[header.at][0]
    elsewhere: dict[str, list[int]] = {}
    for number, at in header.sheet.uncomputed:
        if number <= header_number or at >= len(header.cells):
            continue
        if at in used:
            raise InputError(f"{file} row {number}: the formula under {header.cells[at]!r} has no value; {advice}")
        elsewhere.setdefault(header.cells[at], []).append(number)
    for title, numbers in elsewhere.items():
        report.add(
            Topic.ATTENTION, f"{file}: the formulas under {title!r} have no value in rows {some(numbers)}; {advice}"
        )
