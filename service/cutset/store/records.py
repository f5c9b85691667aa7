"""An asset system's records. They belong to the network's name, so they outlast its loads."""

import json

from cutset.store.database import Database, Statements
from cutset_loaders.assets.records import Register


def read_register(db: Database, network: str) -> tuple[int, Register]:
    """Return a number that goes up whenever a network's records change, and the records."""
    (row,) = db.read("records/read", network=network)
    return row["version"], {(kind, name): json.loads(values) for kind, name, values in sorted(row["rows"])}


def write_records(tx: Statements, network: str, changed: Register) -> None:
    """Store these records, in place of any with the same kind and id."""
    rows = [[kind, name, json.dumps(values, sort_keys=True)] for (kind, name), values in changed.items()]
    tx.run("records/write", network=network, rows=rows)
