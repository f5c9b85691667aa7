"""The two largest components while edges are removed, found by adding the edges back in reverse."""

from dataclasses import dataclass

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import kernel
from cutset.graphs.reach import components
from cutset.graphs.union_find import leaders_by_size, merge


@kernel
def _two_largest(size: int, edges: IntArray, order: IntArray, present: BoolArray) -> IntArray:
    """Return the sizes of the two largest components after 0, 1, 2 and more removals (Newman and Ziff 2000)."""
    parent = np.arange(size)
    members = np.ones(size, np.int64)
    # How many components there are of each size. Two of size 0 end the search for the second largest.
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
        larger, smaller = leaders_by_size(parent, members, edges[edge, 0], edges[edge, 1])
        if larger == smaller or not present[edge]:
            continue
        joined = members[larger] + members[smaller]
        takes_largest = members[larger] == largest
        of_size[members[larger]] -= 1
        of_size[members[smaller]] -= 1
        of_size[joined] += 1
        merge(parent, members, larger, smaller)
        if not takes_largest:
            second = max(second, min(joined, largest))
        largest = max(largest, joined)
        # The second may have been swallowed. It can have the size of the largest only if there are two of that size.
        while of_size[second] < (2 if second == largest else 1):
            second -= 1
    found[0, 0] = largest
    found[0, 1] = second
    return found


@dataclass(frozen=True)
class Collapse:
    """How a graph falls apart in one order of removal."""

    order: IntArray
    sizes: IntArray
    """The largest and the second largest component, after 0, 1, 2 and more removals."""
    critical: int
    """The removals up to and including the key edge."""

    @property
    def key_edge(self) -> int:
        """Return the edge whose removal breaks the graph up."""
        return int(self.order[self.critical - 1])


class Percolation:
    """A graph whose edges are removed in one order after another."""

    def __init__(self, size: int, edges: IntArray) -> None:
        self.size = size
        self._edges = np.ascontiguousarray(edges)
        part = components(size, *edges.T)
        self._all = np.ones(len(edges), dtype=bool)
        self._in_largest = part[edges[:, 0]] == np.bincount(part).argmax()

    def by_score(self, scores: FloatArray) -> Collapse:
        """Return the collapse when the highest score goes first. Equal scores go in order of row."""
        return self.in_order(np.argsort(-scores, kind="stable"))

    def in_order(self, order: IntArray) -> Collapse:
        """Return the collapse when the edges go in this order.

        The critical removal is the one after which the second component is at its largest, and then nearest to the
        first.

        The plain gap between the two will not do: it is smallest at the end, when only single nodes are left. Parts
        that were separate from the start have no say.
        """
        sizes = _two_largest(self.size, self._edges, order, self._all)
        main_part = sizes
        if not self._in_largest.all():
            main_part = _two_largest(self.size, self._edges, order, self._in_largest)
        largest, second = main_part[1:].T
        splits = (main_part[1:] != main_part[:-1]).any(axis=1)
        # One number that orders the removals by the second's size, and then by how small the largest is.
        merit = second * (self.size + 1) + self.size - largest
        return Collapse(order, sizes, critical=int(np.argmax(np.where(splits, merit, 0))) + 1)
