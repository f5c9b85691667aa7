"""Writes a network in batches under a new scope and without its public labels, then switches it in at once.

Cutset's own readers follow the network's scope, and analysts match labels. Changing labels takes far less of a
transaction's memory than changing a property on every element.
"""

import json
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import pandas as pd

from cutset.errors import ConflictError, DatabaseError
from cutset.store import events
from cutset.store.assets import BATCH_ROWS, LABELS, Boxes, Target, write_new
from cutset.store.database import Database, Record, Statements
from cutset.store.events import EventType
from cutset.store.networks import WATER, NetworkInfo, find_network, lock, network_info
from cutset.store.roads import trips_property, write_roads
from cutset.store.upkeep import clear_leftovers
from cutset_loaders.errors import InputError
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report
from cutset_loaders.roads.network import INTERSECTION, PLACE, ROAD, RoadNetwork

_LONGEST_NAME = 100
_ABANDONED_AFTER_MS = 30 * 60_000
_GRACE_S = 1
"""A query that began just before the switch gets this long to finish on the old elements."""


class RecordsChanged(Exception):
    """An asset system wrote during the load, so what is staged lacks its values."""


def check_name(name: str) -> None:
    if not 0 < len(name) <= _LONGEST_NAME or name != name.strip() or not name.isprintable():
        raise InputError(f"a network's name has 1 to {_LONGEST_NAME} printable characters and no outer spaces")


def check_unused(db: Database, name: str) -> None:
    if db.read("api/network", name=name):
        raise _taken(name)


def _taken(name: str) -> ConflictError:
    return ConflictError(f"there is a network {name!r} already; choose another name, or delete it first")


@contextmanager
def staging(db: Database, name: str) -> Iterator[Target]:
    """A scope that no reader sees. Unless it has been published, it is deleted afterwards."""
    check_name(name)
    target = Target(name, uuid.uuid4().hex[:12], is_staged=True)
    db.write("load/open_staging", scope=target.scope)
    try:
        with db.holding(target.scope):
            db.write("load/hold_staging", scope=target.scope)
            yield target
    finally:
        # If the database is down, a later load finds the leftovers.
        with suppress(DatabaseError):
            db.write("load/abandon_staging", scope=target.scope)
            clear_abandoned(db)


def clear_abandoned(db: Database) -> None:
    """Deletes replaced revisions, and what loads that died left behind."""
    clear_leftovers(db)
    for row in db.write("load/claim_abandoned", age=_ABANDONED_AFTER_MS):
        while db.write("load/delete_batch", scope=row["scope"], limit=BATCH_ROWS)[0]["deleted"]:
            pass
        db.write("load/close_staging", scope=row["scope"])


def write_assets(db: Database, target: Target, network: WaterNetwork, link_boxes: Boxes) -> WaterNetwork:
    """Stage a network's assets, and return its tables with their `element` columns."""
    return write_new(partial(_staged, db, target), target, network, link_boxes)


def write_road_assets(db: Database, target: Target, network: RoadNetwork, road_boxes: Boxes) -> None:
    write_roads(partial(_staged, db, target), target, network, road_boxes)


def _staged(db: Database, target: Target, name: str, /, **parameters: Any) -> list[Record]:
    """One batch in a transaction of its own."""

    def work(tx: Statements) -> list[Record]:
        _keep_alive(tx, target)
        return tx.run(name, **parameters)

    return db.transaction(work)


def _keep_alive(tx: Statements, target: Target) -> None:
    if not tx.run("load/touch_staging", scope=target.scope):
        raise DatabaseError("the load stood still for so long that it was cleared away; load again")


def publish(
    db: Database,
    target: Target,
    network: WaterNetwork,
    report: Report,
    segments: int,
    fork_of: NetworkInfo | None,
    records_version: int | None = None,
) -> NetworkInfo:
    """Makes what is staged the network's next revision. A fork replaces nothing.

    Raises RecordsChanged if the network's records are no longer at `records_version`.
    """
    counts = pd.concat([network.nodes["kind"], network.links["kind"]]).value_counts().to_dict()
    properties = {
        "kind": WATER,
        "forkOf": fork_of and fork_of.name,
        "forkedAtRevision": fork_of and fork_of.revision,
        "hasGeneratedValves": bool((network.valves["origin"] == "generated").any()),
    }
    model = {"json": network.model.model_dump_json(), "crs": network.crs}
    counts |= {"valve": len(network.valves), "segment": segments}
    connected = {"customer": len(network.customers), "hydrant": len(network.hydrants)}
    counts |= {kind: count for kind, count in connected.items() if count}
    return _publish(db, target, model, report, counts, properties, records_version)


def publish_roads(db: Database, target: Target, network: RoadNetwork, report: Report) -> NetworkInfo:
    counts = {INTERSECTION: len(network.nodes), ROAD: len(network.links), PLACE: len(network.places)}
    properties = {"kind": ROAD, "forkOf": None, "forkedAtRevision": None, "hasGeneratedValves": False}
    return _publish(db, target, trips_property(network.trips) | {"crs": network.crs}, report, counts, properties)


def _publish(
    db: Database,
    target: Target,
    model: Record,
    report: Report,
    counts: Mapping[Any, int],
    properties: Record,
    records_version: int | None = None,
) -> NetworkInfo:
    findings = json.dumps([list(vars(finding).values()) for finding in report.findings])
    model = model | {"id": "model", "report": findings} | target.properties("model")
    _staged(db, target, "load/create_elements", rows=[model], labels=[])
    properties |= {"scope": target.scope, "crs": model["crs"], "kinds": list(counts), "counts": list(counts.values())}

    def switch(tx: Statements) -> dict[str, Any]:
        _keep_alive(tx, target)
        tx.run("load/close_staging", scope=target.scope)
        (row,) = tx.run("load/next_revision", name=target.network, properties=properties)
        if row["replaced"] and properties["forkOf"]:
            raise _taken(target.network)
        if records_version not in (None, row["network"].get("recordsVersion", 0)):
            raise RecordsChanged
        if row["replaced"]:
            _retire(tx, row["replaced"])
        tx.run("load/show", scope=target.scope, labels=LABELS)
        detail = {"revision": row["network"]["revision"], "forkOf": properties["forkOf"]}
        events.record(tx, EventType.NETWORK_LOADED, target.network, **detail)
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
            events.record(tx, EventType.NETWORK_DELETED, name)

    db.transaction(remove)
    clear_abandoned(db)
