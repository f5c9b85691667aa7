"""The one reader of users' tables: finds the header, and matches its headings to fields."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from cutset_loaders.errors import InputError, some
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.cells import Grid, readings
from cutset_loaders.tables.rows import YES_NO, Row, Spelling
from cutset_loaders.tables.units import plain, split_heading

__all__ = [
    "TABLE_SUFFIXES",
    "UNNAMED",
    "YES_NO",
    "Headings",
    "Row",
    "Table",
    "first_rows",
    "match_headings",
    "read_table",
]

Headings = Mapping[str, Sequence[str]]
"""For each field, the headings that people give it, in lower case without spaces or signs."""

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls")
UNNAMED = "unnamed"
_TITLE_ROWS = 20


@dataclass(frozen=True)
class Table:
    fields: frozenset[str]
    rows: list[Row]


def read_table(
    path: Path,
    headings: Headings,
    report: Report,
    *,
    complete: Callable[[set[str]], bool],
    needs: str,
    encoding: str | None = None,
    keeps_others: bool = False,
) -> Table:
    """The rows under the first line whose headings make a `complete` set of fields.

    Unknown columns are reported as ignored, unless the caller `keeps_others`.
    """
    first: list[str] = []
    for delimiter, grid in readings(path, report, encoding):
        filled = [(number, cells) for number, cells in grid if any(cells)]
        first = first or (filled[0][1] if filled else [])
        for at, (_, cells) in enumerate(filled[:_TITLE_ROWS]):
            columns = match_headings(cells, headings)
            # A header that needs no splitting stands alone; a title that merely has the words does not count.
            if complete(set(columns)) and (delimiter != " " or len(columns) == sum(map(bool, cells))):
                return _table(path.name, filled[at:], columns, Report() if keeps_others else report, delimiter == ";")
    found = f"its first row is {some(first)}" if first else "it is empty"
    raise InputError(f"{path.name} row 1: no header with {needs}; {found}")


def first_rows(path: Path, encoding: str | None = None) -> list[list[str]]:
    """Every row that could be the header, for telling what a table holds."""
    grids = [grid for delimiter, grid in readings(path, Report(), encoding) if delimiter != " "]
    return [row for grid in grids for row in islice((cells for _, cells in grid if any(cells)), _TITLE_ROWS)]


def match_headings(cells: Sequence[str], headings: Headings) -> dict[str, list[int]]:
    """The positions of the headings that give each field."""
    columns: dict[str, list[int]] = {}
    for at, cell in enumerate(cells):
        spellings = (plain(cell) or (UNNAMED if at == 0 else ""), split_heading(cell)[0])
        field = next((f for spelling in spellings for f, names in headings.items() if spelling in names), None)
        if field:
            columns.setdefault(field, []).append(at)
    return columns


def _table(file: str, grid: Grid, columns: dict[str, list[int]], report: Report, has_semicolons: bool) -> Table:
    (header_number, header), *body = grid
    for field, found in columns.items():
        if len(found) > 1:
            twins = " and ".join(repr(header[at]) for at in found)
            raise InputError(f"{file} row {header_number}: {twins} both give the {field}; rename one")
    used = {found[0] for found in columns.values()}
    if unused := {at: cell for at, cell in enumerate(header) if cell and at not in used}:
        report.add(Topic.IGNORED, f"{file}: columns {some(unused.values())}")
    spellings = {
        field: Spelling(split_heading(header[at])[1], [cells[at] for _, cells in body if at < len(cells)])
        for field, (at,) in columns.items()
    }
    rows = []
    for number, cells in body:
        place = f"{file} row {number}"
        if any(cells[len(header) :]):
            raise InputError(f"{place}: more cells than headings; quote any value that holds the separator")
        if any("\n" in cells[at] for at in used if at < len(cells)):
            raise InputError(f"{place}: a value runs over several lines; is a quote left open?")
        if cells != header:
            known = {field: cells[at] for field, (at,) in columns.items() if at < len(cells)}
            others = {heading: cells[at] for at, heading in unused.items() if at < len(cells)}
            rows.append(Row(place, known, has_semicolons, spellings, others))
    if not rows:
        raise InputError(f"{file}: there are no rows under the header")
    return Table(frozenset(columns), rows)
