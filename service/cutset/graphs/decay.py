"""How supply decays as edges are removed in order. It adds them back in reverse, which needs no restart."""

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import kernel
from cutset.graphs.dijkstra import NO_TARGET, Arcs, enqueue, new_search, settle
from cutset.graphs.simple import LEAST_LENGTH, arcs
from cutset.graphs.union_find import leaders_by_size, merge

_NO_ORIGIN = -1


def decay_curves(
    edges: IntArray, lengths: FloatArray, sources: BoolArray, targets: BoolArray, removals: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Return two curves over 0, 1, 2 and more removals.

    The first is the size of the largest component that has a source and a target. The second is the efficiency: the
    mean over the targets of 1 / distance to the nearest source.
    """
    is_removed = np.zeros(len(edges), dtype=bool)
    is_removed[removals] = True
    put_back = removals[::-1].copy()
    additions = np.concatenate([np.flatnonzero(~is_removed), put_back])
    sizes = _largest_supplied_sizes(np.ascontiguousarray(edges[additions]), sources.copy(), targets.copy())
    first, head, edge = arcs(len(sources), edges)
    graph = Arcs(first, head, lengths[edge].astype(float), edge)
    ends = np.ascontiguousarray(edges[put_back])
    closeness = _closeness_sums(graph, is_removed, put_back, ends, sources.copy(), targets.copy())
    return sizes[::-1][: len(removals) + 1], closeness[::-1] / targets.sum()


@kernel
def _largest_supplied_sizes(additions: IntArray, has_source: BoolArray, has_target: BoolArray) -> FloatArray:
    """Return the size of the largest component with a source and a target, after each edge is added."""
    parent = np.arange(len(has_source))
    members = np.ones(len(has_source), np.int64)
    largest = np.zeros(len(additions) + 1)
    for step in range(len(additions)):
        larger, smaller = leaders_by_size(parent, members, additions[step, 0], additions[step, 1])
        if larger != smaller:
            merge(parent, members, larger, smaller)
            has_source[larger] |= has_source[smaller]
            has_target[larger] |= has_target[smaller]
        largest[step + 1] = largest[step]
        if has_source[larger] and has_target[larger]:
            largest[step + 1] = max(largest[step], members[larger])
    return largest


@kernel
def _closeness_sums(
    graph: Arcs, closed: BoolArray, additions: IntArray, ends: IntArray, sources: BoolArray, targets: BoolArray
) -> FloatArray:
    """Return the sum over the targets of 1 / distance, before any edge is added and after each."""
    search = new_search(graph)
    passable = np.ones(len(sources), np.bool_)
    closeness = np.zeros(len(sources))
    sums = np.zeros(len(additions) + 1)
    total = 0.0
    waiting = 0
    for source in np.flatnonzero(sources):
        waiting = enqueue(search, waiting, int(source), 0.0)
    for step in range(len(additions) + 1):
        if step:
            # Distances only fall, so a search from the new edge's ends meets only the nodes that gain by it.
            closed[additions[step - 1]] = False
            nearer = ends[step - 1, np.argmin(search.distance[ends[step - 1]])]
            waiting = enqueue(search, 0, nearer, search.distance[nearer])
        settled = settle(graph, passable, closed, _NO_ORIGIN, search, waiting, NO_TARGET)
        for node in search.order[:settled]:
            if targets[node] and not sources[node]:
                now = 1 / max(search.distance[node], LEAST_LENGTH)
                total += now - closeness[node]
                closeness[node] = now
        sums[step] = total
    return sums
