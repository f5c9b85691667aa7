"""Gravity accessibility while links are removed (Li Jie and others, equations 5 and 6)."""

from dataclasses import dataclass

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import kernel
from cutset.graphs.dijkstra import NO_TARGET, Arcs, Search, enqueue, grow_tree, settle
from cutset.roads.travel import Progress, Travel, unwatched

_SAMPLED_ORIGINS = 200


@kernel
def _add_gains(
    out: Arcs,
    passable: BoolArray,
    ends: IntArray,
    costs: FloatArray,
    order: IntArray,
    weights: FloatArray,
    beta: float,
    origin: int,
    search: Search,
    gains: FloatArray,
) -> None:
    """Add what one origin gains as the links reopen in reverse. The last entry gets what it has with all removed.

    Distances only fall, so each link's search covers only the nodes that gain by it.
    """
    closed = np.zeros(len(ends), np.bool_)
    closed[order] = True
    distance = search.distance
    reached = np.zeros(len(weights))
    for node in search.order[: grow_tree(out, passable, closed, origin, search)]:
        reached[node] = weights[node] * np.exp(-beta * distance[node])
    gains[len(order)] += weights[origin] * (reached.sum() - weights[origin])
    for step in range(len(order) - 1, -1, -1):
        link = order[step]
        closed[link] = False
        for way in range(2):
            tail = ends[link, way]
            head = ends[link, 1 - way]
            through = distance[tail] + costs[link, way]
            if through < distance[head] and (passable[tail] or tail == origin):
                waiting = enqueue(search, 0, head, through)
                settled = settle(out, passable, closed, origin, search, waiting, NO_TARGET)
                for node in search.order[:settled]:
                    if weights[node] > 0:
                        now = weights[node] * np.exp(-beta * distance[node])
                        gains[step] += weights[origin] * (now - reached[node])
                        reached[node] = now


@dataclass(frozen=True)
class Gravity:
    """Weighted places on a network. Accessibility sums both weights times exp(−beta × cost) over all their pairs."""

    travel: Travel
    place_node: IntArray
    place_weight: FloatArray

    @property
    def _node_weights(self) -> FloatArray:
        return np.bincount(self.place_node, self.place_weight, len(self.travel.passable)).astype(float)

    def mean_cost(self) -> float:
        """Return the mean cost between places that have a path, from an even sample of origins; NaN if none has."""
        nodes = np.flatnonzero(self._node_weights)
        sample = nodes[:: len(nodes) // _SAMPLED_ORIGINS + 1]
        costs = np.array([self.travel.distances(origin)[nodes] for origin in sample])
        known = costs[np.isfinite(costs) & (costs > 0)]
        return float(known.mean()) if len(known) else np.nan

    def curve(self, order: IntArray, beta: float, progress: Progress = unwatched) -> FloatArray:
        """Return the accessibility after 0, 1, 2 and more of these links are removed."""
        travel = self.travel
        weights = self._node_weights
        origins = np.flatnonzero(weights)

        def of_origins(start: int, stop: int) -> FloatArray:
            gains = np.zeros(len(order) + 1)
            search = travel.search()
            network = (travel.out, travel.passable, travel.ends, travel.costs)
            for origin in origins[start:stop].tolist():
                _add_gains(*network, order, weights, float(beta), origin, search, gains)
            return gains

        gains = sum(travel.in_batches(len(origins), of_origins, progress), np.zeros(len(order) + 1))
        # Places at one node reach each other at no cost, whatever is removed.
        side_by_side = (weights**2).sum() - (self.place_weight**2).sum()
        return np.asarray(np.maximum(np.cumsum(gains[::-1])[::-1] + side_by_side, 0))
