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
    has_next_page: bool = described("Whether more items follow this page.")
    end_cursor: str | None = described("Pass this as `after` to get the next page.")


class Page:
    """Some items of a list, with the cursor that leads to the next."""

    def __init__(self, items: Sequence[Any], total_count: int, has_next_page: bool, cursor: list[Any] | None) -> None:
        self.items = items
        self.total_count = total_count
        text = base64.urlsafe_b64encode(json.dumps(cursor).encode()).decode() if cursor else None
        self.page_info = PageInfo(has_next_page=has_next_page, end_cursor=text)


@cache
def page_type(item: Any) -> Any:
    """Return the GraphQL type of a `Page` of these items."""
    namespace = {
        "items": described("The items of this page."),
        "total_count": described("How many there are on all pages."),
        "page_info": described("Where this page ends."),
        "__annotations__": {"items": list[item], "total_count": int, "page_info": PageInfo},
    }
    return strawberry.type(type(f"{item.__name__}Page", (), namespace), description=f"A page of {item.__name__}.")


def page_size(first: int) -> int:
    """Return `first`, or refuse it if it is out of range."""
    if not 0 <= first <= LARGEST_PAGE:
        raise InputError(f"first must be from 0 to {LARGEST_PAGE}, not {first}")
    return first


def read_cursor(after: str | None, *listing: Any, length: int = 1) -> list[Any] | None:
    """Return what follows `listing` in a cursor. The listing says which list and order the cursor belongs to."""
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
    """Return how many items come before the page that a cursor asks for."""
    (offset,) = read_cursor(after, listing) or [0]
    if not isinstance(offset, int) or not 0 <= offset < 2**53:
        raise InputError("`after` is not an endCursor of this list")
    return offset


def offset_page(items: Sequence[Any], total: int, listing: str, offset: int) -> Page:
    """Return the page of these items, which start at `offset` in their list."""
    end = offset + len(items)
    return Page(items, total, end < total, [listing, end] if items else None)


def rows_field(description: str, row: Any) -> Any:
    """Return a field that pages through the `frame` of the object that it belongs to."""

    def rows(root: Any, first: First = DEFAULT_PAGE, after: After = None) -> Page:
        start = offset_of(after, row.__name__)
        shown = root.frame.iloc[start : start + page_size(first)]
        return offset_page(records(shown), len(root.frame), row.__name__, start)

    return described(description, resolver=rows, graphql_type=page_type(row))
