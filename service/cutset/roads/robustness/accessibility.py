"""Gravity accessibility while links are removed (Li Jie and others, equations 5 and 6)."""

from dataclasses import dataclass

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import kernel
from cutset.roads.travel import Arcs, Progress, Search, Travel, grow_tree, settle, unwatched

_SAMPLED_ORIGINS = 200


@kernel
def _restore(
    out: Arcs,
    passable: BoolArray,
    closed: BoolArray,
    ends: IntArray,
    costs: FloatArray,
    order: IntArray,
    weights: FloatArray,
    beta: float,
    origin: int,
    search: Search,
    gains: FloatArray,
) -> None:
    """Opens the links in reverse. Distances only fall, so each link's search covers only the nodes that gain."""
    distance, _, settled, keys, values = search
    reached = weights * np.exp(-beta * np.minimum(distance, 1e300)) * (distance < np.inf)
    gains[len(order)] += weights[origin] * (reached.sum() - weights[origin])
    for step in range(len(order) - 1, -1, -1):
        link = order[step]
        closed[link] = False
        for way in range(2):
            tail = ends[link, way]
            head = ends[link, 1 - way]
            if distance[tail] + costs[link, way] < distance[head] and (passable[tail] or tail == origin):
                distance[head] = keys[0] = distance[tail] + costs[link, way]
                values[0] = head
                for node in settled[: settle(out, passable, closed, origin, search, 1, -1)]:
                    if weights[node] > 0:
                        now = weights[node] * np.exp(-beta * distance[node])
                        gains[step] += weights[origin] * (now - reached[node])
                        reached[node] = now


@dataclass(frozen=True)
class Gravity:
    travel: Travel
    place_node: IntArray
    place_weight: FloatArray

    @property
    def _weights(self) -> FloatArray:
        return np.bincount(self.place_node, self.place_weight, len(self.travel.passable)).astype(float)

    def mean_cost(self) -> float:
        """Between places that have a path, from an even sample of origins; NaN if none has."""
        nodes = np.flatnonzero(self._weights)
        costs = [self.travel.tree(origin)[0][nodes] for origin in nodes[:: len(nodes) // _SAMPLED_ORIGINS + 1]]
        known = np.concatenate([cost[np.isfinite(cost) & (cost > 0)] for cost in costs] or [np.zeros(0)])
        return float(known.mean()) if len(known) else np.nan

    def curve(self, order: IntArray, beta: float, progress: Progress = unwatched) -> FloatArray:
        """Accessibility after 0, 1, 2 and more of these links are removed."""
        travel = self.travel
        weights = self._weights
        origins = np.flatnonzero(weights)

        def work(start: int, stop: int) -> FloatArray:
            gains = np.zeros(len(order) + 1)
            search = travel.search()
            closed = travel.nothing_closed()
            for origin in origins[start:stop].tolist():
                closed[order] = True
                grow_tree(travel.out, travel.passable, closed, origin, search)
                arguments = (closed, travel.ends, travel.costs, order, weights, float(beta), origin, search, gains)
                _restore(travel.out, travel.passable, *arguments)
            return gains

        gains = sum(travel.in_batches(len(origins), work, progress), np.zeros(len(order) + 1))
        side_by_side = (weights**2).sum() - (self.place_weight**2).sum()
        return np.asarray(np.maximum(np.cumsum(gains[::-1])[::-1] + side_by_side, 0))
