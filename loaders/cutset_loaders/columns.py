"""Typed, described columns. One definition feeds the tables, the graph, the API and the manual."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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
    series = {c.name: pd.Series(values[c.name], dtype=_DTYPES.get(c.type, "object")) for c in columns}
    flags = {c.name: series[c.name].fillna(False).astype(bool) for c in columns if c.type is bool}
    return pd.DataFrame(series | flags)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows of plain Python values, with None for what is missing."""
    names = [str(name) for name in table.columns]
    values = [table[name].astype(object).where(table[name].notna(), None).tolist() for name in names]
    return [dict(zip(names, row, strict=True)) for row in zip(*values, strict=True)]


def conformed(table: pd.DataFrame, columns: Sequence[Column]) -> pd.DataFrame:
    """Just these columns, in their order and types. A flag may stay null."""
    types = {column.name: _DTYPES.get(column.type, "object") for column in columns}
    return table[list(types)].astype(types).reset_index(drop=True)
