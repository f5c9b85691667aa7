"""Short routes that join some nodes."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.simple import LEAST_LENGTH, SimpleGraph


def joined(links: IntArray, lengths: FloatArray, terminals: BoolArray) -> BoolArray:
    """Return the terminals and the nodes of short routes that join them in each component (Mehlhorn 1988)."""
    size = len(terminals)
    on_route = terminals.copy()
    simple = SimpleGraph(size, links)
    edges = simple.edges
    lengths = np.maximum(simple.least(lengths), LEAST_LENGTH)
    graph = csr_array((lengths, (edges[:, 0], edges[:, 1])), shape=(size, size))
    distance, towards, nearest = dijkstra(
        graph, directed=False, indices=np.flatnonzero(terminals), min_only=True, return_predecessors=True
    )
    # An edge between two terminals' territories is the middle of a route between them.
    middles = np.flatnonzero(nearest[edges[:, 0]] != nearest[edges[:, 1]])
    middles = middles[np.argsort(distance[edges[middles]].sum(axis=1) + lengths[middles], kind="stable")]
    pairs, first = np.unique(np.sort(nearest[edges[middles]], axis=1), axis=0, return_index=True)
    # The routes are sorted by length, so their positions serve as weights and name the routes that the tree keeps.
    tree = minimum_spanning_tree(csr_array((first + 1.0, (pairs[:, 0], pairs[:, 1])), shape=(size, size)))
    for node in edges[middles[tree.data.astype(int) - 1]].ravel():
        while not on_route[node]:
            on_route[node] = True
            node = towards[node]
    return on_route
