"""Writes Segment nodes and their relationships: all of them, or those that differ from the stored ones."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cutset.arrays import BoolArray, IntArray
from cutset.store.assets import Target, Writer, batches_of, create, relate
from cutset.store.database import Database
from cutset.store.differences import differing_cells, updates_of
from cutset_loaders.columns import Column, camel_case, conformed

SEGMENT = "segment"
IN_SEGMENT = "IN_SEGMENT"
DEPENDS_ON = Column("depends_on", list[str], "The segments that its DEPENDS_ON relationships lead to.")


@dataclass(frozen=True)
class Segments:
    """A network's segments as the graph holds them."""

    rows: pd.DataFrame
    """Their properties. Stored ones have an `element` too."""
    columns: Sequence[Column]
    relations: pd.DataFrame
    """A row for each relationship: its `type`, the `asset` as Neo4j's id, and the `segment` as a row.

    That of a part of a pipe also has `from_m`, `to_m` and `is_longest`.
    """

    @cached_property
    def keyed(self) -> pd.DataFrame:
        """The relationships, each with a number as the `key` of its asset."""
        return self.relations.assign(key=_hashes(self.relations[["asset"]]))


def read_segments(db: Database, scope: str, columns: Sequence[Column]) -> pd.DataFrame:
    """Return the stored segments in the order of their numbers, each with its `element`."""
    (found,) = db.read("load/read_segments", scope=scope, keys=[camel_case(column.name) for column in columns])
    columns = [Column("element", str, ""), *columns]
    table = conformed(pd.DataFrame(found["rows"], columns=[column.name for column in columns], dtype=object), columns)
    return table.sort_values("id", key=lambda ids: ids.map(lambda name: int(name[1:])), ignore_index=True)


def write_segments(writer: Writer, target: Target, segments: Segments) -> None:
    """Write the segments of a network that has none."""
    elements, _ = create(writer, target, SEGMENT, segments.rows, segments.columns)
    _relate(writer, segments.relations, elements)
    writer.later("load/relate", batches_of("pairs", _dependencies(segments.rows, elements), type="DEPENDS_ON"))


def update_segments(writer: Writer, target: Target, old: Segments, new: Segments, results: Collection[str]) -> None:
    """Change the stored segments into the new ones. One whose members have changed loses these result properties."""
    old_row = _heirs(old, new)
    kept = np.flatnonzero(old_row >= 0)
    old_elements = old.rows["element"].to_numpy(object)
    rows = new.rows.assign(element=pd.Series(np.append(old_elements, [None])[old_row], dtype=object))
    differs = differing_cells(old.rows.iloc[old_row[kept]], rows.iloc[kept], new.columns, SEGMENT)
    is_reshaped = _signatures(new)[kept] != _signatures(old)[old_row[kept]]

    writer.later("load/delete_elements", batches_of("elements", np.delete(old_elements, old_row[kept])))
    # No two segments may have the same id even for a moment, so those that are renumbered first give theirs up.
    blanks = [(element, {"id": None}) for element in old_elements[old_row[kept][differs["id"]]]]
    nulls = dict.fromkeys(map(camel_case, results))
    blanks += [(element, nulls) for element in old_elements[old_row[kept][is_reshaped]]]
    writer.later("load/update_elements", batches_of("updates", blanks + updates_of(rows.iloc[kept], differs)))
    elements, _ = create(writer, target, SEGMENT, rows, new.columns)

    # A pipe may have several stretches in one segment, so all that joins an asset to a segment is renewed together.
    before = _Joins(old.keyed, old_elements)
    after = _Joins(new.keyed, elements)
    changed = np.union1d(before.pairs[before.is_lacking_in(after)], after.pairs[after.is_lacking_in(before)])
    leaving = old.relations[np.isin(before.pairs, changed)].drop_duplicates(["asset", "segment"])
    pairs = np.column_stack([leaving["asset"], old_elements[leaving["segment"]]])
    writer.later("load/leave_segments", batches_of("pairs", pairs))
    _relate(writer, new.relations[np.isin(after.pairs, changed)], elements)

    depended = _dependencies(old.rows, old_elements)
    depends = _dependencies(rows, elements)
    writer.later("load/leave_segments", batches_of("pairs", sorted(set(depended) - set(depends))))
    writer.later("load/relate", batches_of("pairs", sorted(set(depends) - set(depended)), type="DEPENDS_ON"))


def _dependencies(rows: pd.DataFrame, elements: np.ndarray) -> list[tuple[str, str]]:
    element_of = dict(zip(rows["id"].tolist(), elements.tolist(), strict=True))
    listed = zip(elements.tolist(), rows["depends_on"].tolist(), strict=True)
    return [(element, element_of[other]) for element, others in listed for other in others or ()]


def _relate(writer: Writer, relations: pd.DataFrame, elements: np.ndarray) -> None:
    is_stretch = relations["from_m"].notna()
    for kind, rows in relations[~is_stretch].groupby("type", observed=True):
        relate(writer, str(kind), rows["asset"].to_numpy(object), elements[rows["segment"]])
    stretches = relations[is_stretch].assign(segment=lambda rows: elements[rows["segment"]])
    values = stretches[["asset", "segment", "from_m", "to_m", "is_longest"]].to_numpy(object)
    writer.later("load/relate_stretches", batches_of("stretches", values))


def _hashes(table: pd.DataFrame) -> np.ndarray:
    return pd.util.hash_pandas_object(table, index=False, categorize=False).to_numpy()


class _Joins:
    """Relationships to segments, as numbers that can be compared."""

    def __init__(self, relations: pd.DataFrame, elements: np.ndarray) -> None:
        segment = _hashes(pd.DataFrame({"element": elements}))[relations["segment"]]
        self.pairs = _hashes(pd.DataFrame({"asset": relations["key"], "segment": segment}))
        self._whole = _hashes(relations[["from_m", "to_m", "is_longest"]].assign(pair=self.pairs))

    def is_lacking_in(self, other: "_Joins") -> BoolArray:
        """Return the relationships that the others do not have."""
        return ~pd.Series(self._whole).isin(other._whole).to_numpy()


def _members(segments: Segments) -> pd.DataFrame:
    members = segments.keyed[segments.keyed["type"] == IN_SEGMENT]
    return pd.DataFrame(
        {"member": _hashes(members[["key", "from_m", "to_m"]]), "segment": members["segment"].to_numpy()}
    )


def _signatures(segments: Segments) -> np.ndarray:
    """Return a number for each segment that only the same members give."""
    members = _members(segments)
    sums = np.zeros(len(segments.rows), dtype=np.uint64)
    np.add.at(sums, members["segment"].to_numpy(), members["member"].to_numpy())
    return sums


def _heirs(old: Segments, new: Segments) -> IntArray:
    """Return the stored segment that each new one takes over, or -1. Those that share most members go together."""
    shared = _members(new).merge(_members(old), on="member", suffixes=("", "_old"))
    pairs = shared.value_counts(["segment", "segment_old"]).reset_index()
    pairs = pairs.drop_duplicates("segment").drop_duplicates("segment_old")
    old_row = np.full(len(new.rows), -1)
    old_row[pairs["segment"]] = pairs["segment_old"]
    return old_row
