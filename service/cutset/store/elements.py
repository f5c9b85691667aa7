"""Reads nodes, links, valves and segments in batches, as property maps."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from cutset.store.database import Database, Record
from cutset_loaders.columns import Column, camel_case, conformed, frame_of_columns


def by_ids(db: Database, scope: str, space: str, ids: Sequence[str]) -> dict[str, Record]:
    """Return the properties of those of these elements that exist, by id."""
    (row,) = db.read("api/elements", scope=scope, space=space, ids=list(set(ids)))
    return {element["id"]: element for element in row["elements"]}


def columns(db: Database, scope: str, space: str, wanted: Sequence[Column]) -> pd.DataFrame:
    """Return these properties of every element of a space, in no order. A missing flag stays null."""
    names = [column.name for column in wanted]
    (row,) = db.read("api/columns", scope=scope, space=space, keys=[camel_case(name) for name in names])
    return conformed(pd.DataFrame(row["rows"], columns=names, dtype=object), wanted)


def texts(db: Database, scope: str, space: str, keys: Sequence[str]) -> tuple[list[str], list[list[Any]]]:
    """Return every id of a space, and a row of the id and these properties for each element that has any of them."""
    (row,) = db.read("search/texts", scope=scope, space=space, keys=list(keys))
    return row["ids"], row["rows"]


def property_values(db: Database, scope: str, space: str, key: str) -> tuple[list[str], list[Any]]:
    """Return the ids of the elements of a space that have a property, and their values."""
    (row,) = db.read("api/property_values", scope=scope, space=space, key=key)
    return row["ids"], row["values"]


def coordinates(
    db: Database, scope: str, space: str, x: Column, y: Column, *, only_critical: bool = False
) -> pd.DataFrame:
    """Return two properties of the elements of a space that have both, with the ids as the index."""
    keys = {"x": camel_case(x.name), "y": camel_case(y.name)}
    (row,) = db.read("api/coordinates", scope=scope, space=space, onlyCritical=only_critical, **keys)
    return frame_of_columns({x.name: row["xs"], y.name: row["ys"]}, [x, y]).set_axis(pd.Index(row["ids"], dtype=object))


def present_keys(db: Database, scope: str, space: str) -> set[str]:
    """Return the names of the properties that any element of a space has."""
    return set(db.read("api/present", scope=scope, space=space)[0]["keys"])


def related(
    db: Database, scope: str, space: str, ids: Sequence[str], types: Sequence[str], *, outgoing: bool
) -> dict[str, list[Record]]:
    """Return, for each id, the elements at the far end of its relationships of these types."""
    rows = db.read("api/related", scope=scope, space=space, ids=list(set(ids)), types=list(types), outgoing=outgoing)
    return {row["id"]: sorted(row["others"], key=lambda other: str(other["id"])) for row in rows}


def stretches(db: Database, scope: str, ids: Sequence[str]) -> dict[str, list[Record]]:
    """Return the stretches of each of these links, from its start, each with its segment's properties."""
    return {row["id"]: row["stretches"] for row in db.read("api/stretches", scope=scope, ids=list(set(ids)))}


def end_points(db: Database, scope: str, space: str, ids: Sequence[str]) -> dict[str, list[list[float | None]]]:
    """Return x and y at the start and at the end of each of these links."""
    (row,) = db.read("api/end_points", scope=scope, space=space, ids=list(set(ids)))
    return {name: points for name, *points in row["links"]}


def extent(db: Database, scope: str, space: str) -> list[float] | None:
    """Return the box around the elements of a space, or None if they have no coordinates."""
    (row,) = db.read("api/extent", scope=scope, space=space)
    return None if None in row["box"] else list(row["box"])


def page(
    db: Database,
    scope: str,
    space: str,
    *,
    filters: Sequence[Mapping[str, Any]],
    box: Sequence[float] | None,
    order_by: str,
    descending: bool,
    after: Sequence[Any] | None,
    limit: int,
) -> tuple[int, list[Record]]:
    """Return the number of matches, and those that follow `after`, a (value, id) pair. Nulls come last."""
    (row,) = db.read(
        "api/page",
        scope=scope,
        space=space,
        filters=filters,
        box=box,
        orderBy=order_by,
        descending=descending,
        after=after,
        limit=limit,
    )
    return row["total"], row["elements"]
