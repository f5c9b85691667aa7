"""Writes a network's tables as elements and relationships."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
import pandas as pd

from cutset.arrays import BoolArray
from cutset.store.database import Record, Statements
from cutset.store.networks import RELATED
from cutset_loaders.columns import Column, camel_case, records
from cutset_loaders.network import WaterNetwork, positions
from cutset_loaders.roads.network import (
    INTERSECTION,
    INTERSECTION_COLUMNS,
    PLACE,
    PLACE_COLUMNS,
    ROAD,
    ROAD_COLUMNS,
    RoadNetwork,
)
from cutset_loaders.schema import (
    CUSTOMER_COLUMNS,
    HYDRANT_COLUMNS,
    JUNCTION,
    LINK_COLUMNS,
    NODE_COLUMNS,
    PIPE,
    PUMP,
    RESERVOIR,
    TANK,
    VALVE_COLUMNS,
    VALVE_LINK,
)

AnyNetwork = TypeVar("AnyNetwork", WaterNetwork, RoadNetwork)

BATCH_ROWS = 10_000
LABELS = {
    JUNCTION: ["Node", "Junction"],
    RESERVOIR: ["Node", "Reservoir"],
    TANK: ["Node", "Tank"],
    PIPE: ["Link", "Pipe"],
    PUMP: ["Link", "Pump"],
    VALVE_LINK: ["Link", "ValveLink"],
    "valve": ["Valve"],
    "customer": ["Customer"],
    "hydrant": ["Hydrant"],
    "segment": ["Segment"],
    "intersection": ["Intersection"],
    "road": ["Road"],
    "place": ["Place"],
}
BOX = Column("bbox", list[float], "Its extent as least x, least y, greatest x and greatest y.")


class Relation(NamedTuple):
    """A column that the graph holds as a relationship, with the table whose ids it names."""

    column: str
    type: str
    table: str


@dataclass(frozen=True)
class AssetTable:
    """One table of a network. Its relations lead only to the tables before it."""

    name: str
    space: str
    columns: Sequence[Column]
    relations: Sequence[Relation] = ()


_ENDS = (Relation("from_node", "FROM", "nodes"), Relation("to_node", "TO", "nodes"))
_CONNECTION = (Relation("link", "CONNECTS_TO", "links"), Relation("node", "CONNECTS_TO", "nodes"))
_WATER_TABLES = (
    AssetTable("nodes", "node", NODE_COLUMNS),
    AssetTable("links", "link", (*LINK_COLUMNS, BOX), _ENDS),
    AssetTable("valves", "valve", VALVE_COLUMNS, (Relation("link", "ON", "links"), Relation("node", "AT", "nodes"))),
    AssetTable("customers", "customer", CUSTOMER_COLUMNS, _CONNECTION),
    AssetTable("hydrants", "hydrant", HYDRANT_COLUMNS, _CONNECTION),
)
_ROAD_TABLES = (
    AssetTable("nodes", INTERSECTION, INTERSECTION_COLUMNS),
    AssetTable("links", ROAD, (*ROAD_COLUMNS, BOX), _ENDS),
    AssetTable("places", PLACE, PLACE_COLUMNS, (Relation("node", "AT", "nodes"),)),
)


def tables_of(network: WaterNetwork | RoadNetwork) -> Sequence[AssetTable]:
    """Return the tables that this kind of network has."""
    return _ROAD_TABLES if isinstance(network, RoadNetwork) else _WATER_TABLES


@dataclass(frozen=True)
class Target:
    """Where new elements go."""

    network: str
    scope: str
    is_staged: bool

    def properties(self, space: str) -> dict[str, Any]:
        return {"network": self.network, "scope": self.scope, "space": space}

    def labels(self, kind: str) -> list[str]:
        return [] if self.is_staged else LABELS[kind]


class Writer(Protocol):
    """Runs a statement on each of many batches of parameters."""

    def now(self, name: str, batches: Iterable[Record]) -> list[Record]:
        """Return the first row of each batch's answer."""

    def later(self, name: str, batches: Iterable[Record]) -> None:
        """Run the batches in order, at the latest before the change is committed."""


@dataclass(frozen=True)
class InTransaction:
    """A writer whose batches all commit together."""

    tx: Statements

    def now(self, name: str, batches: Iterable[Record]) -> list[Record]:
        return [self.tx.run(name, **batch)[0] for batch in batches]

    def later(self, name: str, batches: Iterable[Record]) -> None:
        for batch in batches:
            self.tx.run(name, **batch)


def batches_of(key: str, rows: Sequence[Any] | np.ndarray, **parameters: Any) -> Iterable[Record]:
    """Yield the parameters of each batch, with some of the rows under `key`."""
    for start in range(0, len(rows), BATCH_ROWS):
        some_rows = rows[start : start + BATCH_ROWS]
        yield {key: some_rows.tolist() if isinstance(some_rows, np.ndarray) else some_rows, **parameters}


def write_new(
    writer: Writer, target: Target, network: AnyNetwork, detached: Mapping[str, BoolArray] | None = None
) -> AnyNetwork:
    """Create the rows that have no `element`, and relate them and the `detached` rows of each table.

    Return the network with that column filled in. Its links must have their `bbox`.
    """
    stored: dict[str, Any] = {}
    for table in tables_of(network):
        rows = getattr(network, table.name)
        elements, is_loose = create(writer, target, table.space, rows, table.columns)
        stored[table.name] = rows.assign(element=pd.Series(elements, dtype=object))
        if detached:
            is_loose = is_loose | detached[table.name]
        if not is_loose.any():
            continue
        for relation in table.relations:
            others = stored[relation.table]
            other_row = positions(rows[relation.column][is_loose], others["id"])
            is_named = other_row >= 0
            heads = others["element"].to_numpy()[other_row[is_named]]
            relate(writer, relation.type, elements[is_loose][is_named], heads)
    return replace(network, **stored)


def kinds_of(rows: pd.DataFrame, space: str) -> np.ndarray:
    """Return each row's kind, which decides its labels."""
    return rows["kind"].to_numpy(object) if space in ("node", "link") else np.full(len(rows), space, dtype=object)


def create(
    writer: Writer, target: Target, space: str, table: pd.DataFrame, columns: Sequence[Column]
) -> tuple[np.ndarray, BoolArray]:
    """Return Neo4j's id for each row, and which are new. Relating by these needs no index, and so no statistics."""
    elements = table["element"].to_numpy(object, copy=True) if "element" in table else np.full(len(table), None)
    is_new = pd.isna(elements)
    kinds = kinds_of(table, space)
    for kind in pd.unique(kinds[is_new]):
        rows = np.flatnonzero(is_new & (kinds == kind))
        names = [column.name for column in columns if column.applies_to(kind) and column.name not in RELATED]
        values = table.iloc[rows][names].dropna(axis="columns", how="all").rename(columns=camel_case)
        shared = {"labels": target.labels(kind), "shared": target.properties(space)}
        batches = (
            {"rows": records(values.iloc[start : start + BATCH_ROWS]), **shared}
            for start in range(0, len(rows), BATCH_ROWS)
        )
        elements[rows] = [made for answer in writer.now("load/create_elements", batches) for made in answer["created"]]
    return elements, is_new


def relate(writer: Writer, kind: str, tails: np.ndarray, heads: np.ndarray) -> None:
    """Create a relationship of one type from each element to the other in the same row."""
    writer.later("load/relate", batches_of("pairs", np.column_stack([tails, heads]), type=kind))
