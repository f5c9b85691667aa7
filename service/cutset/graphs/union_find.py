"""Disjoint sets in two arrays, for kernels: each node's parent, and the size of the set that each leader leads."""

from cutset.arrays import IntArray
from cutset.graphs.compiled import inlined


@inlined
def leader_of(parent: IntArray, node: int) -> int:
    """Return the leader of a node's set, halving the path to it on the way."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@inlined
def leaders_by_size(parent: IntArray, members: IntArray, a: int, b: int) -> tuple[int, int]:
    """Return the leaders of two nodes, that of the larger set first."""
    first = leader_of(parent, a)
    second = leader_of(parent, b)
    if members[first] < members[second]:
        return second, first
    return first, second


@inlined
def merge(parent: IntArray, members: IntArray, larger: int, smaller: int) -> None:
    """Put the set of one leader into that of another."""
    parent[smaller] = larger
    members[larger] += members[smaller]
