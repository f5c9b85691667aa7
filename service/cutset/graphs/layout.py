"""Places for the nodes of a graph that has no coordinates, or only some."""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from cutset.arrays import FloatArray, IntArray

_PIVOTS = 30
_SPREAD_ROUNDS = 60


def _adjacency(size: int, edges: IntArray) -> csr_array:
    both = np.vstack([edges, edges[:, ::-1]])
    return (coo_array((np.ones(len(both)), both.T), shape=(size, size)).tocsr() > 0).astype(float)


def _pivot_mds(graph: csr_array) -> FloatArray:
    """Brandes and Pich's scaling, from the hop counts to a few nodes that are far apart."""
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


def layout(size: int, edges: IntArray) -> FloatArray:
    """About one unit to an edge, with the separate parts in rows."""
    import igraph

    graph = _adjacency(size, edges)
    random = np.random.default_rng(0)
    part = connected_components(graph)[1]
    groups = sorted(np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1]), key=len, reverse=True)
    points = np.zeros((size, 2))
    x = 0.0
    y = 0.0
    row_height = 0.0
    width = 0.0
    for members in groups:
        own = _pivot_mds(graph[members][:, members]) if len(members) > 2 else np.eye(len(members), 2)
        own = own + random.normal(0, 0.15, own.shape)
        if 2 < len(members) <= 3000:
            # Scaling folds the branches of a tree onto each other, and a few rounds of forces part them.
            links = np.column_stack(graph[members][:, members].nonzero()).tolist()
            forces = igraph.Graph(len(members), links).simplify().layout_fruchterman_reingold
            own = np.array(forces(seed=(2 * own).tolist(), niter=_SPREAD_ROUNDS, start_temp=1.5, grid=False).coords) / 2
        own -= own.min(axis=0)
        width = width or max(own[:, 0].max(), 2 * np.sqrt(size))
        if x and x + own[:, 0].max() > width:
            x = 0.0
            y = y + row_height + 2
            row_height = 0.0
        points[members] = own + np.array([x, y])
        x = x + own[:, 0].max() + 2
        row_height = max(row_height, own[:, 1].max())
    return points * (1, -1)


def completed(points: FloatArray, edges: IntArray) -> FloatArray:
    """Each node without coordinates goes to the middle of its neighbours, or else of the whole."""
    graph = _adjacency(len(points), edges)
    points = points.copy()
    while (unplaced := np.isnan(points[:, 0])).any():
        known = graph @ ~unplaced
        if not (ready := unplaced & (known > 0)).any():
            points[unplaced] = np.nanmean(points, axis=0)
            break
        points[ready] = (graph @ np.nan_to_num(points))[ready] / known[ready, None]
    return points
