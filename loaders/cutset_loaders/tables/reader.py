"""The one reader of users' tables: finds the header, and parses cells with errors that name the row."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TypeVar

from cutset_loaders.errors import InputError, some
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.cells import Grid, readings

T = TypeVar("T")
Headings = Mapping[str, Sequence[str]]
"""For each field, the headings that people give it, in lower case without spaces or signs."""

UNNAMED = "unnamed"
_TITLE_ROWS = 20
_NO_VALUE = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "?", "unknown"}  # noqa: RUF001
_OLDEST_YEAR = 1600
_PLANNED_YEARS = 50
YES_NO = {
    **dict.fromkeys(("1", "1.0", "true", "t", "yes", "y", "x", "是"), True),
    **dict.fromkeys(("0", "0.0", "false", "f", "no", "n", "否"), False),
}


@dataclass(frozen=True)
class Row:
    place: str
    cells: dict[str, str]
    has_semicolons: bool = False
    """Where that is the separator, a point may group thousands."""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def text(self, field: str) -> str:
        return self.cells.get(field, "")

    def _given(self, field: str) -> str | None:
        """The cell with full-width digits and the like made plain, unless it says that there is no value."""
        return None if self.text(field).lower() in _NO_VALUE else unicodedata.normalize("NFKC", self.text(field))

    def choice(self, field: str, choices: Mapping[str, T]) -> T | None:
        word = " ".join((self._given(field) or "").lower().replace("_", " ").split())
        if word in choices or word in _NO_VALUE:
            return choices.get(word)
        raise self.error(f"{field} {self.text(field)!r} is not one of {some(choices, 20)}")

    def number(self, field: str, *, most: float = math.inf) -> float | None:
        """A number from 0 to `most`, with a decimal point or a decimal comma."""
        if (text := self._given(field)) is None:
            return None
        if re.fullmatch(r"[1-9]\d{0,2}[,.]\d{3}", text) and ("," in text or self.has_semicolons):
            raise self.error(
                f"{field} {text!r} could hold decimals or thousands; add a decimal place, or drop the mark"
            )
        digits = re.sub(r"[\s']", "", text).removesuffix("%")
        if grouped := re.fullmatch(r"[1-9]\d{0,2}([,.])\d{3}(?:(?:\1\d{3})+|(?:\1\d{3})*(?!\1)[,.]\d+)", digits):
            digits = digits.replace(grouped[1], "")
        try:
            value = float(digits.replace(",", "."))
        except ValueError:
            raise self.error(f"{field} must be a number, not {text!r}") from None
        value /= 100 if text.endswith("%") else 1
        if not (0 <= value <= most and math.isfinite(value)):
            bounds = f"from 0 to {most:g}" if math.isfinite(most) else "0 or more"
            raise self.error(f"{field} must be {bounds}, not {text}")
        return value

    def count(self, field: str) -> int | None:
        if (text := self._given(field)) is None:
            return None
        # A count has no fraction, so groups of three digits are thousands.
        if re.fullmatch(r"[1-9]\d{0,2}([,.'\s]\d{3}){1,2}", text):
            if re.fullmatch(r"\d+[.,]000", text):
                raise self.error(f"{field} {text!r} could be {text[:-4]} or {text[:-4]}000; write it plainly")
            return int(re.sub(r"\D", "", text))
        value = self.number(field, most=1e9)
        if value is None or not value.is_integer():
            raise self.error(f"{field} must be a whole number, not {text!r}")
        return int(value)

    def year(self, field: str) -> int | None:
        """A year, alone or within a date of any spelling."""
        if (text := self._given(field)) in (None, "0"):
            return None
        found = re.search(r"(?<!\d)(\d{4})(?:[01]\d[0-3]\d)?(?!\d)", re.sub(r"^(\d)[,.\s](\d{3})$", r"\1\2", text))
        if not found or not _OLDEST_YEAR <= int(found[1]) <= date.today().year + _PLANNED_YEARS:
            raise self.error(f"{field} must be a four-digit year or a date with one, not {text!r}")
        return int(found[1])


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
) -> Table:
    """The rows under the first line whose headings make a `complete` set of fields."""
    first: list[str] = []
    for delimiter, grid in readings(path, report, encoding):
        filled = [(number, cells) for number, cells in grid if any(cells)]
        first = first or (filled[0][1] if filled else [])
        for at, (_, cells) in enumerate(filled[:_TITLE_ROWS]):
            columns = _columns(cells, headings)
            # A header that needs no splitting stands alone; a title that merely has the words does not count.
            if complete(set(columns)) and (delimiter != " " or len(columns) == sum(map(bool, cells))):
                return _table(path.name, filled[at:], columns, report, delimiter == ";")
    found = f"its first row is {some(first)}" if first else "it is empty"
    raise InputError(f"{path.name} row 1: no header with {needs}; {found}")


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def _columns(cells: list[str], headings: Headings) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for at, cell in enumerate(cells):
        spellings = (_plain(cell) or (UNNAMED if at == 0 else ""), _plain(re.sub(r"[(\[].*", "", cell)))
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
    if unused := [cell for at, cell in enumerate(header) if cell and at not in used]:
        report.add(Topic.IGNORED, f"{file}: columns {some(unused)}")
    rows = []
    for number, cells in body:
        place = f"{file} row {number}"
        if any(cells[len(header) :]):
            raise InputError(f"{place}: more cells than headings; quote any value that holds the separator")
        if any("\n" in cells[at] for at in used if at < len(cells)):
            raise InputError(f"{place}: a value runs over several lines; is a quote left open?")
        if cells != header:
            rows.append(Row(place, {f: cells[at] for f, (at,) in columns.items() if at < len(cells)}, has_semicolons))
    if not rows:
        raise InputError(f"{file}: there are no rows under the header")
    return Table(frozenset(columns), rows)
