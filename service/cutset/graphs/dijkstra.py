"""Dijkstra's search, in a form that can start from any frontier and so repair a tree after a change."""

from typing import NamedTuple

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import inlined, kernel
from cutset.graphs.heap import drop_least, push

NO_TARGET = -1


class Arcs(NamedTuple):
    """Directed arcs, grouped by the node at which they are listed."""

    first: IntArray
    """The arcs of node n are those from first[n] up to first[n + 1]."""
    far_node: IntArray
    cost: FloatArray
    link: IntArray
    """The link that each arc belongs to. Closing a link closes all its arcs."""


class Search(NamedTuple):
    """The arrays that a search fills. One thread uses them again and again."""

    distance: FloatArray
    via: IntArray
    """The last link on the way to each node."""
    order: IntArray
    """The nodes in the order in which the latest search settled them."""
    heap_keys: FloatArray
    heap_nodes: IntArray


@kernel
def new_search(arcs: Arcs) -> Search:
    """Return the arrays for searching these arcs, with no node reached."""
    size = len(arcs.first) - 1
    room = len(arcs.far_node) + size + 1
    order = np.zeros(size, np.int64)
    return Search(np.full(size, np.inf), np.full(size, -1), order, np.zeros(room), np.zeros(room, np.int64))


@kernel
def settle(
    arcs: Arcs, passable: BoolArray, closed: BoolArray, origin: int, search: Search, waiting: int, target: int
) -> int:
    """Run Dijkstra's loop from the `waiting` entries of the heap, and return how many nodes it settled.

    A path may end at a node that is not passable, but leaves it only if it is the origin. From the target on the
    loop only empties the heap, so that the settled nodes are all those that it has touched.
    """
    first, head, cost, link = arcs
    distance, via, order, keys, nodes = search
    settled = 0
    is_over = False
    while waiting:
        so_far = keys[0]
        node = nodes[0]
        waiting = drop_least(keys, nodes, waiting)
        if so_far > distance[node]:
            continue  # A shorter way to this node has been found since it was queued.
        order[settled] = node
        settled += 1
        is_over = is_over or node == target
        if not is_over and (passable[node] or node == origin):
            for arc in range(first[node], first[node + 1]):
                further = so_far + cost[arc]
                if further < distance[head[arc]] and not closed[link[arc]]:
                    distance[head[arc]] = further
                    via[head[arc]] = link[arc]
                    waiting = push(keys, nodes, waiting, further, head[arc])
    return settled


@inlined
def enqueue(search: Search, waiting: int, node: int, distance: float) -> int:
    """Give a node a distance and put it on the heap. Return the heap's new size."""
    search.distance[node] = distance
    return push(search.heap_keys, search.heap_nodes, waiting, distance, node)


@kernel
def grow_tree(arcs: Arcs, passable: BoolArray, closed: BoolArray, origin: int, search: Search) -> int:
    """Fill `search` with the shortest paths from the origin, and return how many nodes they reach."""
    search.distance[:] = np.inf
    waiting = enqueue(search, 0, origin, 0.0)
    return settle(arcs, passable, closed, origin, search, waiting, NO_TARGET)
