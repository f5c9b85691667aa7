"""Where traffic can get to with every road open, keeping to one-way roads and passing through no centroid."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from cutset_loaders.arrays import BoolArray, IntArray
from cutset_loaders.errors import some
from cutset_loaders.network import positions
from cutset_loaders.roads.network import RoadNetwork


class Reach:
    """The directed graph of a network's roads."""

    def __init__(self, network: RoadNetwork) -> None:
        self._ends = network.ends
        self._size = len(network.nodes)
        # Traffic arrives at a copy of each centroid, which no road leaves.
        self._arrival = np.arange(self._size) + self._size * network.nodes["is_centroid"].to_numpy(bool)
        is_two_way = ~network.links["one_way"].to_numpy(bool)
        tails, heads = np.vstack([self._ends, self._ends[is_two_way, ::-1]]).T
        arcs = (np.ones(len(tails)), (tails, self._arrival[heads]))
        self._graph = csr_array(arcs, shape=(2 * self._size, 2 * self._size))

    @cached_property
    def part(self) -> IntArray:
        """The part that each intersection lies in, whichever way its roads run."""
        roads = coo_array((np.ones(len(self._ends)), self._ends.T), shape=(self._size, self._size))
        return np.asarray(connected_components(roads, directed=False)[1])

    @cached_property
    def is_in_largest_part(self) -> BoolArray:
        """Whether each intersection lies in the part that has the most."""
        return np.asarray(self.part == np.bincount(self.part).argmax())

    @cached_property
    def _strong(self) -> IntArray:
        return np.asarray(connected_components(self._graph, connection="strong")[1][: self._size])

    @cached_property
    def _hubs(self) -> IntArray:
        """For each part, an intersection of its largest group in which all reach one another."""
        largest_first = np.argsort(-np.bincount(self._strong)[self._strong], kind="stable")
        return largest_first[np.unique(self.part[largest_first], return_index=True)[1]]

    @cached_property
    def _reaches_hub(self) -> BoolArray:
        return _reached(self._graph.T.tocsr(), self._hubs)[: self._size]

    @cached_property
    def _is_reached_from_hub(self) -> BoolArray:
        return np.asarray(_reached(self._graph, self._hubs)[self._arrival])

    @cached_property
    def is_served(self) -> BoolArray:
        """Whether each intersection can be both left for, and reached from, the bulk of its part."""
        group_sizes = np.bincount(self._strong)[self._strong[self._hubs]]
        # Where no two intersections reach each other, none is better than the rest.
        return np.asarray((self._reaches_hub & self._is_reached_from_hub) | (group_sizes == 1)[self.part])

    def has_path(self, origins: IntArray, destinations: IntArray) -> BoolArray:
        """Return whether each origin has a way to its destination. Both are rows of intersections."""
        is_same_part = self.part[origins] == self.part[destinations]
        by_hub = self._reaches_hub[origins] & self._is_reached_from_hub[destinations]
        found: BoolArray = (origins == destinations) | (is_same_part & by_hub)
        unsettled = np.flatnonzero(is_same_part & ~found)
        groups = self._strong[origins[unsettled]]
        for group in np.unique(groups):
            rows = unsettled[groups == group]
            reached = breadth_first_order(self._graph, origins[rows[0]], return_predecessors=False)
            found[rows] = np.isin(self._arrival[destinations[rows]], reached)
        return found


def _reached(graph: csr_array, starts: IntArray) -> BoolArray:
    """Return which nodes any of the starts leads to, by one search from an extra node that leads to them all."""
    size = graph.shape[0]
    heads = np.append(graph.indices, starts)
    first = np.append(graph.indptr, len(heads))
    extended = csr_array((np.ones(len(heads)), heads, first), shape=(size + 1, size + 1))
    found = np.zeros(size + 1, dtype=bool)
    found[breadth_first_order(extended, size, return_predecessors=False)] = True
    return found[:size]


def trips_without_path(network: RoadNetwork, reach: Reach | None = None) -> str | None:
    """Return a sentence, without its full stop, on the trips that have no path; None if all have one."""
    trips = network.trips
    if trips.empty:
        return None
    origins = network.place_node[positions(trips["origin"], network.places["id"])]
    destinations = network.place_node[positions(trips["destination"], network.places["id"])]
    stranded = trips[~(reach or Reach(network)).has_path(origins, destinations)]
    if stranded.empty:
        return None
    most_first = stranded.sort_values("trips", ascending=False, kind="stable")
    pairs = some(most_first["origin"] + " to " + most_first["destination"], 4)
    return (
        f"{_amount(stranded['trips'].sum())} of {_amount(trips['trips'].sum())} trips have no path even with every "
        f"road open, and count in no result: {pairs}"
    )


def _amount(trips: float) -> str:
    return f"{trips:,.0f}" if trips >= 1000 else f"{trips:.4g}"
