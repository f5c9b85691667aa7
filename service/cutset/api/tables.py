"""Any run's tables and files without their types, for clients that serve every analysis alike."""

import asyncio
from dataclasses import dataclass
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
from cutset_loaders.gis.rasters import web_picture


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


@strawberry.input(description="Bounds on a column of numbers, as they are stored. A flag counts as 0 or 1.")
class ColumnRange:
    column: str = described("The column's name.")
    least: float | None = described("The lowest value to keep.", default=None)
    most: float | None = described("The highest value to keep.", default=None)


@dataclass(frozen=True)
class _Choice:
    """Which rows of a table are asked for, and in what order."""

    ids: list[str] | None
    contains: str | None
    ranges: list[ColumnRange]
    order_by: str | None
    descending: bool

    @property
    def is_whole(self) -> bool:
        return self.ids is None and not (self.contains or self.ranges or self.order_by)

    def rows(self, table: Table, rows: pd.DataFrame) -> pd.DataFrame:
        if self.ids is not None:
            rows = rows[rows.iloc[:, 0].isin(self.ids)]
        for bounds in self.ranges:
            least = -np.inf if bounds.least is None else bounds.least
            most = np.inf if bounds.most is None else bounds.most
            rows = rows[rows[bounds.column].astype(float).between(least, most)]
        if self.contains:
            holds = np.zeros(len(rows), dtype=bool)
            for name in (camel_case(column.name) for column in table.columns if column.type is str):
                texts = rows[name].astype("string").fillna("")
                holds |= texts.str.contains(self.contains, case=False, regex=False).to_numpy(bool)
            rows = rows[holds]
        if self.order_by:
            rows = rows.sort_values(self.order_by, ascending=not self.descending, kind="stable")
        return rows


def _rows(db: Database, run_id: str, table: Table, wanted: range, choice: _Choice) -> tuple[int, pd.DataFrame]:
    """Return how many rows match, and the wanted ones among them."""
    if choice.is_whole:
        total, rows = results.read_rows(db, run_id, table.name, table.columns, wanted.start, wanted.stop)
        return total, rows.rename(columns=camel_case)
    rows = results.read_table(db, run_id, table.name, table.columns, keys=choice.ids if table.space else None)
    rows = choice.rows(table, rows.rename(columns=camel_case))
    return len(rows), rows.iloc[wanted.start : wanted.stop]


async def run_table(
    root: Any,
    info: Info,
    name: Annotated[str, argument("The table's name, as `analyses` lists it.")],
    ids: Annotated[list[str] | None, argument("Only the rows whose first column is one of these.")] = None,
    columns: Annotated[list[str] | None, argument("Only these columns, in this order.")] = None,
    order_by: Annotated[str | None, argument("The column to sort by. Default: the table's own order.")] = None,
    descending: Annotated[bool, argument("Whether the highest come first.")] = False,
    first: Annotated[int, argument("How many rows to return.")] = DEFAULT_PAGE,
    offset: Annotated[int, argument("How many rows to skip.")] = 0,
    contains: Annotated[str | None, argument("Only the rows with this in a text column, in any case.")] = None,
    where: Annotated[list[ColumnRange] | None, argument("Only the rows within all of these bounds.")] = None,
) -> RunTable:
    """Return some rows of one of a run's tables."""
    info.context.spend(page_size(first))
    table = find_table(root.analysis, name)
    start = max(offset, 0)
    names = [camel_case(column.name) for column in table.columns]
    bounded = [bounds.column for bounds in where or ()]
    if unknown := [asked for asked in (order_by, *(columns or ()), *bounded) if asked not in (None, *names)]:
        raise InputError(f"{name} has no column {unknown[0]!r}; it has {some(names, len(names))}")
    if texts := [column for column in bounded if table.columns[names.index(column)].type is str]:
        raise InputError(f"where: {texts[0]} holds text, which has no bounds; use contains")
    if root.status != runs.Status.SUCCEEDED:
        raise InputError(f"run {root.id} has no result: it is {root.status}")
    wanted = range(start, start + first)
    names = list(dict.fromkeys(columns or names))
    choice = _Choice(ids, contains, where or [], order_by, descending)
    total, rows = await asyncio.to_thread(_rows, info.context.db, root.id, table, wanted, choice)
    plain = rows[names].replace([np.inf, -np.inf], np.nan)
    values = plain.astype(object).where(plain.notna(), None).to_numpy().tolist()
    return RunTable(
        total_count=total, columns=names, rows=JSON(values), url=download_url(run=root.id, table=table.name)
    )


def run_files(root: Any) -> list[RunFile]:
    """Return the files that a run wrote."""
    declared = find_analysis(root.analysis).files if root.status == runs.Status.SUCCEEDED else {}
    return [
        RunFile(name=name, description=text, url=download_url(run=root.id, file=name))
        for name, text in declared.items()
    ]


def _image(db: Database, file_id: str) -> MapImage:
    data_url, bounds = web_picture(b"".join(files.pieces(db, files.find_file(db, file_id))))
    return MapImage(data_url=data_url, bounds=bounds)


async def map_image(root: Any, info: Info) -> MapImage | None:
    """Return a run's first raster as a picture, or None if it wrote none."""
    if not (found := run_files(root)):
        return None
    return await info.context.slowly(_image, info.context.db, files.run_file_id(root.id, found[0].name))
