"""What a closure loses, in a graph whose edges may feed one way and may resist being cut."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.cut_offs import Dominators
from cutset.graphs.reach import Reach, both_ways, components
from cutset.graphs.removals import lost_weights

Closure = frozenset[int]
"""The groups that are closed together."""


class FeedGraph:
    """Vertices that always share their fate are contracted into groups, and closures are sets of those.

    `feeds` and `spills` have a row for each edge, and a column for forwards and one for backwards. Supply passes an arc
    that feeds. An arc that spills cannot be cut, so whoever closes its head has to close its tail too.
    """

    def __init__(self, edges: IntArray, feeds: BoolArray, spills: BoolArray, sources: BoolArray) -> None:
        is_plain = (feeds & spills).all(axis=1)
        self.group = components(len(sources), *edges[is_plain].T)
        self.size = int(self.group.max()) + 1
        arcs = both_ways(self.group[edges])
        is_between = arcs[:, 0] != arcs[:, 1]
        self.feeding_arcs: IntArray = arcs[feeds.ravel() & is_between]
        has_source = np.bincount(self.group, sources, self.size) > 0
        self.reach = Reach(self.size, self.feeding_arcs, has_source, np.ones(len(self.feeding_arcs), dtype=bool))
        self._spilling_into: dict[int, list[int]] = defaultdict(list)
        for tail, head in arcs[spills.ravel() & is_between].tolist():
            self._spilling_into[head].append(tail)

    @cached_property
    def supplied(self) -> BoolArray:
        """Whether each group has a source with nothing closed."""
        return self.reach.reached()

    def closure(self, groups: Iterable[int]) -> Closure:
        """Return these groups, with all that can spill into them."""
        found = set(groups)
        waiting = list(found)
        while waiting:
            for tail in self._spilling_into.get(waiting.pop(), ()):
                if tail not in found:
                    found.add(tail)
                    waiting.append(tail)
        return frozenset(found)

    def vertices(self, closure: Closure) -> frozenset[int]:
        """Return the vertices of a closure's groups."""
        order, first = self._members
        return frozenset(vertex for group in closure for vertex in order[first[group] : first[group + 1]])

    @cached_property
    def _members(self) -> tuple[list[int], list[int]]:
        order = np.argsort(self.group, kind="stable")
        return order.tolist(), np.searchsorted(self.group[order], np.arange(self.size + 1)).tolist()

    def summed(self, weights: FloatArray) -> FloatArray:
        """Return each group's total of the vertices' weights, which have one column for each measure."""
        return np.column_stack([np.bincount(self.group, column, self.size) for column in weights.T]).astype(float)

    def inside(self, closures: Sequence[Closure], group_weights: FloatArray) -> FloatArray:
        """Return the summed weights of each closure's own groups."""
        members = np.fromiter((group for closure in closures for group in closure), np.int64)
        owner = np.repeat(np.arange(len(closures)), [len(closure) for closure in closures])
        sums = [np.bincount(owner, column[members], len(closures)) for column in group_weights.T]
        return np.column_stack(sums).astype(float)

    def cut_off(self, closures: Sequence[Closure], group_weights: FloatArray) -> FloatArray:
        """Return the summed weights of the groups that each closure parts from every source."""
        sums = self.dominators.sums(group_weights)[[min(closure) for closure in closures]]
        for rows, dry in self._searched(closures):
            sums[rows] = group_weights[dry].sum(axis=0)
        return sums

    def labels_lost(self, closures: Sequence[Closure], label: IntArray) -> IntArray:
        """Return how many different labels are among the supplied vertices that each closure holds or cuts off."""
        pairs = np.unique((label * self.size + self.group)[self.supplied[self.group]])
        labels, groups = np.divmod(pairs, self.size)
        is_whole = np.bincount(labels)[labels] == 1
        # A label within one group is a weight like any other. The few that span groups must count once each.
        own = np.bincount(groups[is_whole], minlength=self.size)
        per_group = own + self.dominators.sums(own[:, None].astype(float))[:, 0].astype(np.int64)
        starts = np.flatnonzero(np.diff(labels[~is_whole])) + 1
        for spanned in np.split(groups[~is_whole], starts):
            per_group[list({*spanned.tolist(), *self.dominators.of_any(spanned)})] += 1
        counts: IntArray = per_group[[min(closure) for closure in closures]]
        for rows, dry in self._searched(closures):
            dry[list(closures[rows[0]])] = True
            counts[rows] = np.count_nonzero(np.bincount(labels[dry[groups]]))
        return counts

    def lost(self, closures: Sequence[Closure], group_weights: FloatArray) -> FloatArray:
        """Return the supplied weight that each closure holds or cuts off. It suits many closures of several groups."""
        return lost_weights(self.reach, group_weights, closures)

    @cached_property
    def dominators(self) -> Dominators:
        """Which groups all the supply of each group must pass."""
        return Dominators(self.reach)

    def _searched(self, closures: Sequence[Closure]) -> Iterable[tuple[list[int], BoolArray]]:
        """Yield the rows of each closure of several groups, with the groups that it cuts off."""
        rows_of: dict[Closure, list[int]] = defaultdict(list)
        for row, closure in enumerate(closures):
            if len(closure) > 1:
                rows_of[closure].append(row)
        for closure, rows in rows_of.items():
            is_closed = np.zeros(self.size, dtype=bool)
            is_closed[list(closure)] = True
            yield rows, self.supplied & ~self.reach.reached(is_closed) & ~is_closed
