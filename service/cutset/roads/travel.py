"""Shortest paths that keep to one-way roads and pass through no zone."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import kernel
from cutset.graphs.heap import drop_least, push
from cutset_loaders.network import positions
from cutset_loaders.roads.network import RoadNetwork

T = TypeVar("T")
Progress = Callable[[int, int], None]
Arcs = tuple[IntArray, IntArray, FloatArray, IntArray]
"""Each node's first arc; and each arc's far node, cost and link."""
Search = tuple[FloatArray, IntArray, IntArray, FloatArray, IntArray]
"""Each node's distance and last link, the nodes in the order settled, and a heap's keys and values."""

_ARCS_PER_BATCH = 300_000


def unwatched(done: int, total: int) -> None:
    """For callers that show no progress."""


@dataclass(frozen=True)
class Travel:
    ends: IntArray
    costs: FloatArray
    """Each link's cost forwards and backwards; infinite where traffic may not go."""
    passable: BoolArray

    @classmethod
    def of(cls, network: RoadNetwork, *, by_time: bool) -> "Travel":
        """Costs are seconds or metres."""
        links = network.links
        name = "time_s" if by_time else "length_m"
        backwards = links[f"reverse_{name}"].fillna(links[name]).mask(links["one_way"], np.inf)
        return cls(network.ends, np.column_stack([links[name], backwards]), ~network.nodes["is_centroid"].to_numpy())

    def _arcs(self, ends: IntArray) -> Arcs:
        tails = ends.ravel()
        heads = ends[:, ::-1].ravel()
        costs = self.costs.ravel()
        kept = np.flatnonzero(np.isfinite(costs) & (tails != heads))
        kept = kept[np.argsort(tails[kept], kind="stable")]
        return np.searchsorted(tails[kept], np.arange(len(self.passable) + 1)), heads[kept], costs[kept], kept // 2

    @cached_property
    def out(self) -> Arcs:
        return self._arcs(self.ends)

    @cached_property
    def into(self) -> Arcs:
        return self._arcs(self.ends[:, ::-1])

    def nothing_closed(self) -> BoolArray:
        return np.zeros(len(self.ends), dtype=bool)

    def search(self) -> Search:
        size = len(self.passable)
        room = len(self.out[1]) + size + 1
        rows = (np.full(size, -1), np.zeros(size, np.int64))
        return np.full(size, np.inf), *rows, np.zeros(room), np.zeros(room, np.int64)

    def tree(self, origin: int, closed: BoolArray | None = None) -> tuple[FloatArray, IntArray]:
        """Each node's distance from the origin, and the last link on the way to it."""
        search = self.search()
        grow_tree(self.out, self.passable, self.nothing_closed() if closed is None else closed, origin, search)
        return search[0], search[1]

    def path(self, origin: int, destination: int, closed: BoolArray | None = None) -> tuple[float, list[int]]:
        """The cost and the links; infinite and none if there is no way."""
        distance, via = self.tree(origin, closed)
        node = destination
        links = []
        while node != origin and np.isfinite(distance[node]):
            links.append(int(via[node]))
            node = int(self.ends[via[node]].sum() - node)
        return float(distance[destination]), links[::-1]

    def in_batches(self, count: int, work: Callable[[int, int], T], progress: Progress) -> Iterator[T]:
        """Runs `work` from start to stop over `count` searches, on every core, and yields in order."""
        size = max(1, _ARCS_PER_BATCH // (len(self.out[1]) + 1))
        threads = ThreadPoolExecutor(os.cpu_count())
        try:
            starts = range(0, count, size)
            for start, found in zip(
                starts, threads.map(lambda at: work(at, min(at + size, count)), starts), strict=True
            ):
                progress(start, count)
                yield found
        finally:
            threads.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class Demand:
    """Trips between nodes, grouped by origin."""

    origins: IntArray
    first: IntArray
    destinations: IntArray
    trips: FloatArray
    rows: IntArray
    """Where each stands in the network's table."""

    @classmethod
    def of(cls, network: RoadNetwork) -> "Demand":
        """Without the trips that start and end at one intersection."""
        tails, heads = (
            network.place_node[positions(network.trips[end], network.places["id"])] for end in ("origin", "destination")
        )
        kept = np.flatnonzero(tails != heads)
        kept = kept[np.argsort(tails[kept], kind="stable")]
        origins, first = np.unique(tails[kept], return_index=True)
        return cls(
            origins, np.append(first, len(kept)), heads[kept], network.trips["trips"].to_numpy(float)[kept], kept
        )

    def of_origin(self, number: int, size: int) -> FloatArray:
        """The trips to each node."""
        rows = slice(self.first[number], self.first[number + 1])
        return np.bincount(self.destinations[rows], self.trips[rows], size).astype(float)


@kernel
def settle(
    arcs: Arcs, passable: BoolArray, closed: BoolArray, origin: int, search: Search, waiting: int, target: int
) -> int:
    """Dijkstra's loop from the `waiting` entries of the heap. Returns how many nodes it settled.

    From the target on it only empties the heap, so that the settled nodes are all that it has touched.
    """
    first, head, cost, link = arcs
    distance, via, order, keys, values = search
    settled = 0
    is_over = False
    while waiting:
        so_far = keys[0]
        node = values[0]
        waiting = drop_least(keys, values, waiting)
        if so_far > distance[node]:
            continue
        order[settled] = node
        settled += 1
        is_over = is_over or node == target
        if not is_over and (passable[node] or node == origin):
            for arc in range(first[node], first[node + 1]):
                further = so_far + cost[arc]
                if further < distance[head[arc]] and not closed[link[arc]]:
                    distance[head[arc]] = further
                    via[head[arc]] = link[arc]
                    waiting = push(keys, values, waiting, further, head[arc])
    return settled


def grow_tree(arcs: Arcs, passable: BoolArray, closed: BoolArray, origin: int, search: Search) -> int:
    distance, _, _, keys, values = search
    distance[:] = np.inf
    distance[origin] = 0.0
    keys[0] = 0.0
    values[0] = origin
    return settle(arcs, passable, closed, int(origin), search, 1, -1)
