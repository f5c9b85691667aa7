"""The stored properties of every kind of element, as GraphQL fields."""

from collections.abc import Callable
from typing import Any, TypeVar

from cutset.analyses.properties import stored_columns
from cutset.api.context import Info
from cutset.api.generate import column_field, described
from cutset_loaders.columns import Column, camel_case
from cutset_loaders.schema import PERSONAL_COLUMNS

__all__ = ["is_personal", "stored_columns", "with_properties"]

T = TypeVar("T", bound=type)

_ALWAYS_SET = ("id", "kind", "status", "origin", "critical")


def is_personal(space: str, column: str) -> bool:
    """Return whether only some tokens may see this property."""
    return space == "customer" and column in PERSONAL_COLUMNS


def _personal_field(column: Column) -> Any:
    def resolve(root: Any, info: Info) -> Any:
        info.context.identified().require_personal_data(f"a customer's {column.name}")
        return root.stored.get(camel_case(column.name))

    return described(column.description, resolver=resolve, graphql_type=column.type | None)


def with_properties(space: str, kind: str | None = None) -> Callable[[T], T]:
    """Return a decorator that gives a class the properties of its space, or those that only its kind has."""

    def getter(key: str) -> Callable[[Any], Any]:
        return lambda element: element.stored.get(key)

    def add(cls: T) -> T:
        for column in stored_columns(space):
            belongs = kind in column.kinds if kind else not column.kinds
            if not belongs:
                continue
            if is_personal(space, column.name):
                field = _personal_field(column)
            else:
                field = column_field(column, getter(camel_case(column.name)), required=column.name in _ALWAYS_SET)
            setattr(cls, column.name, field)
        return cls

    return add
