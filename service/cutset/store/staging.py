"""Writes a network in batches under a new scope and without its public labels, then switches it in at once.

Cutset's own readers follow the network's scope, and analysts match labels. Changing labels takes far less of a
transaction's memory than changing a property on every element.
"""

import json
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import pandas as pd

from cutset.errors import DatabaseError
from cutset.store.database import Database, Statements
from cutset.store.networks import RELATED, NetworkInfo, find_network, lock, network_info
from cutset_loaders.columns import Column, camel_case, records
from cutset_loaders.errors import InputError
from cutset_loaders.network import IntArray, WaterNetwork
from cutset_loaders.report import Report
from cutset_loaders.schema import (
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

BATCH_ROWS = 10_000
LABELS = {
    JUNCTION: ["Node", "Junction"],
    RESERVOIR: ["Node", "Reservoir"],
    TANK: ["Node", "Tank"],
    PIPE: ["Link", "Pipe"],
    PUMP: ["Link", "Pump"],
    VALVE_LINK: ["Link", "ValveLink"],
    "valve": ["Valve"],
    "segment": ["Segment"],
}
_LONGEST_NAME = 100
_ABANDONED_AFTER_MS = 30 * 60_000
_GRACE_S = 1
"""A query that began just before the switch gets this long to finish on the old elements."""


@dataclass(frozen=True)
class Target:
    """Where new elements go."""

    network: str
    scope: str
    is_staged: bool

    def properties(self, space: str) -> dict[str, Any]:
        return {"network": self.network, "scope": self.scope, "space": space}


def check_name(name: str) -> None:
    if not 0 < len(name) <= _LONGEST_NAME or name != name.strip() or not name.isprintable():
        raise InputError(f"a network's name has 1 to {_LONGEST_NAME} printable characters and no outer spaces")


@contextmanager
def staging(db: Database, name: str) -> Iterator[Target]:
    """A scope that no reader sees. Unless it has been published, it is deleted afterwards."""
    check_name(name)
    target = Target(name, uuid.uuid4().hex[:12], is_staged=True)
    db.write("load/open_staging", scope=target.scope)
    try:
        yield target
    finally:
        # If the database is down, a later load finds the leftovers.
        with suppress(DatabaseError):
            db.write("load/abandon_staging", scope=target.scope)
            clear_abandoned(db)


def clear_abandoned(db: Database) -> None:
    """Deletes replaced revisions, and what loads that died left behind."""
    for row in db.write("load/claim_abandoned", age=_ABANDONED_AFTER_MS):
        while db.write("load/delete_batch", scope=row["scope"], limit=BATCH_ROWS)[0]["deleted"]:
            pass
        db.write("load/close_staging", scope=row["scope"])


def write_assets(db: Database, target: Target, network: WaterNetwork, link_boxes: Sequence[list[float] | None]) -> None:
    nodes = _create(db, target, "node", network.nodes, NODE_COLUMNS)
    boxed = network.links.assign(bbox=pd.Series(link_boxes, dtype=object))
    links = _create(db, target, "link", boxed, (*LINK_COLUMNS, Column("bbox", list[float], "")))
    valves = _create(db, target, "valve", network.valves.assign(kind="valve"), VALVE_COLUMNS)
    _relate(db, target, "FROM", links, nodes, network.start)
    _relate(db, target, "TO", links, nodes, network.end)
    _relate(db, target, "ON", valves, links, network.valve_link)
    _relate(db, target, "AT", valves, nodes, network.valve_node)


def _create(db: Database, target: Target, space: str, table: pd.DataFrame, columns: Sequence[Column]) -> np.ndarray:
    """Neo4j's id for each row. Relating by these needs no index, so no plan depends on statistics."""
    elements = np.empty(len(table), dtype=object)
    for kind, group in table.groupby("kind", sort=False):
        names = [c.name for c in columns if c.applies_to(str(kind)) and c.name not in RELATED]
        for start in range(0, len(group), BATCH_ROWS):
            batch = group[names].iloc[start : start + BATCH_ROWS].dropna(axis="columns", how="all")
            rows = records(batch.rename(columns=camel_case).assign(**target.properties(space)))
            elements[batch.index] = _staged(db, target, "load/create_elements", rows=rows)
    return elements


def _relate(db: Database, target: Target, kind: str, tails: np.ndarray, heads: np.ndarray, rows: IntArray) -> None:
    pairs = np.column_stack([tails[rows >= 0], heads[rows[rows >= 0]]]).tolist()
    for start in range(0, len(pairs), BATCH_ROWS):
        _staged(db, target, "load/relate", type=kind, pairs=pairs[start : start + BATCH_ROWS])


def _staged(db: Database, target: Target, name: str, **parameters: Any) -> Any:
    def work(tx: Statements) -> Any:
        _keep_alive(tx, target)
        return tx.run(name, **parameters)[0]["created"]

    return db.transaction(work)


def _keep_alive(tx: Statements, target: Target) -> None:
    if not tx.run("load/touch_staging", scope=target.scope):
        raise DatabaseError("the load stood still for so long that it was cleared away; load again")


def publish(db: Database, target: Target, network: WaterNetwork, report: Report, segments: int) -> NetworkInfo:
    """Makes what is staged the network's next revision."""
    findings = json.dumps([astuple(finding) for finding in report.findings])
    model = {"id": "model", "json": network.model.model_dump_json(), "report": findings, "crs": network.crs}
    _staged(db, target, "load/create_elements", rows=[model | target.properties("model")])
    kinds = pd.concat([network.nodes["kind"], network.links["kind"]]).value_counts()
    properties = {
        "scope": target.scope,
        "crs": network.crs,
        "counts": json.dumps({str(kind): int(n) for kind, n in kinds.items()} | {"valve": len(network.valves)}),
        "segmentCount": segments,
        "hasGeneratedValves": bool((network.valves["origin"] == "generated").any()),
    }

    def switch(tx: Statements) -> dict[str, Any]:
        _keep_alive(tx, target)
        tx.run("load/close_staging", scope=target.scope)
        (row,) = tx.run("load/next_revision", name=target.network, properties=properties)
        if row["replaced"]:
            _retire(tx, row["replaced"])
        tx.run("load/show", scope=target.scope, labels=LABELS)
        return row

    row = db.transaction(switch)
    time.sleep(_GRACE_S if row["replaced"] else 0)
    return network_info(row["network"])


def _retire(tx: Statements, scope: str) -> None:
    tx.run("load/open_staging", scope=scope)
    tx.run("load/abandon_staging", scope=scope)
    tx.run("load/hide", scope=scope, labels=LABELS)


def delete_network(db: Database, name: str) -> None:
    """Removes the network with its runs."""
    find_network(db, name)

    def remove(tx: Statements) -> None:
        if info := lock(tx, name):
            _retire(tx, info.scope)
            tx.run("load/delete_network", name=name)

    db.transaction(remove)
    clear_abandoned(db)
