"""Writes a network under a staging key in batches, then switches it in with one transaction."""

import json
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import astuple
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
from cutset_loaders.schema import LINK_COLUMNS, NODE_COLUMNS, VALVE_COLUMNS

BATCH_ROWS = 10_000
_RESERVED_PREFIX = "~"
_LONGEST_NAME = 100
_ABANDONED_AFTER_MS = 30 * 60_000


def check_name(name: str) -> None:
    if not 0 < len(name) <= _LONGEST_NAME or name != name.strip() or not name.isprintable():
        raise InputError(f"a network's name has 1 to {_LONGEST_NAME} printable characters and no outer spaces")
    if name.startswith(_RESERVED_PREFIX):
        raise InputError(f"a network's name cannot start with {_RESERVED_PREFIX!r}, which marks a load in progress")


def _new_key() -> str:
    return f"{_RESERVED_PREFIX}{uuid.uuid4().hex}"


@contextmanager
def staging(db: Database) -> Iterator[str]:
    """A key that no reader asks for. Whatever is still under it afterwards is deleted."""
    key = _new_key()
    db.write("load/open_staging", key=key)
    try:
        yield key
    finally:
        # If the database is down, a later load finds the leftovers.
        with suppress(DatabaseError):
            db.write("load/abandon_staging", key=key)
            clear_abandoned(db)


def clear_abandoned(db: Database) -> None:
    """Deletes replaced revisions, and what loads that died left behind."""
    for row in db.write("load/claim_abandoned", age=_ABANDONED_AFTER_MS):
        while db.write("load/delete_batch", network=row["key"], limit=BATCH_ROWS)[0]["deleted"]:
            pass
        db.write("load/close_staging", key=row["key"])


def write_assets(db: Database, key: str, network: WaterNetwork, link_boxes: Sequence[list[float] | None]) -> None:
    nodes = _create(db, key, "node", network.nodes, NODE_COLUMNS)
    boxed = network.links.assign(bbox=pd.Series(link_boxes, dtype=object))
    links = _create(db, key, "link", boxed, (*LINK_COLUMNS, Column("bbox", list[float], "")))
    valves = _create(db, key, "valve", network.valves.assign(kind="valve"), VALVE_COLUMNS)
    _relate(db, key, "FROM", links, nodes, network.start)
    _relate(db, key, "TO", links, nodes, network.end)
    _relate(db, key, "ON", valves, links, network.valve_link)
    _relate(db, key, "AT", valves, nodes, network.valve_node)


def _create(db: Database, key: str, space: str, table: pd.DataFrame, columns: Sequence[Column]) -> np.ndarray:
    """Neo4j's id for each row. Relating by these needs no index, so no plan depends on statistics."""
    elements = np.empty(len(table), dtype=object)
    for kind, group in table.groupby("kind", sort=False):
        names = [c.name for c in columns if c.applies_to(str(kind)) and c.name not in RELATED]
        labels = sorted({space.capitalize(), str(kind).title().replace("_", "")})
        for start in range(0, len(group), BATCH_ROWS):
            batch = group[names].iloc[start : start + BATCH_ROWS].dropna(axis="columns", how="all")
            rows = records(batch.rename(columns=camel_case).assign(network=key, space=space))
            elements[batch.index] = _staged(db, key, "load/create_elements", labels=labels, rows=rows)
    return elements


def _relate(db: Database, key: str, kind: str, sources: np.ndarray, targets: np.ndarray, rows: IntArray) -> None:
    pairs = np.column_stack([sources[rows >= 0], targets[rows[rows >= 0]]]).tolist()
    for start in range(0, len(pairs), BATCH_ROWS):
        _staged(db, key, "load/relate", type=kind, pairs=pairs[start : start + BATCH_ROWS])


def _staged(db: Database, key: str, name: str, **parameters: Any) -> Any:
    def work(tx: Statements) -> Any:
        _keep_alive(tx, key)
        return tx.run(name, **parameters)[0]["created"]

    return db.transaction(work)


def _keep_alive(tx: Statements, key: str) -> None:
    if not tx.run("load/touch_staging", key=key):
        raise DatabaseError("the load stood still for so long that it was cleared away; load again")


def publish(db: Database, key: str, name: str, network: WaterNetwork, report: Report, segments: int) -> NetworkInfo:
    """Makes what is staged the next revision of `name`."""
    kinds = pd.concat([network.nodes["kind"], network.links["kind"]]).value_counts()
    counts = {str(k): int(n) for k, n in kinds.items()} | {"valve": len(network.valves)}
    properties = {
        "crs": network.crs,
        "counts": json.dumps(counts),
        "segmentCount": segments,
        "hasGeneratedValves": bool((network.valves["origin"] == "generated").any()),
    }
    findings = json.dumps([astuple(finding) for finding in report.findings])

    def switch(tx: Statements) -> NetworkInfo:
        _keep_alive(tx, key)
        (row,) = tx.run("load/next_revision", name=name, properties=properties)
        _retire(tx, name)
        tx.run("load/rename", old=key, new=name)
        tx.run("load/write_model", network=name, model=network.model.model_dump_json(), report=findings)
        return network_info(row["network"])

    db.write("load/mark_switching", name=name, switching=True)
    try:
        return db.transaction(switch)
    finally:
        with suppress(DatabaseError):
            db.write("load/mark_switching", name=name, switching=None)


def _retire(tx: Statements, name: str) -> None:
    key = _new_key()
    tx.run("load/open_staging", key=key)
    tx.run("load/abandon_staging", key=key)
    tx.run("load/rename", old=name, new=key)


def delete_network(db: Database, name: str) -> None:
    """Removes the network with its runs."""
    find_network(db, name)

    def remove(tx: Statements) -> None:
        lock(tx, name)
        _retire(tx, name)
        tx.run("load/delete_network", name=name)

    db.transaction(remove)
    clear_abandoned(db)
