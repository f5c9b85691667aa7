"""Places for the nodes of a graph that has no coordinates, or only some."""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from cutset.arrays import FloatArray, IntArray

_PIVOTS = 30
_SPREAD_ROUNDS = 60
_MOST_NODES_SPREAD = 3000
_JITTER = 0.15
_MARGIN = 2


def _adjacency(size: int, edges: IntArray) -> csr_array:
    both = np.vstack([edges, edges[:, ::-1]])
    return (coo_array((np.ones(len(both)), both.T), shape=(size, size)).tocsr() > 0).astype(float)


def _pivot_mds(graph: csr_array) -> FloatArray:
    """Return points by Brandes and Pich's scaling, from the hop counts to a few nodes that are far apart."""
    hops = []
    nearest = np.full(graph.shape[0], np.inf)
    for _ in range(min(_PIVOTS, graph.shape[0])):
        hops.append(dijkstra(graph, indices=int(nearest.argmax())))
        nearest = np.minimum(nearest, hops[-1])
    squares = np.array(hops).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    values, vectors = np.linalg.eigh(centred.T @ centred)
    points = centred @ vectors[:, -2:][:, ::-1] / np.maximum(values[-2:][::-1], 1e-9) ** 0.25
    return np.asarray(points * np.max(hops) / max(np.ptp(points, axis=0).max(), 1e-9))


def _part_layout(graph: csr_array, random: np.random.Generator) -> FloatArray:
    """Return the points of one connected part, with their lower left corner at the origin."""
    size = graph.shape[0]
    points = _pivot_mds(graph) if size > 2 else np.eye(size, 2)
    points = points + random.normal(0, _JITTER, points.shape)
    if 2 < size <= _MOST_NODES_SPREAD:
        # It brings in Matplotlib, which would slow every start of the server.
        import igraph

        # Scaling folds the branches of a tree onto each other, and a few rounds of forces part them.
        simple = igraph.Graph(size, np.column_stack(graph.nonzero()).tolist()).simplify()
        spread = simple.layout_fruchterman_reingold(
            seed=(2 * points).tolist(), niter=_SPREAD_ROUNDS, start_temp=1.5, grid=False
        )
        points = np.array(spread.coords) / 2
    return np.asarray(points - points.min(axis=0))


def layout(size: int, edges: IntArray) -> FloatArray:
    """Return a point for each node, at about one unit to an edge, with the separate parts in rows, largest first."""
    graph = _adjacency(size, edges)
    random = np.random.default_rng(0)
    _, part = connected_components(graph)
    groups = np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1])
    points = np.zeros((size, 2))
    x = 0.0
    y = 0.0
    row_height = 0.0
    row_width = 0.0
    for members in sorted(groups, key=len, reverse=True):
        own = _part_layout(graph[members][:, members], random)
        width, height = own.max(axis=0)
        row_width = row_width or max(width, 2 * np.sqrt(size))
        if x and x + width > row_width:
            x = 0.0
            y = y + row_height + _MARGIN
            row_height = 0.0
        points[members] = own + np.array([x, y])
        x = x + width + _MARGIN
        row_height = max(row_height, height)
    return points * (1, -1)


def completed(points: FloatArray, edges: IntArray) -> FloatArray:
    """Return the points, with each node that has none in the middle of its neighbours, or else of the whole."""
    graph = _adjacency(len(points), edges)
    points = points.copy()
    while (unplaced := np.isnan(points[:, 0])).any():
        known = graph @ ~unplaced
        if not (ready := unplaced & (known > 0)).any():
            points[unplaced] = np.nanmean(points, axis=0)
            break
        points[ready] = (graph @ np.nan_to_num(points))[ready] / known[ready, None]
    return points
