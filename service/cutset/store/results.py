"""Result tables, kept whole as Parquet chunks, and for Cypher as rows or as properties of the assets."""

import io
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from cutset.store.database import Database, Statements
from cutset_loaders.columns import Column, camel_case, frame, records

CHUNK_ROWS = 50_000
MOST_GRAPH_ROWS = 5000


def write_table(tx: Statements, run_id: str, name: str, table: pd.DataFrame, *, keyed: bool) -> None:
    """Store one of a run's tables. If it is `keyed`, each chunk lists the ids in its first column, to find them by."""
    for start in range(0, len(table), CHUNK_ROWS):
        rows = table.iloc[start : start + CHUNK_ROWS]
        chunk = {
            "table": name,
            "firstRow": start,
            "rowCount": len(rows),
            "keys": rows.iloc[:, 0].unique().tolist() if keyed else None,
            "parquet": rows.to_parquet(index=False, compression="zstd"),
        }
        tx.run("runs/write_chunk", id=run_id, chunk=chunk)


def write_rows(
    tx: Statements, run_id: str, scope: str, name: str, table: pd.DataFrame, named: Mapping[str, str]
) -> None:
    """Store a table's first rows as nodes too, related to the assets that the `named` columns give in their spaces."""
    if table.empty:
        return
    rows = table.iloc[:MOST_GRAPH_ROWS].rename(columns=camel_case)
    columns = [{"key": camel_case(column), "space": space} for column, space in named.items()]
    values = records(rows.assign(table=name, rowNumber=range(1, len(rows) + 1)))
    tx.run("runs/write_rows", id=run_id, scope=scope, rows=values, named=columns)
    if len(table) > len(rows):
        tx.run("runs/note_shortened", id=run_id, table=name)


def read_table(
    db: Database, run_id: str, name: str, columns: Sequence[Column], *, keys: Sequence[str] | None = None
) -> pd.DataFrame:
    """Return a run's whole table, or the rows whose first column is one of `keys`."""
    wanted = None if keys is None else list(keys)
    chunks = db.read("runs/read_chunks", id=run_id, table=name, keys=wanted, start=0, stop=None)
    table = _joined([chunk["parquet"] for chunk in chunks], columns)
    if keys is None:
        return table
    return table[table.iloc[:, 0].isin(keys)].reset_index(drop=True)


def read_rows(
    db: Database, run_id: str, name: str, columns: Sequence[Column], start: int, stop: int
) -> tuple[int, pd.DataFrame]:
    """Return the length of a run's table, and its rows from `start` up to `stop`."""
    chunks = db.read("runs/read_chunks", id=run_id, table=name, keys=None, start=start, stop=stop)
    wanted = [chunk for chunk in chunks if chunk["parquet"] is not None]
    first = wanted[0]["firstRow"] if wanted else 0
    table = _joined([chunk["parquet"] for chunk in wanted], columns)
    length = sum(chunk["rowCount"] for chunk in chunks)
    return length, table.iloc[start - first : stop - first]


def _joined(chunks: list[bytes], columns: Sequence[Column]) -> pd.DataFrame:
    if not chunks:
        return frame([], columns)
    table = pd.concat([pd.read_parquet(io.BytesIO(chunk)) for chunk in chunks], ignore_index=True)
    # A column that an older run did not have reads as null.
    return table.reindex(columns=[column.name for column in columns])


def write_properties(tx: Statements, scope: str, space: str, values: pd.DataFrame) -> None:
    """Set each column on the element that the `id` column names. A null removes the property."""
    tx.run("runs/write_properties", scope=scope, space=space, rows=records(values.rename(columns=camel_case)))


def clear_properties(tx: Statements, scope: str, space: str, names: Iterable[str]) -> None:
    """Remove these properties from every element of a space."""
    nulls = dict.fromkeys(map(camel_case, names))
    tx.run("runs/clear_properties", scope=scope, space=space, nulls=nulls)
