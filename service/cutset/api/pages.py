"""Cursor pages."""

import base64
import json
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any

import strawberry

from cutset.api.generate import argument, described
from cutset_loaders.columns import records
from cutset_loaders.errors import InputError

DEFAULT_PAGE = 100
LARGEST_PAGE = 10_000

First = Annotated[int, argument(f"How many to return, at most {LARGEST_PAGE}.")]
After = Annotated[str | None, argument("The `endCursor` of the page before.")]


@strawberry.type(description="Where a page ends.")
class PageInfo:
    has_next_page: bool = described("Whether more follow.")
    end_cursor: str | None = described("Pass this as `after` to get them.")


class Page:
    def __init__(self, items: Sequence[Any], total_count: int, has_next_page: bool, cursor: list[Any] | None) -> None:
        self.items = items
        self.total_count = total_count
        text = base64.urlsafe_b64encode(json.dumps(cursor).encode()).decode() if cursor else None
        self.page_info = PageInfo(has_next_page=has_next_page, end_cursor=text)


@cache
def page_type(item: Any) -> Any:
    """The GraphQL type of a `Page` of these items."""
    namespace = {
        "items": described("The items of this page."),
        "total_count": described("How many there are on all pages."),
        "page_info": described("Where this page ends."),
        "__annotations__": {"items": list[item], "total_count": int, "page_info": PageInfo},
    }
    return strawberry.type(type(f"{item.__name__}Page", (), namespace), description=f"A page of {item.__name__}.")


def page_size(first: int) -> int:
    if not 0 <= first <= LARGEST_PAGE:
        raise InputError(f"first must be from 0 to {LARGEST_PAGE}, not {first}")
    return first


def read_cursor(after: str | None, *listing: Any, length: int = 1) -> list[Any] | None:
    """What follows `listing` in a cursor; the listing says which list and order the cursor belongs to."""
    if after is None:
        return None
    try:
        cursor = json.loads(base64.urlsafe_b64decode(after))
    except ValueError:
        cursor = None
    if not isinstance(cursor, list) or cursor[: len(listing)] != list(listing) or len(cursor) != len(listing) + length:
        raise InputError("`after` is not an endCursor of this list in this order")
    return cursor[len(listing) :]


def offset_of(after: str | None, listing: str) -> int:
    (offset,) = read_cursor(after, listing) or [0]
    if not isinstance(offset, int) or not 0 <= offset < 2**53:
        raise InputError("`after` is not an endCursor of this list")
    return offset


def offset_page(items: Sequence[Any], total: int, listing: str, offset: int) -> Page:
    end = offset + len(items)
    return Page(items, total, end < total, [listing, end] if items else None)


def rows_field(description: str, row: Any) -> Any:
    """Pages through the `frame` of the object that it is a field of."""

    def rows(root: Any, first: First = DEFAULT_PAGE, after: After = None) -> Page:
        start = offset_of(after, row.__name__)
        return offset_page(
            records(root.frame.iloc[start : start + page_size(first)]), len(root.frame), row.__name__, start
        )

    return described(description, resolver=rows, graphql_type=page_type(row))
