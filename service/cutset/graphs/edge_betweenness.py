"""Classical edge betweenness, which GDS lacks."""

from collections.abc import Callable

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.simple import SimpleGraph

_EDGE_VISITS_PER_CALL = 5_000_000
"""igraph holds the GIL, so it gets the sources a few at a time."""


def edge_betweenness(
    size: int, links: IntArray, progress: Callable[[int, int], None] = lambda done, total: None
) -> FloatArray:
    """Return for each link the node pairs whose fewest-link paths use it. Parallel links share equally."""
    import igraph

    simple = SimpleGraph(size, links)
    graph = igraph.Graph(size, simple.edges.tolist())
    scores = np.zeros(len(simple.edges))
    batch = max(1, _EDGE_VISITS_PER_CALL // (size + len(simple.edges)))
    for start in range(0, size, batch):
        progress(start, size)
        scores += graph.edge_betweenness(directed=False, sources=range(start, min(start + batch, size)))
    return simple.shared_out(scores)
