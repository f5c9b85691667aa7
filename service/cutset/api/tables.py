"""Any run's tables and files without their types, for clients that serve every analysis alike."""

import asyncio
from typing import Annotated, Any

import numpy as np
import pandas as pd
import strawberry
from strawberry.scalars import JSON

from cutset.analyses.catalogue import find_analysis, find_table
from cutset.analyses.declaration import Table
from cutset.api.context import Info
from cutset.api.downloads import download_url
from cutset.api.generate import argument, described
from cutset.api.pages import DEFAULT_PAGE, page_size
from cutset.store import files, results, runs
from cutset.store.database import Database
from cutset_loaders.columns import camel_case
from cutset_loaders.errors import InputError, some


@strawberry.type(description="Some rows of a run's table.")
class RunTable:
    total_count: int = described("How many rows there are in all.")
    columns: list[str] = described("The columns' names.")
    rows: JSON = described("A list of values for each row.")
    url: str = described("Where to download all of it; add &format=xlsx or &format=parquet for those.")


@strawberry.type(description="A file that a run wrote.")
class RunFile:
    name: str = described("Its name.")
    description: str = described("What it holds.")
    url: str = described("Where to download it.")


@strawberry.type(description="A picture to lay over a web map.")
class MapImage:
    data_url: str = described("A PNG in Web Mercator.")
    bounds: list[float] = described("West, south, east and north, in degrees.")


def _rows(
    db: Database,
    run_id: str,
    table: Table,
    ids: list[str] | None,
    order: tuple[str, bool] | None,
    start: int,
    stop: int,
) -> tuple[int, pd.DataFrame]:
    if order is None and ids is None:
        total, rows = results.read_rows(db, run_id, table.name, table.columns, start, stop)
        return total, rows.rename(columns=camel_case)
    rows = results.read_table(db, run_id, table.name, table.columns, keys=ids if table.space else None)
    rows = (rows if ids is None else rows[rows.iloc[:, 0].isin(ids)]).rename(columns=camel_case)
    if order:
        rows = rows.sort_values(order[0], ascending=not order[1], kind="stable")
    return len(rows), rows.iloc[start:stop]


async def run_table(
    root: Any,
    info: Info,
    name: Annotated[str, argument("The table's name, as `analyses` lists it.")],
    ids: Annotated[list[str] | None, argument("Only the rows whose first column is one of these.")] = None,
    columns: Annotated[list[str] | None, argument("Only these columns, in this order.")] = None,
    order_by: Annotated[str | None, argument("A column. Default: the table's own order.")] = None,
    descending: Annotated[bool, argument("Highest first.")] = False,
    first: Annotated[int, argument("How many rows to return.")] = DEFAULT_PAGE,
    offset: Annotated[int, argument("How many to skip.")] = 0,
) -> RunTable:
    info.context.spend(page_size(first))
    table = find_table(root.analysis, name)
    start = max(offset, 0)
    names = [camel_case(column.name) for column in table.columns]
    if unknown := [asked for asked in (order_by, *(columns or ())) if asked not in (None, *names)]:
        raise InputError(f"{name} has no column {unknown[0]!r}; it has {some(names, len(names))}")
    if root.status != runs.Status.SUCCEEDED:
        raise InputError(f"run {root.id} has no result: it is {root.status}")
    order = (order_by, descending) if order_by else None
    names = list(dict.fromkeys(columns or names))
    total, rows = await asyncio.to_thread(_rows, info.context.db, root.id, table, ids, order, start, start + first)
    plain = rows[names].replace([np.inf, -np.inf], np.nan)
    values = plain.astype(object).where(plain.notna(), None).to_numpy().tolist()
    return RunTable(
        total_count=total, columns=names, rows=JSON(values), url=download_url(run=root.id, table=table.name)
    )


def run_files(root: Any) -> list[RunFile]:
    declared = find_analysis(root.analysis).files if root.status == runs.Status.SUCCEEDED else {}
    return [
        RunFile(name=name, description=text, url=download_url(run=root.id, file=name))
        for name, text in declared.items()
    ]


def _image(db: Database, file_id: str) -> MapImage:
    from cutset_loaders.gis.rasters import web_picture

    data_url, bounds = web_picture(b"".join(files.pieces(db, files.find_file(db, file_id))))
    return MapImage(data_url=data_url, bounds=bounds)


async def map_image(root: Any, info: Info) -> MapImage | None:
    if not (found := run_files(root)):
        return None
    return await info.context.slowly(_image, info.context.db, files.run_file_id(root.id, found[0].name))
