"""The shortest way on to the source that avoids some nodes, guided by the shortest-path tree."""

from typing import NamedTuple

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.graphs import dijkstra
from cutset.graphs.compiled import inlined, kernel
from cutset.graphs.heap import drop_least, push

SOURCE = 0
NO_WAY = -1
OVER_LIMIT = -2


class Tree(NamedTuple):
    """A graph's arcs, and its shortest paths to node 0."""

    first: IntArray
    tail: IntArray
    head: IntArray
    edge: IntArray
    length: FloatArray
    distance: FloatArray
    up: IntArray
    """The arc by which each node's shortest path leaves it."""
    bound: FloatArray
    """For each arc, the shortest way to the source that starts with it and does not return; inf if none."""


class Scratch(NamedTuple):
    """Marks hold the number of the search that set them, so that nothing needs clearing."""

    blocked: IntArray
    tainted: IntArray
    """The node's tree path runs into something blocked."""
    seen: IntArray
    cost: FloatArray
    came_by: IntArray
    keys: FloatArray
    values: IntArray


@kernel
def new_scratch(tree: Tree) -> Scratch:
    """Return the working arrays for searches in this tree's graph."""
    size = len(tree.distance)
    room = len(tree.head) + 1
    marks = np.zeros((4, size), np.int64)
    return Scratch(marks[0], marks[1], marks[2], np.zeros(size), marks[3], np.zeros(room), np.zeros(room, np.int64))


@inlined
def _tree_path_is_free(tree: Tree, scratch: Scratch, node: int, mark: int, barred_edge: int) -> bool:
    """Return whether a node's shortest path reaches the source without a blocked node or the barred edge."""
    at = node
    while at != SOURCE and scratch.tainted[at] != mark and tree.edge[tree.up[at]] != barred_edge:
        at = tree.head[tree.up[at]]
    if at == SOURCE:
        return True
    # Remember the answer for every node on the way, so that no later walk repeats this one.
    while node != at:
        scratch.tainted[node] = mark
        node = tree.head[tree.up[node]]
    return False


@inlined
def block(scratch: Scratch, node: int, mark: int) -> None:
    """Keep the search with this mark away from a node."""
    scratch.blocked[node] = mark
    scratch.tainted[node] = mark


@inlined
def find_way(tree: Tree, scratch: Scratch, start: int, mark: int, barred_edge: int, limit: float) -> tuple[int, float]:
    """Return the first node that A* meets whose tree path is free, and the length of the whole way through it.

    `came_by` leads from that node back to `start`. With OVER_LIMIT, the length is a lower bound.
    """
    scratch.seen[start] = mark
    scratch.cost[start] = 0.0
    count = push(scratch.keys, scratch.values, 0, tree.distance[start], start)
    while count:
        length = scratch.keys[0]
        node = scratch.values[0]
        count = drop_least(scratch.keys, scratch.values, count)
        if scratch.blocked[node] == mark:
            continue
        if _tree_path_is_free(tree, scratch, node, mark, barred_edge):
            return node, length
        if length > limit:
            return OVER_LIMIT, length
        scratch.blocked[node] = mark
        for arc in range(tree.first[node], tree.first[node + 1]):
            other = tree.head[arc]
            cost = scratch.cost[node] + tree.length[arc]
            if scratch.blocked[other] == mark or tree.edge[arc] == barred_edge or tree.bound[arc] == np.inf:
                continue
            if scratch.seen[other] != mark or cost < scratch.cost[other]:
                scratch.seen[other] = mark
                scratch.cost[other] = cost
                scratch.came_by[other] = arc
                count = push(scratch.keys, scratch.values, count, cost + tree.distance[other], other)
    return NO_WAY, np.inf


@kernel
def grow_tree(first: IntArray, tail: IntArray, head: IntArray, edge: IntArray, length: FloatArray) -> Tree:
    """Return the shortest paths to the source, and each arc's bound. The graph must be connected."""
    size = len(first) - 1
    graph = dijkstra.Arcs(first, head, length, edge)
    search = dijkstra.new_search(graph)
    dijkstra.grow_tree(graph, np.ones(size, np.bool_), np.zeros(len(edge), np.bool_), SOURCE, search)
    tree = Tree(first, tail, head, edge, length, search.distance, np.full(size, -1), np.zeros(len(head)))
    for arc in range(len(head)):
        if edge[arc] == search.via[tail[arc]]:
            tree.up[tail[arc]] = arc
    # Each arc's search has the arc's number plus one as its mark, and may not return to the arc's tail.
    scratch = new_scratch(tree)
    for arc in range(len(head)):
        if tail[arc] == SOURCE or tail[arc] == head[arc]:
            tree.bound[arc] = np.inf
        else:
            block(scratch, tail[arc], arc + 1)
            _, rest = find_way(tree, scratch, head[arc], arc + 1, -1, np.inf)
            tree.bound[arc] = length[arc] + rest
    return tree
