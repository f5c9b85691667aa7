"""The paths that the trips of some origins use, and the two steps that improve them.

`renewed` adds each pair's shortest path, and `balance` moves trips from a pair's dearer paths to its cheapest. This is
gradient projection (Jayakrishnan and others 1994). Most of the moves go to the few pairs that are furthest from
balance, which takes far less time than searching for new paths.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import inlined, kernel
from cutset.graphs.dijkstra import Arcs, grow_tree, new_search
from cutset.roads.traffic.curves import Curves, Loads, set_flow

ArcArray = NDArray[np.int32]
"""Arcs' numbers. They take most of the memory, so they have half the usual width."""

_ROUNDING = 1e-14
_MOST_HALVINGS = 60


class Pairs(NamedTuple):
    """Trips between nodes, grouped by origin."""

    origins: IntArray
    first: IntArray
    destinations: IntArray
    trips: FloatArray


class Paths(NamedTuple):
    """Each pair's paths, each with its trips and its arcs. A pair that has no way has no path."""

    first_path: IntArray
    """The paths of pair n are those from first_path[n] up to first_path[n + 1]."""
    trips: FloatArray
    first_arc: IntArray
    arcs: ArcArray


def no_paths(pairs: Pairs) -> Paths:
    """Return the state before any trip has a path."""
    return Paths(np.zeros(len(pairs.trips) + 1, np.int64), np.zeros(0), np.zeros(1, np.int64), np.zeros(0, np.int32))


@inlined
def _total(values: FloatArray, arcs: ArcArray, start: int, stop: int) -> float:
    total = 0.0
    for at in range(start, stop):
        total += values[arcs[at]]
    return total


@kernel
def renewed(
    graph: Arcs, tail: IntArray, passable: BoolArray, closed: BoolArray, pairs: Pairs, old: Paths
) -> tuple[Paths, float]:
    """Return the paths with each pair's shortest among them, and what all trips would cost on their shortest.

    The graph has the present costs, and each arc is its own link. Paths that are unused or closed are dropped, and
    trips without a path go onto the cheapest.
    """
    most_paths = len(old.trips) + len(pairs.trips)
    first_path = np.zeros(len(pairs.trips) + 1, np.int64)
    trips = np.zeros(most_paths)
    first_arc = np.zeros(most_paths + 1, np.int64)
    arcs = np.empty(len(old.arcs) + len(passable), np.int32)
    open_cost = np.where(closed, np.inf, graph.cost)
    search = new_search(graph)
    count = 0
    least_total = 0.0
    for number, origin in enumerate(pairs.origins):
        grow_tree(graph, passable, closed, origin, search)
        for pair in range(pairs.first[number], pairs.first[number + 1]):
            old_arcs = old.first_arc[old.first_path[pair + 1]] - old.first_arc[old.first_path[pair]]
            if first_arc[count] + old_arcs + len(passable) > len(arcs):
                arcs = np.concatenate((arcs, np.empty(len(arcs) // 2 + old_arcs + len(passable), np.int32)))

            cheapest = -1
            least_cost = np.inf
            unplaced = pairs.trips[pair]
            for path in range(old.first_path[pair], old.first_path[pair + 1]):
                # The path is copied to the end while it is priced, and stays there only if `count` moves on.
                end = first_arc[count]
                cost = 0.0
                for at in range(old.first_arc[path], old.first_arc[path + 1]):
                    cost += open_cost[old.arcs[at]]
                    arcs[end] = old.arcs[at]
                    end += 1
                if old.trips[path] > 0 and cost < np.inf:
                    if cost < least_cost:
                        cheapest = count
                        least_cost = cost
                    trips[count] = old.trips[path]
                    unplaced -= trips[count]
                    count += 1
                    first_arc[count] = end

            node = pairs.destinations[pair]
            shortest = search.distance[node]
            if shortest < least_cost * (1 - _ROUNDING):
                end = first_arc[count]
                while node != origin:
                    arcs[end] = search.via[node]
                    node = tail[search.via[node]]
                    end += 1
                cheapest = count
                count += 1
                first_arc[count] = end
            if cheapest >= 0:
                least_total += pairs.trips[pair] * shortest
                if unplaced > _ROUNDING * 100 * pairs.trips[pair]:
                    trips[cheapest] += unplaced
            first_path[pair + 1] = count
    return Paths(first_path, trips[:count], first_arc[: count + 1], arcs[: first_arc[count]]), least_total


@kernel
def add_flows(paths: Paths, flows: FloatArray) -> None:
    """Add each path's trips to its arcs."""
    for path in range(len(paths.trips)):
        for at in range(paths.first_arc[path], paths.first_arc[path + 1]):
            flows[paths.arcs[at]] += paths.trips[path]


@kernel
def path_totals(paths: Paths, values: FloatArray) -> FloatArray:
    """Return for each path the sum of its arcs' values."""
    totals = np.empty(len(paths.trips))
    for path in range(len(totals)):
        totals[path] = _total(values, paths.arcs, paths.first_arc[path], paths.first_arc[path + 1])
    return totals


@kernel
def balance(curves: Curves, loads: Loads, paths: Paths, chosen: IntArray) -> FloatArray:
    """Move trips of each chosen pair to its cheapest path, and return what each paid above that path before."""
    first_path, trips, first_arc, arcs = paths
    flow, cost, slope = loads
    excess = np.zeros(len(chosen))
    # For each arc: -1 if only the dearer path has it, 1 if only the cheapest, and 0 if both or neither.
    side = np.zeros(len(flow), np.int8)
    differing = np.empty(len(flow), np.int32)
    for row, pair in enumerate(chosen):
        cheapest = -1
        least_cost = np.inf
        paid = 0.0
        pair_trips = 0.0
        for path in range(first_path[pair], first_path[pair + 1]):
            path_cost = _total(cost, arcs, first_arc[path], first_arc[path + 1])
            paid += trips[path] * path_cost
            pair_trips += trips[path]
            if path_cost < least_cost:
                cheapest = path
                least_cost = path_cost
        excess[row] = paid - pair_trips * least_cost
        if excess[row] <= _ROUNDING * paid:
            continue

        for path in range(first_path[pair], first_path[pair + 1]):
            if path == cheapest or trips[path] <= 0:
                continue
            for at in range(first_arc[cheapest], first_arc[cheapest + 1]):
                side[arcs[at]] += 1
            for at in range(first_arc[path], first_arc[path + 1]):
                side[arcs[at]] -= 1
            count = 0
            saving = 0.0
            steepness = 0.0
            for own in (cheapest, path):
                for at in range(first_arc[own], first_arc[own + 1]):
                    arc = arcs[at]
                    if side[arc]:
                        differing[count] = arc
                        count += 1
                        saving -= side[arc] * cost[arc]
                        steepness += slope[arc]
            if saving > 0:
                # Newton's step makes both costs equal if the curves are straight. An empty arc's curve is flat at
                # first, so the step can go much too far, and is then halved until it does not.
                moved = trips[path] if saving >= steepness * trips[path] else saving / steepness
                change = moved
                for halvings in range(_MOST_HALVINGS + 1):
                    overshoot = 0.0
                    for at in range(count):
                        arc = differing[at]
                        set_flow(curves, loads, arc, flow[arc] + side[arc] * change)
                        overshoot += side[arc] * cost[arc]
                    if overshoot <= saving / 2 + _ROUNDING * least_cost or halvings == _MOST_HALVINGS:
                        break
                    moved /= 2
                    change = -moved
                trips[path] -= moved
                trips[cheapest] += moved
            for at in range(count):
                side[differing[at]] = 0
    return excess
