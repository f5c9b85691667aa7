"""A typed result for every analysis, from its declaration."""

import asyncio
from functools import reduce
from operator import or_
from typing import Annotated, Any, Protocol

import strawberry

from cutset.analyses.catalogue import ANALYSES
from cutset.analyses.declaration import Analysis, Table
from cutset.api.context import Info
from cutset.api.generate import argument, described, pascal_case, row_type
from cutset.api.pages import DEFAULT_PAGE, After, First, Page, offset_of, offset_page, page_size, page_type
from cutset.store import results
from cutset.store.runs import Run
from cutset_loaders.columns import records


class _Stored(Protocol):
    run: Run


def _table_field(analysis: Analysis[Any], table: Table) -> Any:
    async def rows(root: _Stored, info: Info, first: First = DEFAULT_PAGE, after: After = None) -> Page:
        start = offset_of(after, table.name)
        total, found = await asyncio.to_thread(
            results.read_rows, info.context.db, root.run.id, table.name, table.columns, start, start + page_size(first)
        )
        return offset_page(records(found), total, table.name, start)

    async def keyed_rows(
        root: _Stored,
        info: Info,
        ids: Annotated[list[str] | None, argument(f"Only the rows of these {table.space}s.")] = None,
        first: First = DEFAULT_PAGE,
        after: After = None,
    ) -> Page:
        if ids is None:
            return await rows(root, info, first, after)
        start = offset_of(after, table.name)
        found = await asyncio.to_thread(
            results.read_table, info.context.db, root.run.id, table.name, table.columns, keys=ids
        )
        return offset_page(records(found.iloc[start : start + page_size(first)]), len(found), table.name, start)

    row = row_type(f"{pascal_case(analysis.name)}{pascal_case(table.name)}Row", table.description, table.columns)
    order = f" Sorted by {table.rank_by}, highest first." if table.rank_by else ""
    resolver = keyed_rows if table.space else rows
    return described(table.description + order, resolver=resolver, graphql_type=page_type(row))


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
    reduce(or_, RESULT_TYPES.values()), strawberry.union("RunResult", description="The result of a run.")
]
