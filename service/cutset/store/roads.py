"""A road network's tables, written to the graph and read back."""

import io
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pandas as pd

from cutset.store.database import Database, Statements
from cutset.store.networks import NetworkInfo, pinned, read_table, write_model
from cutset_loaders.columns import conformed
from cutset_loaders.roads.network import (
    INTERSECTION_COLUMNS,
    PLACE_COLUMNS,
    ROAD,
    ROAD_COLUMNS,
    TRIP_COLUMNS,
    RoadNetwork,
)


def trips_property(trips: pd.DataFrame, *, are_modelled: bool = False) -> dict[str, Any]:
    """Return the trips as one Parquet value, so that a million pairs are not a million relationships."""
    packed = conformed(trips, TRIP_COLUMNS).to_parquet(index=False, compression="zstd")
    return {"trips": packed, "tripsAreModelled": are_modelled or None}


def write_trips(tx: Statements, scope: str, trips: pd.DataFrame, *, are_modelled: bool = False) -> None:
    """Put these trips in the place of a stored network's own."""
    write_model(tx, scope, trips_property(trips, are_modelled=are_modelled))


def read_roads(db: Database, scope: str, *, only: Collection[str] | None = None) -> RoadNetwork:
    """Return a stored network. With `only`, just those properties of its roads and intersections are read."""
    (stored,) = db.read("load/read_model", scope=scope, key="trips")
    tables = (
        ("intersections", INTERSECTION_COLUMNS, (), only),
        ("roads", ROAD_COLUMNS, ("from_node", "to_node"), only),
        ("places", PLACE_COLUMNS, ("node",), None),
    )
    # The server gathers one table while this process unpacks another.
    with ThreadPoolExecutor(len(tables)) as threads:
        nodes, links, places = threads.map(lambda table: read_table(db, scope, *table), tables)
    trips = conformed(pd.read_parquet(io.BytesIO(stored["value"])), TRIP_COLUMNS)
    (label,) = db.read("load/read_model", scope=scope, key="tripsAreModelled")
    return RoadNetwork(nodes, links, places, trips, stored["crs"], trips_are_modelled=bool(label["value"]))


def road_snapshot(db: Database, name: str) -> tuple[NetworkInfo, RoadNetwork]:
    """Return a network's description and its tables, both of one revision."""
    with pinned(db, name) as info:
        return info, read_roads(db, info.require(ROAD).scope)
