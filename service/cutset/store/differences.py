"""Finds what differs between a stored network and new tables, and writes only that.

Whatever stays the same stays the same node, with all that analysts have attached to it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Generic

import numpy as np
import pandas as pd

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.store.assets import AnyNetwork, AssetTable, Target, Writer, batches_of, kinds_of, tables_of, write_new
from cutset.store.networks import RELATED
from cutset_loaders.columns import Column, camel_case, records
from cutset_loaders.network import positions

Update = tuple[str, dict[str, Any]]
"""Neo4j's id of an element, and the properties to set. None removes one."""


@dataclass(frozen=True)
class TableDifference:
    """How one table differs from its stored rows."""

    rows: pd.DataFrame
    """The new rows. Those that are stored already have their `element`."""
    is_added: BoolArray
    is_moved: BoolArray
    """The stored rows whose relationships change."""
    removed: list[str]
    updates: list[Update]
    columns: set[str]
    """The columns that differ in any row. `id` stands for rows that come or go."""


class Difference(Generic[AnyNetwork]):
    """How a network differs from the stored one. The links of both must have their `bbox`."""

    def __init__(self, old: AnyNetwork, new: AnyNetwork) -> None:
        self._new: AnyNetwork = new
        self._tables: dict[str, TableDifference] = {}
        for table in tables_of(new):
            self._tables[table.name] = self._compared(table, getattr(old, table.name), getattr(new, table.name))

    @property
    def columns(self) -> set[str]:
        """Return the columns that differ, as in `links.diameter_mm`."""
        return {f"{name}.{column}" for name, table in self._tables.items() for column in table.columns}

    @property
    def kept(self) -> int:
        """Return how many assets are stored already."""
        return sum(int((~table.is_added).sum()) for table in self._tables.values())

    @property
    def size(self) -> int:
        """Return about how many elements have to be written."""
        return sum(
            int((table.is_added | table.is_moved).sum()) + len(table.removed) + len(table.updates)
            for table in self._tables.values()
        )

    def write(self, writer: Writer, target: Target) -> AnyNetwork:
        """Change the stored network into the new one, and return that with every row's `element`."""
        for table in self._tables.values():
            writer.later("load/delete_elements", batches_of("elements", table.removed))
        for table in self._tables.values():
            writer.later("load/update_elements", batches_of("updates", table.updates))
            writer.later("load/detach", batches_of("elements", table.rows["element"].to_numpy()[table.is_moved]))
        rows: dict[str, Any] = {name: table.rows for name, table in self._tables.items()}
        moved = {name: table.is_moved for name, table in self._tables.items()}
        return write_new(writer, target, replace(self._new, **rows), moved)

    def _compared(self, table: AssetTable, old: pd.DataFrame, new: pd.DataFrame) -> TableDifference:
        old_row = _stored_rows(table, old, new)
        kept = np.flatnonzero(old_row >= 0)
        elements = np.full(len(new), None)
        elements[kept] = old["element"].to_numpy(object)[old_row[kept]]
        stored_ordinal = np.append(old["ordinal"].to_numpy(float), np.nan)[old_row]
        rows = new.assign(element=pd.Series(elements, dtype=object), ordinal=_ordinals(stored_ordinal))

        differs = differing_cells(old.iloc[old_row[kept]], rows.iloc[kept], table.columns, table.space)
        is_moved = np.zeros(len(new), dtype=bool)
        for relation in table.relations:
            is_moved[kept] |= differs[relation.column].to_numpy()
            others = self._tables[relation.table]
            if others.is_added.any():
                is_moved |= rows[relation.column].isin(others.rows["id"][others.is_added]).to_numpy()
        removed = np.delete(old["element"].to_numpy(object), old_row[kept]).tolist()
        columns = {str(name) for name in differs.columns[differs.any()]}
        if removed or len(kept) < len(new):
            columns.add("id")
        updates = updates_of(rows.iloc[kept], differs.drop(columns=list(RELATED), errors="ignore"))
        return TableDifference(rows, old_row < 0, is_moved & (old_row >= 0), removed, updates, columns)


def _stored_rows(table: AssetTable, old: pd.DataFrame, new: pd.DataFrame) -> IntArray:
    """Return the stored row of each new one, or -1. An asset that changes its kind is another asset."""
    old_row = positions(new["id"], old["id"])
    old_kinds = np.append(kinds_of(old, table.space), [None])
    return np.where(old_kinds[old_row] == kinds_of(new, table.space), old_row, -1)


def _ordinals(stored: FloatArray) -> FloatArray:
    """Return rising numbers for rows in their new order. As many as can keep the stored one, which may be NaN."""
    rising = stored > np.append(-np.inf, np.fmax.accumulate(np.nan_to_num(stored, nan=-np.inf))[:-1])[: len(stored)]
    ahead = np.append(np.fmin.accumulate(np.nan_to_num(stored, nan=np.inf)[::-1])[::-1][1:], np.inf)
    keeps = np.flatnonzero(max(rising, stored < ahead[: len(stored)], key=np.count_nonzero))
    places = np.arange(len(stored), dtype=float)
    if not len(keeps):
        return places
    # Before the first kept row and after the last, the numbers go on in steps of one.
    ordinals = np.interp(places, keeps, stored[keeps]) + places - np.clip(places, keeps[0], keeps[-1])
    return np.asarray(ordinals if (np.diff(ordinals) > 0).all() else places)


def differing_cells(old: pd.DataFrame, new: pd.DataFrame, columns: Sequence[Column], space: str) -> pd.DataFrame:
    """Return which cells differ between two tables, row by row. A cell that its row's kind lacks is not stored."""
    kinds = pd.Categorical(kinds_of(new, space))
    differs = {}
    for column in columns:
        if column.type in (float, int, bool):
            before = old[column.name].to_numpy(float, na_value=np.nan)
            after = new[column.name].to_numpy(float, na_value=np.nan)
        else:
            before = old[column.name].to_numpy(object)
            after = new[column.name].to_numpy(object)
        is_different = before != after
        rows = np.flatnonzero(is_different)
        is_different[rows] = ~(pd.isna(before[rows]) & pd.isna(after[rows]))
        differs[column.name] = is_different & kinds.isin(column.kinds) if column.kinds else is_different
    return pd.DataFrame(differs)


def updates_of(rows: pd.DataFrame, differs: pd.DataFrame) -> list[Update]:
    """Return what to set on each row's `element`, given which of its cells differ."""
    differs = differs.loc[:, differs.any()]
    changed = np.flatnonzero(differs.any(axis=1))
    names = list(differs.columns)
    values = records(rows.iloc[changed][["element", *names]])
    return [
        (row["element"], {camel_case(name): row[name] for name in compress(names, flags)})
        for row, flags in zip(values, differs.to_numpy()[changed].tolist(), strict=True)
    ]
