"""The stored properties of every kind of element, as GraphQL fields."""

from collections.abc import Callable
from typing import Any, TypeVar

from cutset.analyses.properties import stored_columns
from cutset.api.generate import column_field
from cutset_loaders.columns import camel_case

__all__ = ["stored_columns", "with_properties"]

T = TypeVar("T", bound=type)

_ALWAYS_SET = ("id", "kind", "status", "origin")


def with_properties(space: str, kind: str | None = None) -> Callable[[T], T]:
    """Gives a class the properties of its whole space, or those that only its kind has."""

    def getter(key: str) -> Callable[[Any], Any]:
        return lambda element: element.stored.get(key)

    def add(cls: T) -> T:
        for column in stored_columns(space):
            if kind in column.kinds if kind else not column.kinds:
                field = column_field(column, getter(camel_case(column.name)), required=column.name in _ALWAYS_SET)
                setattr(cls, column.name, field)
        return cls

    return add
