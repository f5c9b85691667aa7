"""What is lost when small sets of nodes are removed, searching only around each set."""

import numpy as np

from cutset.graphs.compiled import kernel
from cutset.graphs.reach import Reach
from cutset_loaders.network import FloatArray, IntArray


def lost_weights(graph: Reach, weights: FloatArray, sets: IntArray) -> FloatArray:
    """For each row of `sets`, the weight of the nodes that had a source and are removed or cut off.

    Edges must be two-way.
    """
    first_arc, heads = graph.first_arc.astype(np.int64), graph.heads.astype(np.int64)
    return _lost_weights(first_arc, heads, np.array(weights, dtype=float), np.array(sets, dtype=np.int64, order="C"))


@kernel
def _tree(first_arc: IntArray, heads: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """A breadth-first tree from the root: parents, and each subtree as a range of positions."""
    root = len(first_arc) - 2
    parent, order = np.full(root + 1, -1), np.full(root + 1, root)
    count = 1
    for at in range(root + 1):
        if at < count:
            for other in heads[first_arc[order[at]] : first_arc[order[at] + 1]]:
                if parent[other] < 0:
                    parent[other], order[count] = order[at], other
                    count += 1
    size, start, filled = (np.ones(root + 1, np.int64), np.zeros(root + 1, np.int64), np.ones(root + 1, np.int64))
    for node in order[1:count][::-1]:
        size[parent[node]] += size[node]
    for node in order[1:count]:
        start[node] = start[parent[node]] + filled[parent[node]]
        filled[parent[node]] += size[node]
    return parent, start, start + size


@kernel
def _lost_weights(first_arc: IntArray, heads: IntArray, weights: FloatArray, sets: IntArray) -> FloatArray:
    parent, start, stop = _tree(first_arc, heads)
    lost = np.zeros(len(sets))
    seen_in, queue = np.zeros(len(parent), np.int64), np.empty(len(parent), np.int64)
    search = 0
    for row in range(len(sets)):
        removed = sets[row][parent[sets[row]] >= 0]
        search += 1
        first_search = search
        for node in removed:
            lost[row] += weights[node] if seen_in[node] != search else 0.0
            seen_in[node] = search
        # Only what hangs below a removed node can be cut off. It is safe once it meets anything that does not.
        for node in removed:
            for child in heads[first_arc[node] : first_arc[node + 1]]:
                if parent[child] != node or seen_in[child] >= first_search:
                    continue
                search += 1
                queue[0], seen_in[child] = child, search
                taken, count, weight, safe = 0, 1, 0.0, False
                while taken < count and not safe:
                    here = queue[taken]
                    taken += 1
                    weight += weights[here]
                    for other in heads[first_arc[here] : first_arc[here + 1]]:
                        if seen_in[other] in (first_search, search):
                            continue
                        below = False
                        for top in removed:
                            below |= start[top] <= start[other] < stop[top]
                        # An earlier search that this one can meet must have ended safe.
                        if not below or seen_in[other] > first_search:
                            safe = True
                            break
                        queue[count], seen_in[other] = other, search
                        count += 1
                lost[row] += 0.0 if safe else weight
    return lost
