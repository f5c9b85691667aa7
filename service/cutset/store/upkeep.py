"""Clears away what dead processes left, and what has expired."""

from collections import Counter
from datetime import UTC, datetime, timedelta
from functools import partial

from cutset.errors import DatabaseError
from cutset.store import events
from cutset.store.database import Database, Statements
from cutset.store.events import EventType
from cutset.store.files import UPLOAD_PREFIX

UPLOADS_KEPT = timedelta(days=7)
_DELETED_AT_ONCE = 10_000
HELD_PROJECTION_PREFIX = "cutset-held-"


def clear_leftovers(db: Database) -> int:
    """Drop the projections of dead processes, give up their loads, and return how many there were."""
    # What exists is read before who is alive, since a process holds a thing before it makes it.
    projections = db.read("admin/projections", prefix=HELD_PROJECTION_PREFIX)[0]["names"]
    scopes = db.read("load/held_stagings")[0]["scopes"]
    try:
        held = set(db.read("admin/holders")[0]["held"]) if projections or scopes else set()
    except DatabaseError:
        # Neo4j fails the listing if a transaction ends in the middle of it. Leftovers can wait for the next call.
        return 0
    for name in set(projections) - held:
        db.read("analysis/drop_projection", graph=name)
    for scope in set(scopes) - held:
        db.write("load/abandon_staging", scope=scope)
    return len({*projections, *scopes} - held)


def prune_runs(db: Database, older_than_days: float, *, dry_run: bool = False) -> Counter[str]:
    """Delete old runs and return how many each network had. The latest result of each analysis stays."""
    rows = db.read("runs/expired", before=datetime.now(UTC) - timedelta(days=older_than_days))

    def delete(run_id: str, network: str, tx: Statements) -> None:
        tx.run("runs/delete", id=run_id)
        events.record(tx, EventType.RUN_DELETED, network, run=run_id)

    if not dry_run:
        for row in rows:
            db.transaction(partial(delete, row["id"], row["network"]))
    return Counter(row["network"] for row in rows)


def prune_uploads(db: Database) -> None:
    """Delete the uploads that have expired."""
    while db.write("files/delete_expired", prefix=UPLOAD_PREFIX, before=datetime.now(UTC) - UPLOADS_KEPT)[0]["deleted"]:
        pass


def prune_changes(db: Database, older_than_days: float, *, dry_run: bool = False) -> int:
    """Delete the old part of the change feed, and return its length. What a webhook has yet to get stays."""
    (row,) = db.read("events/expired", before=datetime.now(UTC) - timedelta(days=older_than_days))
    if row["count"] and not dry_run:
        while db.write("events/delete", through=row["through"], limit=_DELETED_AT_ONCE)[0]["deleted"]:
            pass
    return int(row["count"])
