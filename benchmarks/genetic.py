"""The genetic algorithm of Li 2008, appendix A, as a baseline. Its fitness is compiled, as our search is."""

import time

import numpy as np

from cutset.graphs.compiled import kernel
from cutset.graphs.simple import SimpleGraph, arcs
from cutset.graphs.zoning import FIXED, zoning_cost
from cutset_loaders.network import BoolArray, FloatArray, IntArray

POPULATION, CROSSOVER = 50, 0.8


@kernel
def _flood(first: IntArray, head: IntArray, passable: BoolArray, label: IntArray, start: int, value: int) -> None:
    stack = [start]
    label[start] = value
    while stack:
        node = stack.pop()
        for arc in range(first[node], first[node + 1]):
            if passable[arc] and label[head[arc]] == -2:
                label[head[arc]] = value
                stack.append(head[arc])


@kernel
def decode(first: IntArray, head: IntArray, edge: IntArray, fixed: BoolArray, is_cut: BoolArray) -> IntArray:
    """Zones are what the uncut links join. Each then takes whatever its closure cuts off."""
    zone, uncut = np.where(fixed, FIXED, -2), ~is_cut[edge]
    zones = 0
    for node in range(len(zone)):
        if zone[node] == -2:
            _flood(first, head, uncut, zone, node, zones)
            zones += 1
    # One depth-first pass over the graph of zones, from the fixed nodes as one root, finds every cut-off.
    vertex = np.where(fixed, zones, zone)
    waiting, after = np.full(zones + 1, -1), np.empty(len(head), np.int64)
    for node in range(len(zone)):
        for arc in range(first[node], first[node + 1]):
            if vertex[head[arc]] != vertex[node]:
                after[arc], waiting[vertex[node]] = waiting[vertex[node]], arc
    entered, low, parent = np.full(zones + 1, -1), np.zeros(zones + 1, np.int64), np.full(zones + 1, zones)
    order, stack = [zones], [zones]
    entered[zones] = 0
    while stack:
        here = stack[-1]
        if waiting[here] < 0:
            stack.pop()
            low[parent[here]] = min(low[parent[here]], low[here])
            continue
        other, waiting[here] = vertex[head[waiting[here]]], after[waiting[here]]
        if entered[other] < 0:
            entered[other] = low[other] = len(order)
            parent[other] = here
            order.append(other)
            stack.append(other)
        else:
            low[here] = min(low[here], entered[other])
    owner = np.arange(zones + 1)
    for here in order[1:]:
        above = parent[here]
        if above != zones and (owner[above] != above or low[here] >= entered[above]):
            owner[here] = owner[above]
    return np.where(fixed, FIXED, owner[vertex])


@kernel
def _cost(zone: IntArray, edges: IntArray, weights: FloatArray, target: float, edge_cost: float) -> float:
    used, loads = np.bincount(zone + 1)[1:] > 0, np.bincount(zone + 1, weights)[1:]
    return float(np.abs(loads[used] - target).sum() + edge_cost * (zone[edges[:, 0]] != zone[edges[:, 1]]).sum())


def evolve(
    edges: IntArray, weights: FloatArray, fixed: BoolArray, target: float, edge_cost: float, limit_s: float
) -> IntArray:
    """One bit a link between segments; tournaments, one-point crossover, mutation, and the best kept."""
    links = SimpleGraph(len(weights), edges).edges
    graph, random = (*arcs(len(weights), links), fixed), np.random.default_rng(0)

    def fitness(bits: BoolArray) -> float:
        return _cost(decode(*graph, bits), edges, weights, target, edge_cost)

    genes = random.random((POPULATION, len(links))) < np.geomspace(0.002, 0.5, POPULATION)[:, None]
    costs = np.array([fitness(bits) for bits in genes])
    deadline = time.perf_counter() + limit_s
    while time.perf_counter() < deadline:
        rivals = random.integers(POPULATION, size=(2, 2, POPULATION))
        mothers, fathers = np.where(costs[rivals[0]] < costs[rivals[1]], rivals[0], rivals[1])
        points = np.where(random.random(POPULATION) < CROSSOVER, random.integers(len(links), size=POPULATION), 0)
        children = np.where(np.arange(len(links)) < points[:, None], genes[mothers], genes[fathers])
        children[np.arange(POPULATION), random.integers(len(links), size=POPULATION)] ^= True
        children[0] = genes[costs.argmin()]
        genes, costs = children, np.array([fitness(bits) for bits in children])
    return decode(*graph, genes[costs.argmin()])


def bundled(zone: IntArray, edges: IntArray, weights: FloatArray, target: float, edge_cost: float) -> float:
    """The cost once small zones are packed together, which one bit a link cannot express.

    It does not check that the packed zones cut nothing off, so it flatters the baseline.
    """
    inside = zone != FIXED
    labels = np.unique(zone[inside], return_inverse=True)[1]
    sizes = np.bincount(labels, weights[inside])
    loads, bin_of = np.zeros(max(1, round(sizes.sum() / target))), np.zeros(len(sizes), dtype=np.int64)
    for label in np.argsort(-sizes):
        bin_of[label] = loads.argmin()
        loads[bin_of[label]] += sizes[label]
    packed = zone.copy()
    packed[inside] = bin_of[labels]
    return zoning_cost(packed, edges, weights, target, edge_cost)
