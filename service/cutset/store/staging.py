"""Writes a network in batches under a new scope and without its public labels, then switches it in at once.

Cutset's own readers follow the network's scope, and analysts match labels. Changing labels takes far less of a
transaction's memory than changing a property on every element.
"""

import time
import uuid
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from cutset.errors import ConflictError, DatabaseError
from cutset.store import events, runs
from cutset.store.assets import BATCH_ROWS, LABELS, Target
from cutset.store.database import Database, Record, Statements
from cutset.store.events import EventType
from cutset.store.networks import NetworkInfo, find_network, lock, network_info
from cutset.store.upkeep import clear_leftovers
from cutset_loaders.errors import InputError

_LONGEST_NAME = 100
_ABANDONED_AFTER_MS = 30 * 60_000
_CREATING_AT_ONCE = 2
MOST_LABELLED_AT_ONCE = 700_000
"""Changing the labels of more elements in one transaction would not fit the default heap."""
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
def staging(db: Database, name: str, size: int = 0) -> Iterator[Target]:
    """Yield a scope that Cutset's readers do not see. Unless it has been published, it is deleted afterwards.

    Analysts do not see it either, unless `size`, its number of elements, is too large to label in one transaction.
    """
    check_name(name)
    target = Target(name, uuid.uuid4().hex[:12], is_staged=size <= MOST_LABELLED_AT_ONCE)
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


class StagedWriter:
    """Commits each batch on its own. The server works on some while this process makes the next."""

    def __init__(self, db: Database, target: Target) -> None:
        self._db = db
        self._target = target
        self._creating = ThreadPoolExecutor(_CREATING_AT_ONCE)
        # Relationships lock their nodes, so two writers of them would only wait for each other.
        self._relating = ThreadPoolExecutor(1)
        self._pending: list[Future[None]] = []

    def now(self, name: str, batches: Iterable[Record]) -> list[Record]:
        futures: list[Future[list[Record]]] = []
        for batch in batches:
            if len(futures) > _CREATING_AT_ONCE:
                futures[-_CREATING_AT_ONCE - 1].result()
            futures.append(self._creating.submit(self._commit, name, batch))
        return [future.result()[0] for future in futures]

    def later(self, name: str, batches: Iterable[Record]) -> None:
        def commit_all() -> None:
            for batch in batches:
                self._commit(name, batch)

        self._pending.append(self._relating.submit(commit_all))

    def finish(self) -> None:
        """Wait until everything has been written."""
        for future in self._pending:
            future.result()

    def close(self) -> None:
        """Give up what has not been started."""
        for threads in (self._creating, self._relating):
            threads.shutdown(wait=False, cancel_futures=True)

    def _commit(self, name: str, batch: Record) -> list[Record]:
        def work(tx: Statements) -> list[Record]:
            rows = tx.run(name, **batch)
            # This locks the scope, so it comes last.
            _keep_alive(tx, self._target)
            return rows

        return self._db.transaction(work)


def _keep_alive(tx: Statements, target: Target) -> None:
    if not tx.run("load/touch_staging", scope=target.scope):
        raise DatabaseError("the load stood still for so long that it was cleared away; load again")


def publish(
    db: Database, target: Target, model: Record, properties: Record, records_version: int | None = None
) -> NetworkInfo:
    """Make what is staged the network's next revision, with these properties. A fork replaces nothing.

    Raise RecordsChanged if the network's records are no longer at `records_version`.
    """
    db.write("load/create_elements", rows=[model | {"id": "model"}], labels=[], shared=target.properties("model"))
    properties = properties | {"scope": target.scope}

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
            runs.leave_assets(tx, target.network)
        if target.is_staged:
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
    tx.run("load/hide", scope=scope, labels=LABELS, most=MOST_LABELLED_AT_ONCE)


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
