"""Shortest paths that keep to one-way roads and pass through no zone."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.dijkstra import Arcs, Search, grow_tree, new_search
from cutset_loaders.network import positions
from cutset_loaders.roads.network import RoadNetwork

T = TypeVar("T")
Progress = Callable[[int, int], None]
"""Is told how much is done, and out of how much."""

_ARCS_PER_BATCH = 300_000


def unwatched(done: int, total: int) -> None:
    """Ignore progress, for callers that show none."""


@dataclass(frozen=True)
class Travel:
    """The links of a network with one kind of cost, ready to be searched."""

    ends: IntArray
    costs: FloatArray
    """Each link's cost forwards and backwards; infinite where traffic may not go."""
    passable: BoolArray
    """Whether a path may pass through each node. It may start or end at any."""

    @classmethod
    def of(cls, network: RoadNetwork, *, by_time: bool) -> Self:
        """Return a network's links with costs in seconds, or else in metres."""
        links = network.links
        name = "time_s" if by_time else "length_m"
        backwards = links[f"reverse_{name}"].fillna(links[name]).mask(links["one_way"], np.inf)
        return cls(network.ends, np.column_stack([links[name], backwards]), ~network.nodes["is_centroid"].to_numpy())

    def _arcs(self, ends: IntArray) -> Arcs:
        near = ends.ravel()
        far = ends[:, ::-1].ravel()
        costs = self.costs.ravel()
        kept = np.flatnonzero(np.isfinite(costs) & (near != far))
        kept = kept[np.argsort(near[kept], kind="stable")]
        first = np.searchsorted(near[kept], np.arange(len(self.passable) + 1))
        return Arcs(first, far[kept], costs[kept], link=kept // 2)

    @cached_property
    def out(self) -> Arcs:
        """Return the arcs grouped by the node that they leave."""
        return self._arcs(self.ends)

    @cached_property
    def into(self) -> Arcs:
        """Return the arcs grouped by the node that they enter."""
        return self._arcs(self.ends[:, ::-1])

    def nothing_closed(self) -> BoolArray:
        """Return a new array that marks every link as open."""
        return np.zeros(len(self.ends), dtype=bool)

    def search(self) -> Search:
        """Return new arrays for one thread's searches."""
        return new_search(self.out)

    def grow(self, search: Search, origin: int, closed: BoolArray | None = None) -> IntArray:
        """Fill a search with the shortest paths from the origin, and return the nodes reached, nearest first."""
        if closed is None:
            closed = self.nothing_closed()
        settled = grow_tree(self.out, self.passable, closed, int(origin), search)
        return search.order[:settled]

    def distances(self, origin: int, closed: BoolArray | None = None) -> FloatArray:
        """Return each node's cost from the origin, which is infinite if there is no way."""
        search = self.search()
        self.grow(search, origin, closed)
        return search.distance

    def path(self, origin: int, destination: int, closed: BoolArray | None = None) -> tuple[float, list[int]]:
        """Return the cost and the links of a shortest path; infinity and no links if there is none."""
        search = self.search()
        self.grow(search, origin, closed)
        node = destination
        links = []
        while node != origin and np.isfinite(search.distance[node]):
            link = int(search.via[node])
            links.append(link)
            node = int(self.ends[link].sum() - node)
        return float(search.distance[destination]), links[::-1]

    def in_batches(self, count: int, work: Callable[[int, int], T], progress: Progress) -> Iterator[T]:
        """Yield `work(start, stop)` for each batch of `count` searches, in order, computed on every core."""
        size = max(1, _ARCS_PER_BATCH // (len(self.out.far_node) + 1))
        starts = range(0, count, size)
        stops = [min(start + size, count) for start in starts]
        threads = ThreadPoolExecutor(os.cpu_count())
        try:
            for start, found in zip(starts, threads.map(work, starts, stops), strict=True):
                progress(start, count)
                yield found
        finally:
            threads.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class Demand:
    """Trips between nodes, grouped by origin."""

    origins: IntArray
    first: IntArray
    """The pairs of the origin numbered n are those from first[n] up to first[n + 1]."""
    destinations: IntArray
    trips: FloatArray
    rows: IntArray
    """Where each pair stands in the network's table of trips."""

    @classmethod
    def of(cls, network: RoadNetwork) -> Self:
        """Return a network's trips, without those that start and end at one intersection."""
        starts = network.place_node[positions(network.trips["origin"], network.places["id"])]
        ends = network.place_node[positions(network.trips["destination"], network.places["id"])]
        kept = np.flatnonzero(starts != ends)
        kept = kept[np.argsort(starts[kept], kind="stable")]
        origins, first = np.unique(starts[kept], return_index=True)
        trips = network.trips["trips"].to_numpy(float)
        return cls(origins, np.append(first, len(kept)), ends[kept], trips[kept], kept)

    def pairs_of(self, number: int) -> slice:
        """Return the pairs of the origin with this number."""
        return slice(self.first[number], self.first[number + 1])

    def of_origin(self, number: int, size: int) -> FloatArray:
        """Return the trips from the origin with this number to each of `size` nodes."""
        pairs = self.pairs_of(number)
        return np.bincount(self.destinations[pairs], self.trips[pairs], size).astype(float)
