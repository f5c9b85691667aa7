"""The two largest components while edges are removed, found by adding the edges back in reverse."""

from dataclasses import dataclass

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import inlined, kernel
from cutset.graphs.reach import components


@inlined
def _root(parent: IntArray, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def _two_largest(size: int, edges: IntArray, order: IntArray, present: BoolArray) -> IntArray:
    parent = np.arange(size)
    members = np.ones(size, np.int64)
    of_size = np.zeros(size + 1, np.int64)
    of_size[0] = 2
    of_size[1] = size
    found = np.empty((len(order) + 1, 2), np.int64)
    largest = 1
    second = min(size - 1, 1)
    for step in range(len(order), 0, -1):
        found[step, 0] = largest
        found[step, 1] = second
        edge = order[step - 1]
        a = _root(parent, edges[edge, 0])
        b = _root(parent, edges[edge, 1])
        if a == b or not present[edge]:
            continue
        if members[a] < members[b]:
            a, b = b, a
        joined = members[a] + members[b]
        takes_largest = members[a] == largest
        of_size[members[a]] -= 1
        of_size[members[b]] -= 1
        of_size[joined] += 1
        parent[b] = a
        members[a] = joined
        if not takes_largest:
            second = max(second, min(joined, largest))
        largest = max(largest, joined)
        while of_size[second] < 1 + (second == largest):
            second -= 1
    found[0, 0] = largest
    found[0, 1] = second
    return found


@dataclass(frozen=True)
class Collapse:
    order: IntArray
    sizes: IntArray
    """The largest and the second largest component, after 0, 1, 2 and more removals."""
    critical: int
    """The removals up to and including the key edge."""

    @property
    def key_edge(self) -> int:
        return int(self.order[self.critical - 1])


class Percolation:
    def __init__(self, size: int, edges: IntArray) -> None:
        self.size = size
        self._edges = np.ascontiguousarray(edges)
        part = components(size, *edges.T)
        self._all = np.ones(len(edges), dtype=bool)
        self._in_largest = part[edges[:, 0]] == np.bincount(part).argmax()

    def by_score(self, scores: FloatArray) -> Collapse:
        """The highest score goes first; equal ones go in order of row."""
        return self.in_order(np.argsort(-scores, kind="stable"))

    def in_order(self, order: IntArray) -> Collapse:
        """The critical removal makes the second component its largest, and then the nearest to the first.

        The plain gap between the two will not do: it is smallest at the end, when only single nodes are left.
        Parts that were separate from the start have no say.
        """
        sizes = own = _two_largest(self.size, self._edges, order, self._all)
        if not self._in_largest.all():
            own = _two_largest(self.size, self._edges, order, self._in_largest)
        largest, second = own[1:].T
        splits = (own[1:] != own[:-1]).any(axis=1)
        return Collapse(order, sizes, int(np.argmax(splits * (second * (self.size + 1) + self.size - largest))) + 1)
