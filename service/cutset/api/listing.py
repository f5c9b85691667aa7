"""Filtered, sorted and paged lists of a network's elements."""

import asyncio
import enum
from collections.abc import Sequence
from dataclasses import astuple
from functools import cache
from typing import Annotated, Any

import strawberry

from cutset.api.assets import fetch_one, wrap
from cutset.api.context import Info
from cutset.api.foresight import refuse_if_too_large
from cutset.api.generate import argument, described, input_type
from cutset.api.pages import DEFAULT_PAGE, After, First, Page, page_size, page_type, read_cursor
from cutset.api.properties import is_personal, stored_columns
from cutset.store import elements
from cutset_loaders.columns import Column, camel_case
from cutset_loaders.errors import InputError


def _filter_type(name: str, kind: type, **tests: tuple[Any, str]) -> Any:
    common = {"equals": (kind, "The value is exactly this."), "is_null": (bool, "Whether the value is missing.")}
    return input_type(f"{name}Filter", f"Tests on a {name.lower()}; all that are given must hold.", common | tests)


_NUMBER = _filter_type(
    "Number", float, at_least=(float, "The value is this or more."), at_most=(float, "The value is this or less.")
)
_TEXT = _filter_type(
    "Text",
    str,
    one_of=(list[str], "The value is one of these."),
    contains=(str, "The value contains this text, in any letter case."),
)
_FILTERS = {float: _NUMBER, int: _NUMBER, str: _TEXT, bool: bool}


@strawberry.input(description="A rectangle in the network's own coordinates.")
class BoundingBox:
    min_x: float = described("West edge.")
    min_y: float = described("South edge.")
    max_x: float = described("East edge.")
    max_y: float = described("North edge.")


@cache
def _filter_and_order(space: str) -> tuple[Any, Any]:
    return filter_and_order(space.capitalize(), space, stored_columns(space))


def filter_and_order(name: str, thing: str, of: Sequence[Column]) -> tuple[Any, Any]:
    """Return the input that filters things with these columns, and the enum that sorts them."""
    columns = [column for column in of if column.type in _FILTERS]
    fields = {column.name: (_FILTERS[column.type], column.description) for column in columns}
    values = {
        column.name.upper(): strawberry.enum_value(camel_case(column.name), description=column.description)
        for column in columns
    }
    order: Any = enum.Enum(f"{name}Order", values)  # type: ignore[misc]
    return (
        input_type(f"{name}Filter", f"Conditions on a {thing}; all that are given must hold.", fields),
        strawberry.enum(order, description=f"What a list of {thing}s can be sorted by."),
    )


def conditions_of(where: Any, kind: str | None) -> list[dict[str, Any]]:
    """Return a filter argument as the conditions that the store takes."""
    found: list[dict[str, Any]] = [{"key": "kind", "test": "equals", "value": kind}] if kind else []
    for name, tests in vars(where).items() if where else ():
        given = {"equals": tests} if isinstance(tests, bool | None) else vars(tests)
        for test, value in given.items():
            if value is not None:
                found.append({"key": camel_case(name.removesuffix("_")), "test": test, "value": value})
    return found


def list_field(description: str, item: Any, space: str, kind: str | None = None) -> Any:
    """Return a network's field that lists the elements of a space, or those of one kind."""
    filter_type, order_type = _filter_and_order(space)

    async def resolve(
        root: Any,
        info: Info,
        where: Annotated[filter_type | None, argument("Only those that meet all of these conditions.")] = None,  # type: ignore[valid-type]
        within: Annotated[BoundingBox | None, argument("Only those whose extent touches this rectangle.")] = None,
        order_by: Annotated[order_type, argument("The property to sort by. Missing values come last.")] = order_type.ID,  # type: ignore[valid-type]
        descending: Annotated[bool, argument("Whether the highest come first.")] = False,
        first: First = DEFAULT_PAGE,
        after: After = None,
    ) -> Page:
        if within and (within.min_x > within.max_x or within.min_y > within.max_y):
            raise InputError("within: minX and minY must not exceed maxX and maxY")
        info.context.spend(min(page_size(first), root.stored.counts.get(kind or space, first)))
        key = order_type(order_by).value
        conditions = conditions_of(where, kind)
        # A filter or an order would give personal data away, a letter at a time or through the cursor.
        for used in (key, *(condition["key"] for condition in conditions)):
            if is_personal(space, used):
                info.context.identified().require_personal_data(f"a customer's {used}")
        total, found = await asyncio.to_thread(
            elements.page,
            info.context.db,
            root.scope,
            space,
            filters=conditions,
            box=list(astuple(within)) if within else None,
            order_by=key,
            descending=descending,
            after=read_cursor(after, space, key, descending, length=2),
            limit=page_size(first) + 1,
        )
        shown = found[:first]
        cursor = [space, key, descending, shown[-1].get(key), shown[-1]["id"]] if shown else None
        assets = [wrap(stored) for stored in shown]
        await refuse_if_too_large(info, assets, under="items")
        return Page(assets, total, len(found) > first, cursor)

    return described(description, resolver=resolve, graphql_type=page_type(item))


def lookup_field(item: Any, space: str) -> Any:
    """Return a network's field that finds one element by its id."""

    async def resolve(root: Any, info: Info, id: Annotated[str, argument("The id that it has in the network.")]) -> Any:
        found = await fetch_one(info, root.scope, space, id)
        if not isinstance(found, item):
            return None
        await refuse_if_too_large(info, [found])
        return found

    return described(
        f"The {item.__name__.lower()} with this id, or null if there is none.",
        resolver=resolve,
        graphql_type=item | None,
    )
