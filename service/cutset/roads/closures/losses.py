"""What closing roads costs: the way round, the extra travel, and the trips that are cut off."""

from typing import NamedTuple

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import kernel
from cutset.graphs.dijkstra import NO_TARGET, Arcs, Search, enqueue, settle
from cutset.roads.travel import Demand, Progress, Travel, unwatched

_NOISE = 1e-11
"""A path that is longer by less than this share is as short as before."""


class Loss(NamedTuple):
    """What one closure does to the trips."""

    extra: float
    """Trips times the cost that each gains, over the trips that still have a path."""
    rerouted: float
    cut_off: float


EXTRA, REROUTED, CUT_OFF = range(len(Loss._fields))
"""The columns of an array that has a Loss in each row."""


class _Subtrees(NamedTuple):
    nodes: IntArray
    """The nodes of a shortest-path tree, in an order in which each is followed by all those below it."""
    size: IntArray
    """The number of nodes in each node's subtree, or 0 if no trip ends in it."""


@kernel
def _subtrees(ends: IntArray, via: IntArray, order: IntArray, wanted: FloatArray) -> _Subtrees:
    """Return the subtrees of a tree whose nodes were settled in this order."""
    size = np.ones(len(via), np.int64)
    trips_below = wanted.copy()
    for node in order[:0:-1]:
        parent = ends[via[node], 0] + ends[via[node], 1] - node
        size[parent] += size[node]
        trips_below[parent] += trips_below[node]
    # Each node takes the next free position in its parent's range, and reserves room for its own subtree.
    nodes = order.copy()
    next_free = np.ones(len(via), np.int64)
    for node in order[1:]:
        parent = ends[via[node], 0] + ends[via[node], 1] - node
        nodes[next_free[parent]] = node
        next_free[node] = next_free[parent] + 1
        next_free[parent] += size[node]
    size[trips_below <= 0] = 0
    return _Subtrees(nodes, size)


@kernel
def _add_single_losses(
    out: Arcs,
    into: Arcs,
    passable: BoolArray,
    can_fail: BoolArray,
    search: Search,
    tree: _Subtrees,
    wanted: FloatArray,
    losses: FloatArray,
) -> None:
    """Add what closing each link of one origin's tree costs that origin's trips.

    Closing such a link changes only the subtree under it, so only that is searched again.
    """
    first, tail, cost, link = into
    distance = search.distance
    origin = tree.nodes[0]
    intact = distance.copy()
    tree_link = search.via.copy()
    closed = np.zeros(len(can_fail), np.bool_)
    for at in range(1, len(tree.nodes)):
        road = tree_link[tree.nodes[at]]
        members = tree.nodes[at : at + tree.size[tree.nodes[at]]]
        if not can_fail[road] or not len(members):
            continue
        closed[road] = True
        for node in members:
            distance[node] = np.inf
        # The search restarts from every other way into the subtree.
        waiting = 0
        for node in members:
            best = np.inf
            for arc in range(first[node], first[node + 1]):
                if link[arc] != road and (passable[tail[arc]] or tail[arc] == origin):
                    best = min(best, distance[tail[arc]] + cost[arc])
            if best < np.inf:
                waiting = enqueue(search, waiting, node, best)
        settle(out, passable, closed, origin, search, waiting, NO_TARGET)
        for node in members:
            if distance[node] == np.inf:
                losses[road, CUT_OFF] += wanted[node]
            elif distance[node] > intact[node] * (1 + _NOISE):
                losses[road, EXTRA] += wanted[node] * (distance[node] - intact[node])
                losses[road, REROUTED] += wanted[node]
            distance[node] = intact[node]
        closed[road] = False


def single_losses(travel: Travel, demand: Demand, can_fail: BoolArray, progress: Progress = unwatched) -> FloatArray:
    """Return for each link, closed alone, a row with the fields of a Loss."""
    shape = (len(can_fail), len(Loss._fields))

    def of_origins(start: int, stop: int) -> FloatArray:
        losses = np.zeros(shape)
        search = travel.search()
        for number in range(start, stop):
            reached = travel.grow(search, demand.origins[number])
            wanted = demand.of_origin(number, len(travel.passable))
            tree = _subtrees(travel.ends, search.via, reached, wanted)
            _add_single_losses(travel.out, travel.into, travel.passable, can_fail, search, tree, wanted, losses)
        return losses

    return sum(travel.in_batches(len(demand.origins), of_origins, progress), np.zeros(shape))


def trip_costs(travel: Travel, demand: Demand, closed: BoolArray) -> FloatArray:
    """Return the cost of each pair of the demand, which is infinite if it has no path."""
    costs = np.zeros(len(demand.trips))
    search = travel.search()
    for number, origin in enumerate(demand.origins):
        travel.grow(search, origin, closed)
        pairs = demand.pairs_of(number)
        costs[pairs] = search.distance[demand.destinations[pairs]]
    return costs


def joint_loss(trips: FloatArray, intact: FloatArray, closed: FloatArray) -> Loss:
    """Return the loss of a closure, from each pair's trips and its costs before and after."""
    longer = np.isfinite(closed) & (closed > intact * (1 + _NOISE))
    return Loss(
        extra=float(trips[longer] @ (closed[longer] - intact[longer])),
        rerouted=float(trips[longer].sum()),
        cut_off=float(trips[np.isfinite(intact) & np.isinf(closed)].sum()),
    )


@kernel
def _ways_round(
    out: Arcs,
    passable: BoolArray,
    ends: IntArray,
    costs: FloatArray,
    links: IntArray,
    closed: BoolArray,
    search: Search,
) -> FloatArray:
    """Return each link's detour. Each search stops at the link's other end, and only what it touched is reset."""
    worst = np.zeros(len(links))
    for row, link in enumerate(links):
        was_closed = closed[link]
        closed[link] = True
        for way in range(2):
            if costs[link, way] < np.inf and worst[row] < np.inf:
                origin = ends[link, way]
                target = ends[link, 1 - way]
                waiting = enqueue(search, 0, origin, 0.0)
                settled = settle(out, passable, closed, origin, search, waiting, target)
                worst[row] = max(worst[row], search.distance[target] - costs[link, way])
                search.distance[search.order[:settled]] = np.inf
        closed[link] = was_closed
    return worst


def detours(travel: Travel, links: IntArray, closed: BoolArray, progress: Progress = unwatched) -> FloatArray:
    """Return for each link the way round from one end to the other less its own cost, in the worse direction.

    It is infinite if there is no way round. The link is closed beside those in `closed`.
    """

    def of_links(start: int, stop: int) -> FloatArray:
        some = links[start:stop]
        return _ways_round(travel.out, travel.passable, travel.ends, travel.costs, some, closed.copy(), travel.search())

    return np.concatenate([np.zeros(0), *travel.in_batches(len(links), of_links, progress)])
