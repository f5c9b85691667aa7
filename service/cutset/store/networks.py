"""The catalogue of networks, and reading one back as tables."""

import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

import pandas as pd

from cutset.errors import NotFoundError, UnsuitableNetworkError
from cutset.store.database import Database, Record, Statements
from cutset_loaders.columns import Column, camel_case, frame_of_columns
from cutset_loaders.errors import some
from cutset_loaders.model import Model
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Finding, Topic
from cutset_loaders.schema import CUSTOMER_COLUMNS, HYDRANT_COLUMNS, LINK_COLUMNS, NODE_COLUMNS, VALVE_COLUMNS

WATER = "water"
ELEMENT = Column("element", str, "Neo4j's id of the graph node.")
SEGMENT = Column("segment", str, "The segment that holds it.")
RELATED = ("from_node", "to_node", "link", "node")
"""Columns that the graph holds as relationships."""

TABLES = {
    "nodes": (NODE_COLUMNS, ("segment",)),
    "links": (LINK_COLUMNS, ("segment", "from_node", "to_node")),
    "valves": (VALVE_COLUMNS, ("link", "node")),
    "customers": (CUSTOMER_COLUMNS, ("link", "node")),
    "hydrants": (HYDRANT_COLUMNS, ("link", "node")),
}
"""Each table of a water network, with its columns and those of them that come from relationships."""


@dataclass(frozen=True)
class NetworkInfo:
    name: str
    scope: str
    """The key of its elements. Every load has a new one."""
    revision: int
    crs: str | None
    loaded_at: datetime
    counts: dict[str, int]
    has_generated_valves: bool
    fork_of: str | None
    forked_at_revision: int | None
    kind: str = WATER
    """Either water or road."""

    def require(self, *kinds: str) -> "NetworkInfo":
        if self.kind not in kinds:
            raise UnsuitableNetworkError(f"{self.name!r} is a {self.kind} network, and this is for {kinds[0]} networks")
        return self

    @property
    def stamp(self) -> str:
        return f"{self.scope}/{self.revision}"


def space_in(kind: str, space: str) -> str:
    """Where a kind of network keeps what an analysis of any network calls nodes and links."""
    return space if kind == WATER else {"node": "intersection", "link": "road"}.get(space, space)


def network_info(record: Record) -> NetworkInfo:
    return NetworkInfo(
        name=record["name"],
        scope=record["scope"],
        revision=record["revision"],
        crs=record.get("crs"),
        loaded_at=record["loadedAt"].to_native(),
        counts=dict(zip(record["kinds"], record["counts"], strict=True)),
        fork_of=record.get("forkOf"),
        forked_at_revision=record.get("forkedAtRevision"),
        has_generated_valves=record["hasGeneratedValves"],
        kind=record.get("kind", WATER),
    )


def list_networks(db: Database) -> list[NetworkInfo]:
    return [network_info(row["network"]) for row in db.read("api/networks")]


def find_network(db: Database, name: str) -> NetworkInfo:
    rows = db.read("api/network", name=name)
    if not rows:
        raise _unknown(db, name)
    return network_info(rows[0]["network"])


@contextmanager
def pinned(db: Database, name: str) -> Iterator[NetworkInfo]:
    """Holds the network at its revision, so that several statements see the same one."""
    with db.locks() as tx:
        if (info := lock(tx, name)) is None:
            raise _unknown(db, name)
        yield info


def lock(tx: Statements, name: str) -> NetworkInfo | None:
    """Locks the network, if there is one, until the transaction ends."""
    rows = tx.run("load/lock_network", name=name)
    return network_info(rows[0]["network"]) if rows else None


def advance_revision(tx: Statements, name: str) -> NetworkInfo:
    """Moves the revision on, so that caches are dropped and earlier results count as stale."""
    return network_info(tx.run("load/advance_revision", name=name)[0]["network"])


def write_model(tx: Statements, scope: str, model: Model) -> None:
    tx.run("runs/write_properties", scope=scope, space="model", rows=[{"id": "model", "json": model.model_dump_json()}])


def _unknown(db: Database, name: str) -> NotFoundError:
    loaded = some(info.name for info in list_networks(db)) or "none yet; see `cutset load`"
    return NotFoundError(f"no network is named {name!r} (loaded: {loaded})")


def load_findings(db: Database, scope: str) -> list[Finding]:
    rows = db.read("load/read_model", scope=scope, key="report")
    return [Finding(Topic(topic), *rest) for row in rows for topic, *rest in json.loads(row["value"])]


def snapshot(db: Database, name: str, *, only: Collection[str] | None = None) -> tuple[NetworkInfo, WaterNetwork]:
    """The network's tables, all of one revision, with that revision."""
    with pinned(db, name) as info:
        return info, read_network(db, info.require(WATER).scope, only=only)


def read_network(db: Database, scope: str, *, only: Collection[str] | None = None) -> WaterNetwork:
    """The stored tables, each with an `element` column; nodes and links also with their `segment`.

    With `only`, just those properties are read, and none of the hydraulic model unless `status` is one.
    """
    tables = {name: read_table(db, scope, name, columns, related, only) for name, (columns, related) in TABLES.items()}
    if only is not None and "status" not in only:
        return WaterNetwork(model=Model(), crs=None, **tables)
    (stored,) = db.read("load/read_model", scope=scope, key="json")
    return WaterNetwork(model=Model.model_validate_json(stored["value"]), crs=stored["crs"], **tables)


def read_table(
    db: Database,
    scope: str,
    table: str,
    columns: Sequence[Column],
    related: Sequence[str],
    only: Collection[str] | None,
) -> pd.DataFrame:
    wanted = [c for c in columns if c.name not in RELATED and (only is None or c.name in ("id", "ordinal", *only))]
    (result,) = db.read(f"load/read_{table}", scope=scope, keys=[camel_case(c.name) for c in wanted])
    by_name = {c.name: c for c in (*columns, SEGMENT)}
    read = [ELEMENT, *(by_name[name] for name in related), *wanted]
    values = list(zip(*result["rows"], strict=True)) or [()] * len(read)
    table_read = frame_of_columns({c.name: column for c, column in zip(read, values, strict=True)}, read)
    return table_read.sort_values("ordinal", kind="stable", ignore_index=True)
