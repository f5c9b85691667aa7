"""Any set of closed roads on a stored network, from arrays that are kept for each revision."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.errors import ConflictError, NotFoundError
from cutset.roads.closures.analyses.road_closure import (
    DETOUR_COLUMNS,
    LOSS_COLUMNS,
    NOISE_COLUMNS,
    PEOPLE_COLUMNS,
    RoadClosureOptions,
    closure_warnings,
    congested_values,
    detour_values,
    loss_values,
    loss_warnings,
)
from cutset.roads.closures.analyses.routing import TRAFFIC_READS, Weight
from cutset.roads.closures.losses import detours, joint_loss, trip_costs
from cutset.roads.closures.people import People
from cutset.roads.names import rows_by_name
from cutset.roads.traffic.analyses.congestion import THREADS, free_flow_warnings
from cutset.roads.traffic.capacities import Traffic
from cutset.roads.traffic.closing import Closing
from cutset.roads.travel import Demand, Travel
from cutset.services.shutoffs.stored import Shutoffs
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, find_network
from cutset.store.roads import read_roads
from cutset_loaders.columns import Column, conformed, frame, records
from cutset_loaders.errors import InputError, some
from cutset_loaders.roads.network import ROAD, TRIP_COLUMNS, RoadNetwork

MOST_WAYS_ROUND = 100
"""Each way round takes a search of the whole network, and a map of more than these says nothing."""
CLOSED_ROAD_COLUMNS = (Column("road", str, "The closed road."), *DETOUR_COLUMNS)
JOINT_LOSS_COLUMNS = (*LOSS_COLUMNS, *PEOPLE_COLUMNS, *NOISE_COLUMNS)
_POPULATION = Column("population", float, "Its inhabitants.")
CUT_OFF_PLACE_COLUMNS = (Column("place", str, "The place."), Column("name", str, "Its name."), _POPULATION)
ACCESS_COLUMNS = (
    Column("place", str, "The place."),
    Column("kind", str, "The kind of facility, such as hospital."),
    Column("before_s", float, "The time to the nearest one with every road open and empty; null if there is no way."),
    Column("after_s", float, "The time with the roads closed; null if there is no way."),
    Column("nearest_before", str, "The nearest one with every road open."),
    Column("nearest_after", str, "The nearest one with the roads closed."),
    _POPULATION,
)


@dataclass(frozen=True)
class Route:
    """A way through the open roads."""

    nodes: list[str]
    roads: list[str]
    length_m: float
    time_s: float


@dataclass(frozen=True)
class WayRound:
    """The detour of one closed road."""

    road: str
    roads: list[str]
    """In the order in which they are driven; none if there is no way round."""


class _Prepared:
    """What is kept of one revision of a network between questions."""

    def __init__(self, network: RoadNetwork) -> None:
        self.network = network
        self.demand = Demand.of(network)
        self.warnings = closure_warnings(network)
        self.travel: dict[Weight, Travel] = {w: Travel.of(network, by_time=w == Weight.TIME) for w in Weight}
        self.intact: dict[Weight, FloatArray] = {}
        self.road_rows = rows_by_name(network.links)
        self.people = People(network)
        self.closing: tuple[RoadClosureOptions, Traffic, Closing] | None = None
        self.node_row = {name: row for row, name in enumerate(network.nodes["id"])}


class ClosedRoads:
    """The answers about one set of closed roads."""

    def __init__(
        self, db: Database, cache: Shutoffs, network: str, roads: Sequence[str], options: RoadClosureOptions
    ) -> None:
        def prepare(now: NetworkInfo) -> _Prepared:
            return _Prepared(read_roads(db, now.require(ROAD).scope, only=(*TRAFFIC_READS, "reverse_id")))

        self.info, self._kept = cache.cached(find_network(db, network), "roads", prepare)
        self._db = db
        self._options = options
        self._weight = options.path_weight
        self._travel = self._kept.travel[self._weight]
        if unknown := [repr(name) for name in roads if name not in self._kept.road_rows]:
            raise NotFoundError(f"the network has no road {some(unknown)}")
        rows = dict.fromkeys(row for name in roads for row in self._kept.road_rows[name])
        self._rows = np.array(list(rows), dtype=np.int64)
        self.roads = self._kept.network.links["id"].to_numpy()[self._rows]
        if len(connectors := self.roads[~self._kept.network.can_fail[self._rows]]):
            raise InputError(f"{some(connectors)}: a zone connector is no road, and cannot close")
        self._closed: BoolArray = self._travel.nothing_closed()
        self._closed[self._rows] = True
        self.warnings = options.idle_warnings(self._kept.network) + self._kept.warnings
        self._congested: dict[str, Any] | None = None
        if options.congestion:
            self._congested = self._congested_loss()
        elif len(rows):
            self.warnings += free_flow_warnings(self._kept.network)

    def _congested_loss(self) -> dict[str, Any]:
        """Return the loss at equilibrium, and add its warnings. The latest intact equilibrium is kept for the next."""
        options = self._options
        kept = self._kept.closing
        if kept is None or kept[0] != options:
            traffic = options.traffic(self._kept.network)
            kept = self._kept.closing = (options, traffic, Closing.of(traffic, options.gap, threads=THREADS))
        _, traffic, closing = kept
        loss = closing.loss(self._rows, threads=THREADS)
        self.warnings += options.traffic_warnings(traffic, closing.intact.flows, loss.gap) + loss_warnings([loss])
        return congested_values([loss])

    def detours(self) -> list[dict[str, Any]]:
        """Return the CLOSED_ROAD_COLUMNS of each closed road."""
        values = detour_values(detours(self._travel, self._rows, self._closed), self._weight)
        return records(pd.DataFrame({"road": self.roads} | values))

    def ways_round(self) -> list[WayRound]:
        """Return the roads that lead from one end of each closed road to the other, in its worse direction."""
        travel = self._travel
        ids = self._kept.network.links["id"].to_numpy()
        found = []
        for row, road in zip(self._rows[:MOST_WAYS_ROUND].tolist(), self.roads, strict=False):
            ways = []
            for way in np.flatnonzero(np.isfinite(travel.costs[row])):
                cost, links = travel.path(travel.ends[row, way], travel.ends[row, 1 - way], self._closed)
                ways.append((cost - travel.costs[row, way], links))
            _, worse = max(ways, key=lambda way: way[0], default=(0.0, []))
            found.append(WayRound(road, ids[worse].tolist()))
        return found

    @cached_property
    def _costs(self) -> tuple[FloatArray, FloatArray]:
        kept = self._kept
        if self._weight not in kept.intact:
            kept.intact[self._weight] = trip_costs(self._travel, kept.demand, self._travel.nothing_closed())
        return kept.intact[self._weight], trip_costs(self._travel, kept.demand, self._closed)

    def loss(self) -> dict[str, Any]:
        """Return the JOINT_LOSS_COLUMNS, which are null where the network lacks trips, places or populations."""
        places, people = self._kept.people.counts(self._places_cut_off)
        values: dict[str, Any] = dict.fromkeys(column.name for column in JOINT_LOSS_COLUMNS)
        values |= {"places_cut_off": [places], "people_cut_off": [people]}
        if self._congested:
            values |= self._congested
        elif len(self._kept.network.trips):
            values |= loss_values(np.array([joint_loss(self._kept.demand.trips, *self._costs)]), self._weight)
        return records(conformed(pd.DataFrame(values), JOINT_LOSS_COLUMNS))[0]

    @cached_property
    def _places_cut_off(self) -> IntArray:
        return self._kept.people.cut_off(self._closed)

    def places_cut_off(self) -> pd.DataFrame:
        """Return the places that are cut off, the largest first."""
        places = self._kept.network.places.iloc[self._places_cut_off]
        return conformed(places.rename(columns={"id": "place"}), CUT_OFF_PLACE_COLUMNS)

    def access(self) -> pd.DataFrame:
        """Return each place's time to the nearest facility of each kind, the worst changes first."""
        tables = self._kept.people.access(self._closed)
        if not tables:
            return frame([], ACCESS_COLUMNS)
        rows = conformed(pd.concat(tables), ACCESS_COLUMNS)
        lost_s = (rows["after_s"].fillna(np.inf) - rows["before_s"]).fillna(0)
        return rows.iloc[np.argsort(-lost_s.to_numpy(), kind="stable")].reset_index(drop=True)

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
        if find_network(self._db, self.info.name).stamp != self.info.stamp:
            raise ConflictError("the network changed during the request; ask again")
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
