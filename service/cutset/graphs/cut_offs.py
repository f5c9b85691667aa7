"""What each node alone cuts off from the sources, by the dominator tree (Lengauer and Tarjan 1979)."""

from collections.abc import Iterator, Sequence

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.reach import Reach


class Dominators:
    """A node dominates another if every path from the sources to that other passes through it."""

    def __init__(self, graph: Reach) -> None:
        self._root = graph.size
        order, self._parent = _dominator_tree(graph.first_arc.tolist(), graph.heads.tolist())
        # A dominator lies on every path to its node, so any search meets it first.
        self._inward = order[:0:-1]

    def sums(self, weights: FloatArray) -> FloatArray:
        """Return for each node the summed weights (one row a node) of the others that it dominates."""
        sums = np.zeros(weights.shape)
        for column, own in enumerate(weights.T.tolist()):
            below = [0.0] * (self._root + 1)
            for node in self._inward:
                below[self._parent[node]] += below[node] + own[node]
            sums[:, column] = below[:-1]
        return sums

    @property
    def immediate(self) -> IntArray:
        """Return each node's nearest dominator: the root if no node is one, and -1 if the node is not reached."""
        return np.array(self._parent[:-1], dtype=np.int64)

    def below(self, is_marked: BoolArray) -> BoolArray:
        """Return the nodes that are marked, or that a marked node dominates."""
        found = [*is_marked.tolist(), False]
        for node in reversed(self._inward):
            found[node] |= found[self._parent[node]]
        return np.array(found[:-1], dtype=bool)

    def nearest_common(self, nodes: Sequence[int]) -> Iterator[int]:
        """Yield the nodes that are, or dominate, all of these reached ones, the nearest first."""
        others = [{node, *self.of_any(np.array([node]))} for node in nodes[1:]]
        above = nodes[0]
        while 0 <= above < self._root:
            if all(above in line for line in others):
                yield above
            above = self._parent[above]

    def of_any(self, nodes: IntArray) -> list[int]:
        """Return the nodes that dominate at least one of these."""
        found: set[int] = set()
        for node in nodes.tolist():
            above = self._parent[node]
            while 0 <= above < self._root and above not in found:
                found.add(above)
                above = self._parent[above]
        return list(found)


def _depth_first(first_arc: list[int], heads: list[int]) -> tuple[list[int], list[int], list[list[int]]]:
    """Return the nodes as a search from the root meets them; and, by those numbers, parents and predecessors."""
    root = len(first_arc) - 2
    number = [-1] * root + [0]
    order = [root]
    parents = [0]
    predecessors: list[list[int]] = [[]]
    next_arc = first_arc[:-1]
    stack = [root]
    while stack:
        node = stack[-1]
        if next_arc[node] == first_arc[node + 1]:
            stack.pop()
            continue
        other = heads[next_arc[node]]
        next_arc[node] += 1
        if number[other] < 0:
            number[other] = len(order)
            order.append(other)
            parents.append(number[node])
            predecessors.append([])
            stack.append(other)
        predecessors[number[other]].append(number[node])
    return order, parents, predecessors


def _dominator_tree(first_arc: list[int], heads: list[int]) -> tuple[list[int], list[int]]:
    """Return the reached nodes in depth-first order, and each node's immediate dominator or -1.

    igraph has this too, but importing it would cost every load more than the search does.
    """
    order, parents, predecessors = _depth_first(first_arc, heads)
    count = len(order)
    # From here on a node is its depth-first number. Its semidominator is the earliest node with a path to it that
    # passes only later ones, and the dominator follows from the semidominators along the search tree.
    semi = list(range(count))
    dominator = [0] * count
    waiting: list[list[int]] = [[] for _ in range(count)]
    # The nodes done so far form a forest, in which paths are compressed as they are walked.
    ancestor = [-1] * count
    best = list(range(count))

    def least_semi_above(node: int) -> int:
        path = []
        top = node
        while ancestor[top] >= 0 and ancestor[ancestor[top]] >= 0:
            path.append(top)
            top = ancestor[top]
        for below in reversed(path):
            if semi[best[ancestor[below]]] < semi[best[below]]:
                best[below] = best[ancestor[below]]
            ancestor[below] = ancestor[top]
        return best[node]

    for node in range(count - 1, 0, -1):
        for other in predecessors[node]:
            candidate = other if other <= node else semi[least_semi_above(other)]
            semi[node] = min(semi[node], candidate)
        waiting[semi[node]].append(node)
        parent = parents[node]
        ancestor[node] = parent
        while waiting[parent]:
            other = waiting[parent].pop()
            least = least_semi_above(other)
            dominator[other] = least if semi[least] < semi[other] else parent
    # A node whose dominator is not its semidominator shares that of the node noted for it above.
    tree = [-1] * (len(first_arc) - 1)
    for node in range(1, count):
        if dominator[node] != semi[node]:
            dominator[node] = dominator[dominator[node]]
        tree[order[node]] = order[dominator[node]]
    return order, tree


def cut_off_sums(graph: Reach, weights: FloatArray) -> FloatArray:
    """Return for each node the summed weights (one row a node) of the others that lose every source without it."""
    return Dominators(graph).sums(weights)
