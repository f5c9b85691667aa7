"""Tables that compiled code reads row by row. A class with annotated fields declares the columns of each."""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, Protocol, TypeVar, cast, get_args, get_type_hints, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Index = Annotated[int, np.uint32]
"""The number of a row in another table."""
Single = Annotated[float, np.float32]
"""A number that is combined with lanes, and so needs no more precision than they have."""

Row = TypeVar("Row")
Row_co = TypeVar("Row_co", covariant=True)


class Rows(Protocol[Row_co]):
    """A NumPy record array. Compiled code reads `table[row].field`, and Python reads `table["field"]`."""

    @overload
    def __getitem__(self, place: int) -> Row_co: ...
    @overload
    def __getitem__(self, place: str) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, place: slice | NDArray[Any]) -> "Rows[Row_co]": ...
    def __setitem__(self, place: str, values: ArrayLike) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Row_co]: ...
    def copy(self) -> "Rows[Row_co]": ...


@cache
def _record_type(kind: type) -> np.dtype[np.void]:
    fields = get_type_hints(kind, include_extras=True)
    # A field's NumPy type is its annotation's second part, or else that of its plain Python type.
    return np.dtype([(name, (get_args(hint) or (hint,))[-1]) for name, hint in fields.items()], align=True)


def rows(kind: type[Row], shape: int | tuple[int, int], **columns: ArrayLike) -> Rows[Row]:
    """Return a table with these columns filled in, and zeros in the others."""
    table = np.zeros(shape, dtype=_record_type(cast(type, kind)))
    for name, values in columns.items():
        table[name] = values
    return cast(Rows[Row], table)


def rows_from(kind: type[Row], records: list[dict[str, Any]]) -> Rows[Row]:
    """Return a table with a row for each dictionary of fields, and zeros in the fields that it lacks."""
    table = rows(kind, len(records))
    for number, record in enumerate(records):
        for name, value in record.items():
            table[name][number] = value
    return table


def joined(tables: list[Rows[Row]]) -> Rows[Row]:
    """Return tables of one kind as one."""
    arrays = [np.asarray(table) for table in tables]
    return cast(Rows[Row], np.concatenate(arrays, dtype=arrays[0].dtype))
