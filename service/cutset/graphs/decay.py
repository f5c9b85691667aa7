"""How supply decays as edges are removed in order. It adds them back in reverse, which needs no restart."""

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import kernel
from cutset.graphs.heap import drop_least, push
from cutset.graphs.simple import LEAST_LENGTH, arcs


def decay_curves(
    edges: IntArray, lengths: FloatArray, sources: BoolArray, targets: BoolArray, removals: IntArray
) -> tuple[FloatArray, FloatArray]:
    """After 0, 1, 2, ... removals: the largest component with a source and a target, and the efficiency.

    Efficiency is the mean over targets of 1 / distance to the nearest source.
    """
    present = np.ones(len(edges), dtype=bool)
    present[removals] = False
    additions = np.concatenate([np.flatnonzero(present), removals[::-1]])
    sizes = _sizes(np.ascontiguousarray(edges[additions]), sources.copy(), targets.copy())
    ends = np.ascontiguousarray(edges[removals[::-1]])
    closeness = _closeness(
        *arcs(len(sources), edges), lengths.copy(), present, removals[::-1].copy(), ends, sources.copy(), targets.copy()
    )
    return sizes[::-1][: len(removals) + 1], closeness[::-1] / targets.sum()


@kernel
def _sizes(additions: IntArray, has_source: BoolArray, has_target: BoolArray) -> FloatArray:
    leader = np.arange(len(has_source))
    members = np.ones(len(has_source))
    largest = np.zeros(len(additions) + 1)
    for step in range(len(additions)):
        a = additions[step, 0]
        b = additions[step, 1]
        while leader[a] != a:
            a = leader[a]
        while leader[b] != b:
            b = leader[b]
        if members[a] < members[b]:
            a, b = b, a
        if a != b:
            leader[b] = a
            members[a] += members[b]
            has_source[a] |= has_source[b]
            has_target[a] |= has_target[b]
        largest[step + 1] = max(largest[step], members[a] if has_source[a] and has_target[a] else 0.0)
    return largest


@kernel
def _closeness(
    first: IntArray,
    head: IntArray,
    edge: IntArray,
    lengths: FloatArray,
    present: BoolArray,
    additions: IntArray,
    ends: IntArray,
    sources: BoolArray,
    targets: BoolArray,
) -> FloatArray:
    distance = np.where(sources, 0.0, np.inf)
    room = len(head) + len(sources) + 2
    keys = np.empty(room)
    values = np.empty(room, np.int64)
    sums = np.zeros(len(additions) + 1)
    total = 0.0
    count = 0
    for source in np.flatnonzero(sources):
        count = push(keys, values, count, 0.0, int(source))
    for step in range(len(additions) + 1):
        if step:
            present[additions[step - 1]] = True
            for node in ends[step - 1]:
                count = push(keys, values, count, distance[node], node)
        while count:
            reached = keys[0]
            node = values[0]
            count = drop_least(keys, values, count)
            if reached > distance[node]:
                continue
            for arc in range(first[node], first[node + 1]):
                other = head[arc]
                further = reached + lengths[edge[arc]]
                if present[edge[arc]] and further < distance[other]:
                    if targets[other]:
                        total += 1 / max(further, LEAST_LENGTH) - 1 / max(distance[other], LEAST_LENGTH)
                    distance[other] = further
                    count = push(keys, values, count, further, other)
        sums[step] = total
    return sums
