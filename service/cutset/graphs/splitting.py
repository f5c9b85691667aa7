"""The best way to split one part of a graph in two by cutting one edge, or two."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import kernel

_PLACES_PER_LOOP = 12
"""Pairs are tried among this many places, evenly spread, along one stretch of a loop."""


@dataclass(frozen=True)
class Split:
    """A cut, with the expected loss that it saves."""

    gain: float
    edges: tuple[int, ...]


def best_splits(
    size: int, edges: IntArray, cuttable: BoolArray, rates: FloatArray, weights: FloatArray, feeding_arcs: IntArray
) -> list[Split]:
    """Return the best single cut and the best pair, where they exist.

    The part's vertices are 0 to size - 1; higher ones stand for the rest of the graph, and the last is the source.
    Supply follows `feeding_arcs`. A failure, at `rates`, removes its side and loses all weight that this cuts off.
    """
    matrix = csr_array((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), shape=(size, size))
    order, parent = depth_first_order(matrix, 0, directed=False)
    position = np.argsort(order)
    child = np.where(parent[edges[:, 0]] == edges[:, 1], edges[:, 0], edges[:, 1])
    in_tree = parent[child] == edges.sum(axis=1) - child

    # Each edge outside the tree gets a random label, and a tree edge the XOR of those that span it. A bridge
    # then has 0, and two edges are a cut exactly if their labels are equal.
    label = np.where(in_tree, 0, np.random.default_rng(0).integers(1, 2**62, len(edges)))
    below = np.zeros(size, np.int64)
    count = np.ones(size, np.int64)
    np.bitwise_xor.at(below, edges.ravel(), np.repeat(label, 2))
    _fold_up(order[:0:-1].astype(np.int64), parent.astype(np.int64), below, count)
    label[in_tree] = below[child[in_tree]]
    # An edge's subtree is a range of the order. The side of a pair is what lies in exactly one of its ranges.
    ranges = np.column_stack([position[child], position[child] + count[child]])
    ranges[~in_tree] = 0

    alike: dict[int, list[int]] = {}
    for edge in np.flatnonzero(cuttable)[np.argsort(ranges[cuttable, 0], kind="stable")].tolist():
        alike.setdefault(int(label[edge]), []).append(edge)
    singles = [(edge,) for edge in alike.pop(0, [])]
    pairs = [pair for stretch in alike.values() for pair in combinations(_spread(stretch), 2)]
    by_tail = feeding_arcs[np.argsort(feeding_arcs[:, 0], kind="stable")]
    first = np.searchsorted(by_tail[:, 0], np.arange(len(weights) + 1))
    head = np.ascontiguousarray(by_tail[:, 1])
    found = []
    for cuts in (singles, pairs):
        if cuts:
            sides = np.zeros((len(cuts), 4), np.int64)
            sides[:, : 2 * len(cuts[0])] = ranges[np.array(cuts)].reshape(len(cuts), -1)
            gains = _gains(first, head, position, rates, weights, sides)
            found.append(Split(float(gains.max()), cuts[int(gains.argmax())]))
    return found


def _spread(stretch: list[int]) -> list[int]:
    """Return evenly spread edges of a stretch."""
    positions = np.linspace(0, len(stretch) - 1, _PLACES_PER_LOOP).round().astype(int)
    return [stretch[at] for at in np.unique(positions)]


@kernel
def _fold_up(upward: IntArray, parent: IntArray, labels: IntArray, counts: IntArray) -> None:
    """Add each vertex's label, by XOR, and its count to those of its parent, from the leaves up."""
    for vertex in upward:
        labels[parent[vertex]] ^= labels[vertex]
        counts[parent[vertex]] += counts[vertex]


@kernel
def _gains(
    first: IntArray, head: IntArray, position: IntArray, rates: FloatArray, weights: FloatArray, sides: IntArray
) -> FloatArray:
    """Return each cut's gain: over both sides, the side's rate times the weight that stays supplied when it fails."""
    size = len(position)
    source = len(weights) - 1
    gains = np.zeros(len(sides))
    seen = np.zeros(len(weights), np.int64)
    queue = np.empty(len(weights), np.int64)
    search = 0
    for row in range(len(sides)):
        first_start, first_stop, second_start, second_stop = sides[row]
        for failing in (False, True):
            search += 1
            rate = 0.0
            for vertex in range(size):
                in_first = first_start <= position[vertex] < first_stop
                in_second = second_start <= position[vertex] < second_stop
                if (in_first != in_second) == failing:
                    seen[vertex] = search
                    rate += rates[vertex]
            if rate <= 0:
                continue
            # The failing side is marked as seen, so a search from the source goes round it.
            queue[0] = source
            seen[source] = search
            taken = 0
            count = 1
            while taken < count:
                for other in head[first[queue[taken]] : first[queue[taken] + 1]]:
                    if seen[other] != search:
                        queue[count] = other
                        seen[other] = search
                        gains[row] += rate * weights[other]
                        count += 1
                taken += 1
    return gains
