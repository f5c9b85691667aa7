"""Typed, described columns. One definition feeds the tables, the graph, the API and the manual."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import pandas as pd

_DTYPES: dict[Any, str] = {float: "float64", int: "Int64", bool: "boolean"}


@dataclass(frozen=True)
class Column:
    name: str
    type: Any
    description: str
    kinds: tuple[str, ...] = ()
    """The kinds of asset that have it; empty for all."""
    label: str = ""
    """Its name for people, without the unit and with a paper's symbol in brackets. Default: the words of its name."""
    is_share: bool = False
    """Whether it is a share of 1, which people see as a percentage."""
    is_diagnostic: bool = False
    """Whether it tells of the solver rather than of the network."""

    def applies_to(self, kind: str) -> bool:
        return not self.kinds or kind in self.kinds


def camel_case(name: str) -> str:
    """A column's name in the graph and in GraphQL."""
    first, *rest = name.split("_")
    return first + "".join(word.capitalize() for word in rest)


def snake_case(name: str) -> str:
    return "".join(f"_{letter.lower()}" if letter.isupper() else letter for letter in name)


def frame(rows: Sequence[Mapping[str, Any]], columns: Sequence[Column]) -> pd.DataFrame:
    """A table with exactly these columns. A missing flag is false; any other missing value is null."""
    return frame_of_columns({c.name: [row.get(c.name) for row in rows] for c in columns}, columns)


def frame_of_columns(values: Mapping[str, Sequence[Any]], columns: Sequence[Column]) -> pd.DataFrame:
    """The same from the cells of each column."""
    return pd.DataFrame({column.name: _series(values[column.name], column.type) for column in columns}, copy=False)


def _series(cells: Sequence[Any], kind: Any) -> "pd.Series[Any]":
    dtype = _DTYPES.get(kind, "object")
    # Most columns of most networks are empty, and pandas is slow to find that out.
    if isinstance(cells, list | tuple) and len(cells) and cells[0] is None and cells.count(None) == len(cells):
        series = pd.Series(pd.Series([None], dtype=dtype).array.repeat(len(cells)), dtype=dtype)
    else:
        series = pd.Series(cells, dtype=dtype)
    return series.fillna(False).astype(bool) if kind is bool else series


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows of plain Python values, with None for what is missing."""
    empty_row = dict.fromkeys(map(str, table.columns))
    rows = [empty_row.copy() for _ in range(len(table))]
    for name, column in table.items():
        key = str(name)
        is_known = column.notna().to_numpy()
        for row, value in zip(compress(rows, is_known.tolist()), column[is_known].tolist(), strict=True):
            row[key] = value
    return rows


def conformed(table: pd.DataFrame, columns: Sequence[Column]) -> pd.DataFrame:
    """Just these columns, in their order and types. A flag may stay null."""
    types = {column.name: _DTYPES.get(column.type, "object") for column in columns}
    return table[list(types)].astype(types).reset_index(drop=True)
