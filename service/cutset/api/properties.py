"""The stored properties of nodes, links, valves and segments, as GraphQL fields."""

from collections.abc import Callable
from typing import Any, TypeVar

from cutset.analyses.catalogue import result_columns
from cutset.api.generate import column_field
from cutset.store.networks import RELATED
from cutset_loaders.columns import Column, camel_case
from cutset_loaders.schema import LINK_COLUMNS, NODE_COLUMNS, VALVE_COLUMNS

T = TypeVar("T", bound=type)

_BOX = Column("bbox", list[float], "Its extent as least x, least y, greatest x and greatest y.")
_LOADED = {
    "node": NODE_COLUMNS,
    "link": (*LINK_COLUMNS, _BOX),
    "valve": VALVE_COLUMNS,
    "segment": (Column("id", str, "S and a number. The same network always gets the same ids."), _BOX),
}
_ALWAYS_SET = ("id", "kind", "status", "origin")


def stored_columns(space: str) -> list[Column]:
    loaded = [column for column in _LOADED[space] if column.name not in (*RELATED, "ordinal")]
    return loaded + result_columns(space)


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
