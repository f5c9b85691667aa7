"""What closing roads costs: the way round, the extra travel, and the trips that are cut off."""

from typing import NamedTuple

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import kernel
from cutset.graphs.heap import push
from cutset.roads.travel import Arcs, Demand, Progress, Search, Travel, grow_tree, settle, unwatched

_NOISE = 1e-11


class Loss(NamedTuple):
    extra: float
    """Trips times the cost that each gains, over the trips that still have a path."""
    rerouted: float
    cut_off: float


@kernel
def _subtrees(ends: IntArray, via: IntArray, order: IntArray, wanted: FloatArray) -> tuple[IntArray, IntArray]:
    """The tree's nodes in an order that keeps each subtree together, and each subtree's size; 0 without trips."""
    size = np.ones(len(via), np.int64)
    below = wanted.copy()
    for node in order[:0:-1]:
        parent = ends[via[node], 0] + ends[via[node], 1] - node
        size[parent] += size[node]
        below[parent] += below[node]
    nodes = order.copy()
    free = np.ones(len(via), np.int64)
    for node in order[1:]:
        parent = ends[via[node], 0] + ends[via[node], 1] - node
        nodes[free[parent]] = node
        free[node] = free[parent] + 1
        free[parent] += size[node]
    for node in order:
        size[node] *= below[node] > 0
    return nodes, size


@kernel
def _close_each(
    out: Arcs,
    into: Arcs,
    passable: BoolArray,
    can_fail: BoolArray,
    search: Search,
    tree: tuple[IntArray, IntArray],
    wanted: FloatArray,
    losses: FloatArray,
) -> None:
    """Closing a link of one origin's tree changes only the subtree under it, so only that is searched again."""
    first, tail, cost, link = into
    distance, via, _, keys, values = search
    nodes, size = tree
    intact = distance.copy()
    tree_link = via.copy()
    closed = np.zeros(len(can_fail), np.bool_)
    for at in range(1, len(nodes)):
        road = tree_link[nodes[at]]
        members = nodes[at : at + size[nodes[at]]]
        if not can_fail[road] or not len(members):
            continue
        closed[road] = True
        waiting = 0
        for node in members:
            distance[node] = np.inf
        for node in members:
            for arc in range(first[node], first[node + 1]):
                if link[arc] != road and (passable[tail[arc]] or tail[arc] == nodes[0]):
                    distance[node] = min(distance[node], distance[tail[arc]] + cost[arc])
            if distance[node] < np.inf:
                waiting = push(keys, values, waiting, distance[node], node)
        settle(out, passable, closed, nodes[0], search, waiting, -1)
        for node in members:
            if distance[node] == np.inf:
                losses[road, 2] += wanted[node]
            elif distance[node] > intact[node] * (1 + _NOISE):
                losses[road, 0] += wanted[node] * (distance[node] - intact[node])
                losses[road, 1] += wanted[node]
            distance[node] = intact[node]
        closed[road] = False


def single_losses(travel: Travel, demand: Demand, can_fail: BoolArray, progress: Progress = unwatched) -> FloatArray:
    """For each link closed alone, a row with the fields of a Loss."""

    def work(start: int, stop: int) -> FloatArray:
        losses = np.zeros((len(can_fail), 3))
        search = travel.search()
        for number in range(start, stop):
            settled = grow_tree(travel.out, travel.passable, travel.nothing_closed(), demand.origins[number], search)
            wanted = demand.of_origin(number, len(travel.passable))
            tree = _subtrees(travel.ends, search[1], search[2][:settled], wanted)
            _close_each(travel.out, travel.into, travel.passable, can_fail, search, tree, wanted, losses)
        return losses

    return sum(travel.in_batches(len(demand.origins), work, progress), np.zeros((len(can_fail), 3)))


def trip_costs(travel: Travel, demand: Demand, closed: BoolArray) -> FloatArray:
    """The cost of each row of the demand."""
    costs = np.zeros(len(demand.trips))
    search = travel.search()
    for origin, start, stop in zip(demand.origins, demand.first, demand.first[1:], strict=False):
        grow_tree(travel.out, travel.passable, closed, origin, search)
        costs[start:stop] = search[0][demand.destinations[start:stop]]
    return costs


def joint_loss(trips: FloatArray, intact: FloatArray, closed: FloatArray) -> Loss:
    """From the trips' costs before and after."""
    longer = np.isfinite(closed) & (closed > intact * (1 + _NOISE))
    return Loss(
        float(trips[longer] @ (closed[longer] - intact[longer])),
        float(trips[longer].sum()),
        float(trips[np.isfinite(intact) & np.isinf(closed)].sum()),
    )


def detours(travel: Travel, links: IntArray, closed: BoolArray, progress: Progress = unwatched) -> FloatArray:
    """For each link, the way round from one end to the other less its own cost, in the worse direction.

    It is infinite if there is no way round. The link is closed beside those in `closed`.
    """

    def work(start: int, stop: int) -> list[float]:
        found = []
        shut = closed.copy()
        search = travel.search()
        distance, _, order, keys, values = search
        for link in links[start:stop].tolist():
            (a, b) = travel.ends[link].tolist()
            worst = 0.0
            shut[link] = True
            for origin, target, cost in zip((a, b), (b, a), travel.costs[link].tolist(), strict=True):
                if cost < np.inf and worst < np.inf:
                    distance[origin] = 0.0
                    keys[0] = 0.0
                    values[0] = origin
                    settled = settle(travel.out, travel.passable, shut, origin, search, 1, target)
                    worst = max(worst, distance[target] - cost)
                    distance[order[:settled]] = np.inf
            shut[link] = closed[link]
            found.append(worst)
        return found

    return np.array([value for batch in travel.in_batches(len(links), work, progress) for value in batch])
