"""Any set of closed roads on a stored network, from arrays that are kept for each revision."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cutset.arrays import BoolArray, FloatArray
from cutset.errors import ConflictError, NotFoundError
from cutset.roads.closures.analyses.road_closure import (
    DETOUR_COLUMNS,
    LOSS_COLUMNS,
    closure_warnings,
    detour_values,
    loss_values,
)
from cutset.roads.closures.analyses.routing import TRAVEL_READS, Weight
from cutset.roads.closures.losses import detours, joint_loss, trip_costs
from cutset.roads.travel import Demand, Travel
from cutset.services.shutoffs.stored import Shutoffs
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, find_network
from cutset.store.roads import read_roads
from cutset_loaders.columns import Column, conformed, records
from cutset_loaders.errors import InputError, some
from cutset_loaders.roads.network import ROAD, TRIP_COLUMNS, RoadNetwork

CLOSED_ROAD_COLUMNS = (Column("road", str, "The closed road."), *DETOUR_COLUMNS)


@dataclass(frozen=True)
class Route:
    """A way through the open roads."""

    nodes: list[str]
    roads: list[str]
    length_m: float
    time_s: float


def _rows_by_name(network: RoadNetwork) -> dict[str, list[int]]:
    """Return the rows that each id closes. A road that was split into ID:1, ID:2 and so on also answers to ID."""
    own: dict[str, list[int]] = {}
    pieces: dict[str, list[int]] = defaultdict(list)
    for column in ("reverse_id", "id"):
        for row, name in enumerate(network.links[column]):
            if name:
                own[name] = [row]
                whole, colon, number = name.rpartition(":")
                if colon and number.isdecimal():
                    pieces[whole].append(row)
    return dict(pieces) | own


class _Prepared:
    """What is kept of one revision of a network between questions."""

    def __init__(self, network: RoadNetwork) -> None:
        self.network = network
        self.demand = Demand.of(network)
        self.warnings = closure_warnings(network)
        self.travel: dict[Weight, Travel] = {w: Travel.of(network, by_time=w == Weight.TIME) for w in Weight}
        self.intact: dict[Weight, FloatArray] = {}
        self.road_rows = _rows_by_name(network)
        self.node_row = {name: row for row, name in enumerate(network.nodes["id"])}


class ClosedRoads:
    """The answers about one set of closed roads."""

    def __init__(self, db: Database, cache: Shutoffs, network: str, roads: Sequence[str], weight: Weight) -> None:
        def prepare(now: NetworkInfo) -> _Prepared:
            return _Prepared(read_roads(db, now.require(ROAD).scope, only=(*TRAVEL_READS, "reverse_id")))

        self.info, self._kept = cache.cached(find_network(db, network), "roads", prepare)
        self._db = db
        self._weight = weight
        self._travel = self._kept.travel[weight]
        if unknown := [repr(name) for name in roads if name not in self._kept.road_rows]:
            raise NotFoundError(f"the network has no road {some(unknown)}")
        rows = dict.fromkeys(row for name in roads for row in self._kept.road_rows[name])
        self._rows = np.array(list(rows), dtype=np.int64)
        self.roads = self._kept.network.links["id"].to_numpy()[self._rows]
        if len(connectors := self.roads[~self._kept.network.can_fail[self._rows]]):
            raise InputError(f"{some(connectors)}: a zone connector is no road, and cannot close")
        self._closed: BoolArray = self._travel.nothing_closed()
        self._closed[self._rows] = True
        self.warnings = list(self._kept.warnings)

    def detours(self) -> list[dict[str, Any]]:
        """Return the CLOSED_ROAD_COLUMNS of each closed road."""
        values = detour_values(detours(self._travel, self._rows, self._closed), self._weight)
        return records(pd.DataFrame({"road": self.roads} | values))

    @cached_property
    def _costs(self) -> tuple[FloatArray, FloatArray]:
        kept = self._kept
        if self._weight not in kept.intact:
            kept.intact[self._weight] = trip_costs(self._travel, kept.demand, self._travel.nothing_closed())
        return kept.intact[self._weight], trip_costs(self._travel, kept.demand, self._closed)

    def loss(self) -> dict[str, Any]:
        """Return the LOSS_COLUMNS, which are null without trips."""
        if self._kept.network.trips.empty:
            return dict.fromkeys(column.name for column in LOSS_COLUMNS)
        losses = np.array([joint_loss(self._kept.demand.trips, *self._costs)])
        return records(pd.DataFrame(loss_values(losses, self._weight)))[0]

    def cut_off(self) -> pd.DataFrame:
        """Return the pairs of places that lose their last path, most trips first."""
        intact, closed = self._costs
        trips = self._kept.network.trips.iloc[self._kept.demand.rows[np.isfinite(intact) & np.isinf(closed)]]
        return conformed(trips.sort_values("trips", ascending=False, kind="stable"), TRIP_COLUMNS)

    def _node(self, name: str) -> str:
        """Return the intersection that a name stands for: a place's id, its own id, or else a place's name."""
        places = self._kept.network.places
        for column in ("id", "name"):
            if len(found := places["node"][places[column] == name]):
                return str(found.iloc[0])
            if name in self._kept.node_row:
                return name
        raise NotFoundError(f"the network has no place or intersection {name!r}")

    def route(self, origin: str, destination: str) -> Route | None:
        """Return the shortest way between two places or intersections, found by GDS, or None if there is none."""
        from cutset.store import gds

        kept = self._kept
        start = self._node(origin)
        end = self._node(destination)
        by_time = self._weight == Weight.TIME
        nodes = gds.shortest_route(self._db, self.info.scope, start, end, self.roads.tolist(), by_time=by_time)
        if find_network(self._db, self.info.name).scope != self.info.scope:
            raise ConflictError("the network was loaded anew during the request; ask again")
        if not nodes:
            return None
        # GDS names only the nodes, so each step takes the cheapest open road between its two.
        first, head, cost, link = self._travel.out
        roads = []
        backwards = []
        for a, b in pairwise(kept.node_row[name] for name in nodes):
            arcs = [arc for arc in range(first[a], first[a + 1]) if head[arc] == b and not self._closed[link[arc]]]
            roads.append(int(link[min(arcs, key=cost.__getitem__)]))
            backwards.append(int(kept.network.start[roads[-1]] != a))
        length_m, time_s = (float(kept.travel[weight].costs[roads, backwards].sum()) for weight in Weight)
        return Route(nodes, kept.network.links["id"].iloc[roads].tolist(), length_m, time_s)
