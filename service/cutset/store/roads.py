"""A road network's tables, written to the graph and read back."""

import io
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pandas as pd

from cutset.store.assets import BOX, Boxes, Run, Target, create, relate
from cutset.store.database import Database, Statements
from cutset.store.networks import NetworkInfo, pinned, read_table
from cutset_loaders.columns import conformed
from cutset_loaders.roads.network import (
    INTERSECTION,
    INTERSECTION_COLUMNS,
    PLACE,
    PLACE_COLUMNS,
    ROAD,
    ROAD_COLUMNS,
    TRIP_COLUMNS,
    RoadNetwork,
)


def write_roads(run: Run, target: Target, network: RoadNetwork, road_boxes: Boxes) -> None:
    """Create a network's intersections, roads and places, and relate them."""
    boxed = network.links.assign(kind=ROAD, bbox=pd.Series(road_boxes, dtype=object))
    nodes, _ = create(run, target, INTERSECTION, network.nodes.assign(kind=INTERSECTION), INTERSECTION_COLUMNS)
    roads, _ = create(run, target, ROAD, boxed, (*ROAD_COLUMNS, BOX))
    places, _ = create(run, target, PLACE, network.places.assign(kind=PLACE), PLACE_COLUMNS)
    relate(run, "FROM", roads, nodes, network.start)
    relate(run, "TO", roads, nodes, network.end)
    relate(run, "AT", places, nodes, network.place_node)


def trips_property(trips: pd.DataFrame) -> dict[str, Any]:
    """Return the trips as one Parquet value, so that a million pairs are not a million relationships."""
    return {"trips": conformed(trips, TRIP_COLUMNS).to_parquet(index=False, compression="zstd")}


def write_trips(tx: Statements, scope: str, trips: pd.DataFrame) -> None:
    """Put these trips in the place of a stored network's own."""
    tx.run("runs/write_properties", scope=scope, space="model", rows=[{"id": "model", **trips_property(trips)}])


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
    return RoadNetwork(nodes, links, places, trips, stored["crs"])


def road_snapshot(db: Database, name: str) -> tuple[NetworkInfo, RoadNetwork]:
    """Return a network's description and its tables, both of one revision."""
    with pinned(db, name) as info:
        return info, read_roads(db, info.require(ROAD).scope)
