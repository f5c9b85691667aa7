"""One row of a user's table. Its cells parse with errors that name the row."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import TypeVar

from cutset_loaders.errors import InputError, some
from cutset_loaders.tables import dates
from cutset_loaders.tables.quantities import Quantity, UnclearMark, parse_number, parse_quantity
from cutset_loaders.tables.units import SHARE, Units, converted
from cutset_loaders.tables.words import YES_NO

__all__ = ["YES_NO", "Row", "Spelling", "is_no_value"]

T = TypeVar("T")

_NO_VALUE = {
    *("", "na", "n/a", "#n/a", "nan", "null", "<null>", "none", "-", "--", "\u2013", "\u2014", "?", "unknown", "unk"),
    *("inconnu", "inconnue", "unbekannt", "desconocido", "desconocida", "desconhecido", "desconhecida", "未知", "不详"),
}
_PLAIN_COUNT_DIGITS = 9
_OLDEST_YEAR = 1600
_PLANNED_YEARS = 50
_SHOWS_DECIMAL_MARK = re.compile(r"-?(?:0([.,])\d+|\d{4,}([.,])\d+|\d+([.,])(?:\d\d?|\d{4,}))(?:[^\d.,].*)?")


def is_no_value(text: str) -> bool:
    """Return whether a cell is empty, or says that there is no value."""
    return text.lower() in _NO_VALUE


@dataclass(frozen=True)
class Spelling:
    """What a whole column says about how its cells are written."""

    unit: str = ""
    texts: Sequence[str] = ()
    codes: Mapping[str, str] = field(default_factory=dict)
    """The stored code of each text, if the column has a coded domain."""
    heading: str = ""

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark of decimals, which is known from any number whose one mark cannot be grouping thousands."""
        shown = (_SHOWS_DECIMAL_MARK.fullmatch(text) for text in set(self.texts))
        marks = {found[1] or found[2] or found[3] for found in shown if found}
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def is_day_first(self) -> bool | None:
        return dates.is_day_first(part for text in self.texts for part in _listed(text))


def _listed(text: str) -> list[str]:
    return [part.strip() for part in re.split(r"[;|]|(?<=\d{4}),|(?<=-\d\d),", text) if part.strip()]


_PLAIN = Spelling()


@dataclass(frozen=True)
class Row:
    """The cells of one row, by field."""

    place: str
    cells: dict[str, str]
    has_semicolons: bool = False
    """Where that is the separator, a point may group thousands."""
    spellings: Mapping[str, Spelling] = field(default_factory=dict, compare=False, repr=False)
    others: Mapping[str, str] = field(default_factory=dict)
    """The cells of the columns that are no known field, by heading."""

    def error(self, cause: str) -> InputError:
        """Return an error that names this row."""
        return InputError(f"{self.place}: {cause}")

    def heading(self, field: str) -> str:
        """Return the heading of a field's column, as the table writes it."""
        return self._spelling(field).heading or field

    def text(self, field: str) -> str:
        """Return the cell as written, which is empty if the table has no such column."""
        return self.cells.get(field, "")

    def code(self, field: str) -> str:
        """Return the cell as it is stored: its code if the column has a coded domain, and else its text."""
        text = self.text(field)
        return self._spelling(field).codes.get(text, text)

    def _spelling(self, field: str) -> Spelling:
        return self.spellings.get(field, _PLAIN)

    def _given(self, field: str) -> str | None:
        """Return the cell with full-width digits and the like made plain, unless it says that there is no value."""
        text = self.cells.get(field, "")
        return None if text.lower() in _NO_VALUE else unicodedata.normalize("NFKC", text)

    def choice(self, field: str, choices: Mapping[str, T]) -> T | None:
        """Return the meaning of the cell's word, or of its code; None for an empty cell."""
        word = " ".join((self._given(field) or "").lower().replace("_", " ").split())
        if word in choices or word in _NO_VALUE:
            return choices.get(word)
        if self.code(field).lower() in choices:
            return choices[self.code(field).lower()]
        raise self.error(f"{field} {self.text(field)!r} is not one of {some(choices, 20)}")

    def given(self, field: str) -> str | None:
        """Return the cell as written, unless it says that there is no value."""
        return self.text(field) if self._given(field) else None

    def items(self, field: str) -> list[str]:
        """Return the values in a cell that lists several."""
        return [part.strip() for part in re.split("[;|,\uff1b\uff0c\u3001]", self.text(field)) if part.strip()]

    def unit(self, field: str) -> str:
        """Return the unit that the column's heading or a mapping gives, which may be empty."""
        return self._spelling(field).unit

    def cell_unit(self, field: str) -> str:
        """Return the unit that is typed in the cell. It is empty if there is none, or if the cell is no quantity."""
        try:
            quantity = self.quantity(field)
        except InputError:
            return ""
        return quantity.unit if quantity else ""

    def quantity(self, field: str) -> Quantity | None:
        """Return the cell's number with the unit that is typed beside it, if any."""
        text = self.cells.get(field, "")
        if text.lower() in _NO_VALUE:
            return None
        try:
            return self._parsed(field, parse_quantity, text)
        except InputError:
            if self.code(field) == text:
                raise
        return self._parsed(field, parse_quantity, self.code(field))

    def _parsed(self, field: str, parse: Callable[..., T], text: str) -> T:
        """Return what `parse` makes of the text. The whole column is consulted only if the text is unclear."""
        try:
            try:
                return parse(text, point_may_group=self.has_semicolons)
            except UnclearMark:
                mark = self._spelling(field).decimal_mark
                return parse(text, decimal_mark=mark, point_may_group=self.has_semicolons)
        except UnclearMark as error:
            raise self.error(f"{field} {self.text(field)!r} {error}") from None
        except ValueError:
            raise self.error(f"{field} must be a number, not {self.text(field)!r}") from None

    def measure(self, field: str, units: Units, default: float = 1.0, *, least: float = 0.0) -> float | None:
        """Return a quantity in the metric unit of `units`.

        A unit in the cell comes first, then that of the heading, and then `default`, which is a unit's size.
        """
        quantity = self.quantity(field)
        if quantity is None:
            return None
        unit = quantity.unit or self.unit(field)
        if unit and unit not in units:
            giver = f"the cell {self.text(field)!r}" if quantity.unit else "the heading"
            raise self.error(f"{giver} gives {field} in {unit!r}, which is not one of {some(units)}")
        if quantity.value < least:
            raise self.error(f"{field} must be {least:g} or more, not {self.text(field)}")
        return converted(quantity.value, units.get(unit, default))

    def share(self, field: str) -> float | None:
        """Return a share from 0 to 1. It is a percentage if the cell or its heading says so."""
        if not self.text(field):
            return None
        scale = 1 if self.text(field).endswith("%") else SHARE.get(self.unit(field), 1)
        value = self.number(field, most=1 / scale)
        return None if value is None else converted(value, scale)

    def coordinate(self, field: str) -> float | None:
        """Return a number of either sign."""
        return self.number(field, least=-math.inf)

    def degrees(self, field: str) -> float | None:
        """Return a longitude or a latitude. It has no thousands, so a point or a comma in it marks decimals."""
        if re.fullmatch(r"-?\d{1,3}[.,]\d{3}", self.text(field)):
            return float(self.text(field).replace(",", "."))
        return self.coordinate(field)

    def days(self, field: str) -> list[date]:
        """Return the dates in a cell, of any spelling."""
        found = []
        for text in _listed(self._given(field) or ""):
            try:
                found.append(dates.parse_date(text, self._spelling(field).is_day_first))
            except ValueError as error:
                raise self.error(f"{field} {text!r} {error}") from None
        return found

    def number(self, field: str, *, most: float = math.inf, least: float = 0.0) -> float | None:
        """Return a number from `least` to `most`, with a decimal point or a decimal comma."""
        if (text := self._given(field)) is None:
            return None
        value = self._parsed(field, parse_number, text.removesuffix("%"))
        if text.endswith("%"):
            value /= 100
        if not least <= value <= most:
            bounds = f"from {least:g} to {most:g}" if math.isfinite(most) else f"{least:g} or more"
            raise self.error(f"{field} must be {bounds}, not {text}")
        return value

    def count(self, field: str) -> int | None:
        """Return a whole number of 0 or more."""
        if (text := self._given(field)) is None:
            return None
        if text.isdecimal() and len(text) <= _PLAIN_COUNT_DIGITS:
            return int(text)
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
        """Return a year, alone or within a date of any spelling."""
        if (text := self._given(field)) in (None, "0"):
            return None
        if len(text) == 4 and text.isdecimal() and _OLDEST_YEAR <= int(text) <= date.today().year:
            return int(text)
        if re.fullmatch(r"\d[.,]\d+[eE]\+?0?3", text):
            text = f"{self.number(field):.0f}"
        text = str(dates.from_serial(text) or dates.from_epoch(text) or text)
        found = re.search(
            r"(?<!\d)(\d{4})(?:[01]\d[0-3]\d(?:\d{4}|\d{6})?)?(?!\d)", re.sub(r"^(\d)[,.\s](\d{3})$", r"\1\2", text)
        )
        if not found or not _OLDEST_YEAR <= int(found[1]) <= date.today().year + _PLANNED_YEARS:
            raise self.error(f"{field} must be a four-digit year or a date with one, not {text!r}")
        return int(found[1])
