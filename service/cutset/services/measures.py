"""The values that can colour a map: the properties of the assets, and the columns of runs' tables."""

from typing import Any

import numpy as np
import pandas as pd

from cutset.analyses.catalogue import find_table
from cutset.analyses.properties import stored_columns
from cutset.errors import ConflictError
from cutset.services.drawing import Drawing, Layer
from cutset.services.drawing_files import values_as_array
from cutset.store import elements, results, runs
from cutset.store.database import Database
from cutset.store.networks import WATER, NetworkInfo
from cutset_loaders.columns import Column, camel_case
from cutset_loaders.errors import InputError

SPACES = {WATER: ("link", "node", "valve", "segment", "hydrant"), "road": ("road", "intersection", "place")}
_LAYERS = {"road": "link", "intersection": "node", "valve": "mark", "place": "mark"}
"""The layer of each space whose name differs from it."""
_SINGLE_VALUED = (float, int, bool, str)
_NO_MEASURES = (
    "along_m",
    "near_link",
    "near_along_m",
    "doubt",
    "location",
    "id",
    "x",
    "y",
    "extra",
    "external_id",
    "parent_id",
    "parent_start_m",
    "reverse_id",
    "description",
    "name",
)


def _measures(space: str) -> list[Column]:
    """Return the properties of a space that a map can be coloured by."""
    single_valued = [column for column in stored_columns(space) if column.type in _SINGLE_VALUED]
    return [column for column in single_valued if column.name not in _NO_MEASURES]


def _measure(info: NetworkInfo, space: str, name: str) -> Column:
    for column in _measures(space) if space in SPACES[info.kind] else []:
        if camel_case(column.name) == name:
            return column
    raise InputError(f"a {info.kind} network has no measure {name!r} on {space!r}; see `measures`")


def measures(db: Database, info: NetworkInfo) -> list[tuple[str, Column]]:
    """Return the properties that have values, each with its space."""
    found = []
    for space in SPACES[info.kind]:
        present = elements.present_keys(db, info.scope, space)
        found += [(space, column) for column in _measures(space) if camel_case(column.name) in present]
    return found


def values(db: Database, info: NetworkInfo, space: str, name: str) -> list[Any]:
    """Return one property of every element of a space, in the order of the drawing."""
    measure = _measure(info, space, name)
    table = elements.columns(db, info.scope, space, [Column("id", str, ""), Column("ordinal", float, ""), measure])
    # Segments have no ordinal; their ids are S1, S2 and so on.
    position = table["id"].str[1:].astype(int) if space == "segment" else table["ordinal"]
    in_order = table[measure.name].iloc[np.argsort(position.to_numpy(), kind="stable")]
    finite = in_order.replace([np.inf, -np.inf], np.nan)
    return list(finite.astype(object).where(finite.notna(), None).tolist())


def _layer(drawing: Drawing, space: str) -> Layer:
    layer = drawing.layers.get(_LAYERS.get(space, space))
    if layer is None:
        raise InputError(f"the map of this network has no assets of the kind {space!r}")
    return layer


def _packed(layer: Layer, ids: list[str], given: "pd.Series[Any]", kind: type) -> bytes:
    """Return the values in the order of a layer. An id that is no longer on the map is left out."""
    rows = layer.rows(ids)
    sources = np.flatnonzero(rows >= 0)
    pieces = [(row, at) for at in np.flatnonzero(rows < 0) for row in layer.aliases.get(ids[at], ())]
    piece_rows, piece_sources = np.array(pieces, np.int64).reshape(-1, 2).T
    in_order = given.iloc[np.append(piece_sources, sources)]
    return values_as_array(len(layer.ids), np.append(piece_rows, rows[sources]), in_order, kind)


def packed_property(db: Database, info: NetworkInfo, drawing: Drawing, space: str, name: str) -> bytes:
    """Return one property of every element of a space, packed for the map."""
    measure = _measure(info, space, name)
    ids, given = elements.property_values(db, info.scope, space, name)
    return _packed(_layer(drawing, space), ids, pd.Series(given, dtype=object), measure.type)


def packed_column(
    db: Database, info: NetworkInfo, drawing: Drawing, space: str, *, run_id: str, table: str, column: str
) -> bytes:
    """Return one column of a run's table, packed for the map. The table's first column holds the assets' ids."""
    run = runs.finished(db, run_id)
    declared = find_table(run.analysis, table)
    wanted = next((one for one in declared.columns if column in (one.name, camel_case(one.name))), None)
    if wanted is None or wanted.type not in _SINGLE_VALUED:
        raise InputError(f"the table {declared.name} has no column {column!r} that can colour a map")
    if space == "segment" and (run.network, run.revision) != (info.name, info.revision):
        raise ConflictError("the segments may have been numbered anew since this run; run it again to map them")
    rows = results.read_table(db, run.id, declared.name, declared.columns)
    return _packed(_layer(drawing, space), rows.iloc[:, 0].tolist(), rows[wanted.name], wanted.type)
