"""A finished run as its finding reads it, and the phrases that findings share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cutset import units
from cutset.units import UnitSystem

NEGLIGIBLE = 1e-9
"""Anything smaller is rounding, in every unit that is stored."""
_NAMES_LISTED = 3


class NotRecorded(LookupError):
    """A run lacks a figure, as one of an older release may. Its finding ends with the sentences so far."""


@dataclass
class Outcome:
    """A finished run, and the units in which to tell of it. Its tables are read when they are first asked for."""

    summary: Mapping[str, Any]
    options: Mapping[str, Any]
    """The parameters as they were stored, with the defaults of any that the run lacks."""
    read_table: Callable[[str], pd.DataFrame]
    kind: str
    """The kind of its network: water or road."""
    system: UnitSystem = UnitSystem.METRIC
    warnings: Sequence[str] = ()
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict, init=False, repr=False)

    def table(self, name: str) -> pd.DataFrame:
        """Return a whole table. One that the run lacks is empty, and a column that it lacks is null."""
        if name not in self._tables:
            self._tables[name] = self.read_table(name)
        return self._tables[name]

    def figure(self, name: str) -> Any:
        """Return a figure of the summary, or raise NotRecorded if it is missing or null."""
        return known(self.summary.get(name))

    def ranked(self, table: str, column: str, *, above: float = NEGLIGIBLE) -> pd.DataFrame:
        """Return the rows whose value is above a floor, the highest first. Equals keep the table's order.

        Raise NotRecorded if the column is null throughout, so that unknown is never told as none.
        """
        rows = self.table(table)
        if len(rows) and rows[column].isna().all():
            raise NotRecorded
        return rows[rows[column].astype(float) > above].sort_values(column, ascending=False, kind="stable")

    def top(self, table: str, column: str) -> "pd.Series[Any]":
        """Return the row with the highest value, or raise NotRecorded if none is above 0."""
        return first(self.ranked(table, column))

    def telling(self, table: str, *columns: str) -> str | None:
        """Return the first of these columns that is anywhere above 0, or None if none is."""
        rows = self.table(table)
        return next((name for name in columns if (rows[name].astype(float) > NEGLIGIBLE).any()), None)

    def worded(self, value: Any, name: str) -> str:
        """Return a value with the unit that this name has, or raise NotRecorded if it is null."""
        return units.worded(known(value), name, self.system)

    def worded_figure(self, name: str) -> str:
        """Return a figure of the summary with its unit."""
        return self.worded(self.figure(name), name)

    def distance(self, length_m: Any) -> str:
        """Return a length in the unit that suits its size."""
        return units.distance(known(length_m), self.system)


def known(value: Any) -> Any:
    """Return the value, or raise NotRecorded if it is null."""
    if pd.isna(value):
        raise NotRecorded
    return value


def first(rows: pd.DataFrame) -> "pd.Series[Any]":
    """Return the first row, with None for its nulls, or raise NotRecorded if there is none."""
    if rows.empty:
        raise NotRecorded
    row = rows.iloc[:1].astype(object).iloc[0]
    return row.where(row.notna(), None)


def present(values: "pd.Series[Any]") -> list[Any]:
    """Return the values that are not null, or raise NotRecorded if there are none."""
    if values.isna().all():
        raise NotRecorded
    return values.dropna().tolist()


def flagged(rows: pd.DataFrame, flag: str) -> pd.DataFrame:
    """Return the rows that have a flag. One that is null counts as not set."""
    return rows[rows[flag].astype("boolean").fillna(False)]


def share(value: Any) -> str:
    """Return a share as a percentage, or raise NotRecorded if it is null."""
    return units.percent(known(value))


def count(value: Any, noun: str, plural: str | None = None) -> str:
    """Return a number with its noun, such as `1 valve`, `2.5 breaks` or `1,200 people`."""
    text = units.number(known(value))
    return f"{text} {noun if text == '1' else plural or f'{noun}s'}"


def listed(names: Iterable[object], limit: int = _NAMES_LISTED) -> str:
    """Return the first few names in a phrase, such as `A, B and C` or `A, B, C and 4 more`.

    Raise NotRecorded if there are none, or if one is null.
    """
    texts = [str(known(name)) for name in names]
    if not texts:
        raise NotRecorded
    # "And 1 more" is no shorter than the name itself.
    if len(texts) > limit + 1:
        texts = [*texts[:limit], f"{len(texts) - limit:,} more"]
    return f"{', '.join(texts[:-1])} and {texts[-1]}" if len(texts) > 1 else texts[0]


def named(noun: str, names: Iterable[object], limit: int = _NAMES_LISTED) -> str:
    """Return assets with their noun, such as `pipe 7` or `pipes 7 and 9`."""
    texts = list(names)
    return f"{noun}{'' if len(texts) == 1 else 's'} {listed(texts, limit)}"


def verb(number: float, singular: str, plural: str) -> str:
    """Return the form of a word that agrees with a number."""
    return singular if number == 1 else plural


def change(what: str, before: float, after: float, word: Callable[[float], str]) -> str:
    """Return a phrase such as `raises the threshold from 0.3 to 0.5`, or `leaves the threshold at 0.3`."""
    if word(before) == word(after):
        return f"leaves {what} at {word(before)}"
    return f"{'raises' if after > before else 'lowers'} {what} from {word(before)} to {word(after)}"
