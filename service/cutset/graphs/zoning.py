"""Splits a graph into zones of a target weight, by simulated annealing.

Removing a zone never parts another node from the fixed nodes: whatever a move would cut off moves with it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import inlined, kernel
from cutset.graphs.reach import Reach, components
from cutset.graphs.simple import arcs

FIXED = -1
_STAGES = 100
_HOTTEST = 3.0
_COLDEST = 0.1
"""Temperatures, in costs of one cut edge."""
_LEAST_EDGE_COST = 1e-3
"""As a share of the target, for the temperature where edges are nearly free."""
_FAR_MOVES = 0.1
"""The share of moves that go to any zone, and not to a neighbouring one."""
_PIECE_MOVES = 0.03
"""The share of moves that take along all that is connected to the node within its zone."""


class _Graph(NamedTuple):
    first: IntArray
    head: IntArray
    """Each node's neighbours, those nearest to a fixed node last."""
    weight: FloatArray
    free: IntArray


class _State(NamedTuple):
    zone: IntArray
    load: FloatArray


def zoning_cost(zone: IntArray, edges: IntArray, weights: FloatArray, target: float, edge_cost: float) -> float:
    """Return the sum of the zones' distances from the target weight, plus the cost of the cut edges."""
    inside = zone != FIXED
    loads = np.bincount(np.unique(zone[inside], return_inverse=True)[1], weights[inside])
    return float(np.abs(loads - target).sum() + edge_cost * (zone[edges[:, 0]] != zone[edges[:, 1]]).sum())


def find_zones(
    edges: IntArray,
    weights: FloatArray,
    fixed: BoolArray,
    target: float,
    edge_cost: float,
    *,
    moves: int,
    seed: int,
    go_on: Callable[[int, int], bool],
) -> tuple[IntArray, bool]:
    """Return each node's zone or FIXED, and whether the search ran to its end. Every node must reach a fixed one."""
    size = len(weights)
    first, head, _ = arcs(size, edges)
    nearness = Reach(size, edges, fixed).breadth_first_rank()
    head = head[np.lexsort((-nearness[head], np.repeat(np.arange(size), np.diff(first))))]
    graph = _Graph(first, head, weights.astype(float), np.flatnonzero(~fixed))
    zone, zones = _packed(edges, weights, fixed, target)
    state = _State(zone, np.bincount(zone[~fixed], weights[~fixed], zones).astype(float))
    best = zone.copy()
    best_cost = zoning_cost(zone, edges, weights, target, edge_cost)
    random = np.random.default_rng(seed)
    scale = max(edge_cost, _LEAST_EDGE_COST * target)
    for stage, heat in enumerate([*np.geomspace(_HOTTEST, _COLDEST, _STAGES - 1), 0.0]):
        if not go_on(stage, _STAGES):
            return best, False
        _anneal(graph, state, target, edge_cost, heat * scale, random.random((moves // _STAGES, 4)))
        if (cost := zoning_cost(zone, edges, weights, target, edge_cost)) < best_cost:
            best = zone.copy()
            best_cost = cost
    return best, True


def _packed(edges: IntArray, weights: FloatArray, fixed: BoolArray, target: float) -> tuple[IntArray, int]:
    """Return a first zoning and its number of zones: whole pockets, heaviest first into the lightest zone."""
    inner = edges[~fixed[edges].any(axis=1)]
    pocket = components(len(weights), inner[:, 0], inner[:, 1])
    pocket_weight = np.bincount(pocket, weights * ~fixed)
    loads = np.zeros(max(1, round(pocket_weight.sum() / target)))
    zone_of = np.zeros(len(pocket_weight), np.int64)
    for heaviest in np.argsort(-pocket_weight, kind="stable"):
        zone_of[heaviest] = loads.argmin()
        loads[zone_of[heaviest]] += pocket_weight[heaviest]
    return np.where(fixed, FIXED, zone_of[pocket]), len(loads)


@inlined
def _gather(
    graph: _Graph, zone: IntArray, into: int, moved: IntArray, count: int, seen: IntArray, mark: int, stack: IntArray
) -> tuple[int, int]:
    """Add to `moved` whatever zone `into` would cut off with them, and return their number and the last mark used.

    Moved nodes keep `mark` in `seen`. Each search for a fixed node marks its nodes with a higher number.
    """
    search = mark
    for at in range(count):
        for start in graph.head[graph.first[moved[at]] : graph.first[moved[at] + 1]]:
            if zone[start] == FIXED or zone[start] == into or seen[start] >= mark:
                continue
            search += 1
            stack[0] = start
            seen[start] = search
            moved[count] = start
            depth = 1
            found = 1
            safe = False
            while depth and not safe:
                depth -= 1
                node = stack[depth]
                for other in graph.head[graph.first[node] : graph.first[node + 1]]:
                    # An earlier search whose nodes were not moved ended safe.
                    if zone[other] == FIXED or mark < seen[other] < search:
                        safe = True
                    elif zone[other] != into and seen[other] < mark:
                        stack[depth] = other
                        seen[other] = search
                        moved[count + found] = other
                        depth += 1
                        found += 1
            if not safe:
                seen[moved[count : count + found]] = mark
                count += found
    return count, search


@kernel
def _anneal(graph: _Graph, state: _State, target: float, edge_cost: float, heat: float, draws: FloatArray) -> None:
    """Try one move for each row of four uniform draws, and keep it by the Metropolis rule at this heat."""
    zone, load = state
    size = len(zone)
    zones = len(load)
    moved = np.empty(size, np.int64)
    stack = np.empty(size, np.int64)
    seen = np.zeros(size, np.int64)
    load_change = np.zeros(zones)
    mark = 0
    for draw in draws:
        # The low digits of a draw are as good as another draw, which halves the random numbers needed.
        node_draw, neighbour_draw, kind_draw, acceptance_draw = draw
        takes_whole_piece = (kind_draw * 1e3) % 1 < _PIECE_MOVES
        node = graph.free[int(node_draw * len(graph.free))]
        around = graph.head[graph.first[node] : graph.first[node + 1]]
        # A node leaves only across a border, so that it keeps its supply when its old zone is shut.
        home = zone[node]
        into = zone[around[int(neighbour_draw * len(around))]]
        if into == home:
            continue
        if into == FIXED or kind_draw < _FAR_MOVES:
            into = int(neighbour_draw * 1e6) % zones
            if into == home:
                continue
        mark += 1
        moved[0] = node
        seen[node] = mark
        count = 1
        taken = 0
        while taken < count and takes_whole_piece:
            for other in graph.head[graph.first[moved[taken]] : graph.first[moved[taken] + 1]]:
                if zone[other] == home and seen[other] != mark:
                    moved[count] = other
                    seen[other] = mark
                    count += 1
            taken += 1
        count, last_search = _gather(graph, zone, into, moved, count, seen, mark, stack)

        # An edge between two moved nodes is met from both ends, so each meeting counts half.
        load_change[:] = 0.0
        cut = 0.0
        for one in moved[:count]:
            load_change[zone[one]] -= graph.weight[one]
            load_change[into] += graph.weight[one]
            for other in graph.head[graph.first[one] : graph.first[one + 1]]:
                if seen[other] == mark:
                    cut -= 0.5 * (zone[other] != zone[one])
                else:
                    cut += int(zone[other] != into) - int(zone[other] != zone[one])
        change = edge_cost * cut
        for z in range(zones):
            if load_change[z]:
                # An empty zone counts as wholly off target, which draws nodes into it.
                change += abs(load[z] + load_change[z] - target) - abs(load[z] - target)
        if change <= -heat * np.log(1 - acceptance_draw):
            zone[moved[:count]] = into
            load += load_change
        mark = last_search
