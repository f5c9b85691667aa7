"""The stored properties of every kind of element, as GraphQL fields."""

from collections.abc import Callable
from typing import Any, TypeVar

from cutset.analyses.catalogue import result_columns
from cutset.api.generate import column_field
from cutset.store.assets import BOX
from cutset.store.networks import RELATED
from cutset_loaders.columns import Column, camel_case
from cutset_loaders.roads.network import INTERSECTION, INTERSECTION_COLUMNS, PLACE, PLACE_COLUMNS, ROAD, ROAD_COLUMNS
from cutset_loaders.schema import LINK_COLUMNS, NODE_COLUMNS, VALVE_COLUMNS

T = TypeVar("T", bound=type)

_LOADED = {
    "node": NODE_COLUMNS,
    "link": (*LINK_COLUMNS, BOX),
    "valve": VALVE_COLUMNS,
    "segment": (Column("id", str, "S and a number. The same network always gets the same ids."), BOX),
    INTERSECTION: INTERSECTION_COLUMNS,
    ROAD: (*ROAD_COLUMNS, BOX),
    PLACE: PLACE_COLUMNS,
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
