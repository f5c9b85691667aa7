"""A typed result for every analysis, from its declaration."""

import asyncio
import operator
from collections.abc import Callable
from functools import reduce
from typing import Annotated, Any, Protocol

import pandas as pd
import strawberry

from cutset.analyses.catalogue import ANALYSES
from cutset.analyses.declaration import Analysis, Table
from cutset.api.context import Info
from cutset.api.generate import argument, described, pascal_case, row_type
from cutset.api.listing import conditions_of, filter_and_order
from cutset.api.pages import DEFAULT_PAGE, After, First, Page, offset_of, offset_page, page_size, page_type
from cutset.store import results
from cutset.store.runs import Run
from cutset_loaders.columns import camel_case, records

Descending = Annotated[bool, argument("Whether the highest come first.")]


class _Stored(Protocol):
    run: Run


_TESTS: dict[str, Callable[[Any, Any], Any]] = {
    "equals": operator.eq,
    "at_least": operator.ge,
    "at_most": operator.le,
    "one_of": lambda column, values: column.isin(values),
    "contains": lambda column, text: column.astype("string").str.contains(text, case=False, regex=False),
    "is_null": lambda column, is_null: column.isna() == is_null,
}


def _chosen(rows: pd.DataFrame, where: Any, order_by: Any, descending: bool) -> pd.DataFrame:
    """Return the rows that meet the conditions, in the order asked for. Missing values come last."""
    names = {camel_case(name): name for name in rows.columns}
    for condition in conditions_of(where, None):
        holds = _TESTS[condition["test"]](rows[names[condition["key"]]], condition["value"])
        rows = rows[holds.fillna(False).astype(bool)]
    if order_by is None:
        return rows[::-1] if descending else rows
    return rows.sort_values(names[order_by.value], ascending=not descending, kind="stable")


def _table_field(analysis: Analysis[Any], table: Table) -> Any:
    name = f"{pascal_case(analysis.name)}{pascal_case(table.name)}Row"
    filter_type, order_type = filter_and_order(name, "row", table.columns)
    Where = Annotated[filter_type | None, argument("Only the rows that meet all of these conditions.")]  # type: ignore[valid-type]
    OrderBy = Annotated[order_type | None, argument("The column to sort by. Default: the table's own order.")]  # type: ignore[valid-type]

    async def keyed_rows(
        root: _Stored,
        info: Info,
        ids: Annotated[list[str] | None, argument(f"Only the rows of these {table.space}s.")] = None,
        first: First = DEFAULT_PAGE,
        after: After = None,
        where: Where = None,
        order_by: OrderBy = None,
        descending: Descending = False,
    ) -> Page:
        db = info.context.db
        start = offset_of(after, table.name)
        stop = start + page_size(first)
        if ids is None and where is None and order_by is None and not descending:
            total, found = await asyncio.to_thread(
                results.read_rows, db, root.run.id, table.name, table.columns, start, stop
            )
            return offset_page(records(found), total, table.name, start)
        found = await asyncio.to_thread(results.read_table, db, root.run.id, table.name, table.columns, keys=ids)
        found = await asyncio.to_thread(_chosen, found, where, order_by, descending)
        return offset_page(records(found.iloc[start:stop]), len(found), table.name, start)

    async def rows(
        root: _Stored,
        info: Info,
        first: First = DEFAULT_PAGE,
        after: After = None,
        where: Where = None,
        order_by: OrderBy = None,
        descending: Descending = False,
    ) -> Page:
        return await keyed_rows(root, info, None, first, after, where, order_by, descending)

    order = f" Sorted by {table.rank_by}, highest first." if table.rank_by else ""
    page = page_type(row_type(name, table.description, table.columns))
    return described(table.description + order, resolver=keyed_rows if table.space else rows, graphql_type=page)


def _result_type(analysis: Analysis[Any]) -> Any:
    def summary(root: _Stored) -> dict[str, Any]:
        return root.run.summary

    name = pascal_case(analysis.name)
    summary_type = row_type(f"{name}Summary", f"The headline figures of `{analysis.name}`.", analysis.summary)
    fields = {table.name: _table_field(analysis, table) for table in analysis.tables}
    fields["summary"] = described("The headline figures.", resolver=summary, graphql_type=summary_type)
    namespace = fields | {"__annotations__": {"run": strawberry.Private[Run]}}
    return strawberry.type(type(f"{name}Result", (), namespace), description=analysis.description)


RESULT_TYPES = {analysis.name: _result_type(analysis) for analysis in ANALYSES}
RunResult: Any = Annotated[
    reduce(operator.or_, RESULT_TYPES.values()), strawberry.union("RunResult", description="The result of a run.")
]
