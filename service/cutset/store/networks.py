"""The catalogue of networks, and reading one back as tables."""

import json
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

import pandas as pd

from cutset.errors import NotFoundError, UnsuitableNetworkError
from cutset.store.database import Database, Record, Statements
from cutset.units import UnitSystem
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


@dataclass(frozen=True)
class StoredTable:
    """How one table of a water network is read from the graph."""

    columns: Sequence[Column]
    related: Sequence[str]
    """The columns that come from relationships, in the order in which its statement returns them."""


TABLES = {
    "nodes": StoredTable(NODE_COLUMNS, ("segment",)),
    "links": StoredTable(LINK_COLUMNS, ("segment", "from_node", "to_node")),
    "valves": StoredTable(VALVE_COLUMNS, ("link", "node")),
    "customers": StoredTable(CUSTOMER_COLUMNS, ("link", "node")),
    "hydrants": StoredTable(HYDRANT_COLUMNS, ("link", "node")),
}
_READERS = 3
_ROAD_SPACES = {"node": "intersection", "link": "road"}


@dataclass(frozen=True)
class NetworkInfo:
    """What the catalogue knows of a network at one revision."""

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
    records_version: int = 0
    """It rises whenever an asset system writes."""
    is_changing: bool = False
    """Whether a change in place may be committing."""
    notice: str | None = None
    """What its model's title says that every reader must know, such as that some of its data is synthetic."""
    plans_stamp: str = ""
    """It changes whenever a planned shut-off does."""
    units: UnitSystem | None = None
    """The units that its files came in; None if an older release loaded it."""

    def require(self, *kinds: str) -> "NetworkInfo":
        """Return this network, or raise if it is of none of these kinds."""
        if self.kind not in kinds:
            raise UnsuitableNetworkError(f"{self.name!r} is a {self.kind} network, and this is for {kinds[0]} networks")
        return self

    @property
    def stamp(self) -> str:
        """Return a text that no other revision of any network has, for use as the key of a cache."""
        return f"{self.scope}/{self.revision}"


def space_in(kind: str, space: str) -> str:
    """Return the space in which a kind of network keeps what an analysis of any network calls nodes or links."""
    if kind == WATER:
        return space
    return _ROAD_SPACES.get(space, space)


def network_info(record: Record) -> NetworkInfo:
    """Return what the properties of a Network node say."""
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
        records_version=record.get("recordsVersion", 0),
        is_changing=record.get("isChanging", False),
        notice=record.get("notice"),
        plans_stamp=record.get("plansStamp", ""),
        units=UnitSystem(record["units"]) if "units" in record else None,
    )


def list_networks(db: Database) -> list[NetworkInfo]:
    """Return every network, in order of name."""
    return [network_info(row["network"]) for row in db.read("api/networks")]


def find_network(db: Database, name: str) -> NetworkInfo:
    """Return the network of this name, or raise with the names that there are."""
    rows = db.read("api/network", name=name)
    if not rows:
        raise _unknown(db, name)
    return network_info(rows[0]["network"])


@contextmanager
def pinned(db: Database, name: str) -> Iterator[NetworkInfo]:
    """Hold the network at its revision, so that several statements see the same one."""
    with db.locks() as tx:
        info = lock(tx, name)
        if info is None:
            raise _unknown(db, name)
        yield info


def lock(tx: Statements, name: str) -> NetworkInfo | None:
    """Lock the network until the transaction ends, and return it. Return None if there is none."""
    rows = tx.run("load/lock_network", name=name)
    return network_info(rows[0]["network"]) if rows else None


def set_count(tx: Statements, info: NetworkInfo, kind: str, count: int) -> None:
    """Record how many elements of one kind a network now has."""
    counts = info.counts | {kind: count}
    tx.run("load/set_counts", name=info.name, kinds=list(counts), counts=list(counts.values()))


def announce_change(db: Database, name: str) -> None:
    """Tell readers that a change in place is coming. Its own `advance_revision` takes that back."""
    db.write("load/announce_change", name=name)


def advance_revision(
    tx: Statements, name: str, properties: Record | None = None, *, is_load: bool = False
) -> NetworkInfo:
    """Start the next revision and return it, so that caches are dropped and earlier results count as stale."""
    (row,) = tx.run("load/advance_revision", name=name, properties=properties or {}, isLoad=is_load)
    return network_info(row["network"])


def read_model(db: Database, scope: str) -> Model:
    """Return the parts of the hydraulic model that belong to no asset."""
    (stored,) = db.read("load/read_model", scope=scope, key="json")
    return Model.model_validate_json(stored["value"])


def write_model(tx: Statements, scope: str, properties: Record) -> None:
    """Store some of what belongs to no asset, such as the patterns and controls, or the trips."""
    tx.run("runs/write_properties", scope=scope, space="model", rows=[{"id": "model", **properties}])


def _unknown(db: Database, name: str) -> NotFoundError:
    loaded = some(info.name for info in list_networks(db)) or "none yet; see `cutset load`"
    return NotFoundError(f"no network is named {name!r} (loaded: {loaded})")


def load_findings(db: Database, scope: str) -> list[Finding]:
    """Return the report of the load that made this scope."""
    rows = db.read("load/read_model", scope=scope, key="report")
    if not rows:
        return []
    return [Finding(Topic(topic), *fields) for topic, *fields in json.loads(rows[0]["value"])]


def snapshot(db: Database, name: str, *, only: Collection[str] | None = None) -> tuple[NetworkInfo, WaterNetwork]:
    """Return a water network's revision together with its tables at that revision."""
    with pinned(db, name) as info:
        return info, read_network(db, info.require(WATER).scope, only=only)


def read_network(db: Database, scope: str, *, only: Collection[str] | None = None) -> WaterNetwork:
    """Return the stored tables, each with an `element` column; nodes and links also with their `segment`.

    With `only`, just those properties are read, and none of the hydraulic model unless `status` is one.
    """

    def read(name: str) -> pd.DataFrame:
        return read_table(db, scope, name, TABLES[name].columns, TABLES[name].related, only)

    # The server collects one table while this process unpacks another.
    with ThreadPoolExecutor(_READERS) as readers:
        tables = dict(zip(TABLES, readers.map(read, TABLES), strict=True))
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
    """Return one stored table in its loaded order, with an `element` column and the `related` ones."""
    properties = [column for column in columns if column.name not in RELATED]
    if only is not None:
        properties = [column for column in properties if column.name in ("id", "ordinal", *only)]
    keys = [camel_case(column.name) for column in properties]
    rows = db.read(f"load/read_{table}", scope=scope, keys=keys)[0]["rows"]

    by_name = {column.name: column for column in (*columns, SEGMENT)}
    returned = [ELEMENT, *(by_name[name] for name in related), *properties]
    transposed = zip(*rows, strict=True) if rows else [()] * len(returned)
    values = {column.name: cells for column, cells in zip(returned, transposed, strict=True)}
    return frame_of_columns(values, returned).sort_values("ordinal", kind="stable", ignore_index=True)
