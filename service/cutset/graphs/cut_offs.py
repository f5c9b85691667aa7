"""What each node alone cuts off from the sources, in one linear pass."""

import numpy as np

from cutset.graphs.reach import Reach
from cutset_loaders.network import FloatArray


def cut_off_sums(graph: Reach, weights: FloatArray) -> FloatArray:
    """For each node, the summed weights (one row a node) of the others that lose every source without it.

    A subtree of the depth-first tree is cut off by its parent when no edge leaves it for higher up
    (Hopcroft and Tarjan 1973). Edges must be two-way.
    """
    root = graph.size
    first_arc, heads = graph.first_arc.tolist(), graph.heads.tolist()
    sources = set(heads[first_arc[root] :])
    next_arc = first_arc[:-1]
    entered, low = [-1] * root + [0], [0] * (root + 1)
    order = [root]
    cut: list[tuple[int, int, int]] = []
    stack = [root]
    while stack:
        node = stack[-1]
        if next_arc[node] < first_arc[node + 1]:
            other = heads[next_arc[node]]
            next_arc[node] += 1
            if entered[other] < 0:
                entered[other] = len(order)
                low[other] = 0 if other in sources else len(order)
                order.append(other)
                stack.append(other)
            else:
                low[node] = min(low[node], entered[other])
            continue
        stack.pop()
        if len(stack) > 1:
            parent = stack[-1]
            low[parent] = min(low[parent], low[node])
            if low[node] >= entered[parent]:
                cut.append((parent, entered[node] - 1, len(order) - 1))

    # A subtree is a run of the visiting order, so its sum is a difference of running totals.
    totals = np.vstack([np.zeros((1, weights.shape[1])), np.cumsum(weights[order[1:]], axis=0)])
    parents, starts, stops = np.array(cut, dtype=np.int64).reshape(-1, 3).T
    sums = np.zeros_like(weights)
    np.add.at(sums, parents, totals[stops] - totals[starts])
    return sums
