"""Reachability in a fixed graph, asked again and again with other parts taken out."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, depth_first_order

from cutset.arrays import BoolArray, IntArray


def components(size: int, tails: IntArray, heads: IntArray) -> IntArray:
    """Return the component of each node, with edges taken as two-way."""
    matrix = csr_array((np.ones(len(tails), dtype=bool), (tails, heads)), shape=(size, size))
    return np.asarray(connected_components(matrix, directed=False)[1], dtype=np.int64)


class Reach:
    """A graph on the nodes 0 to size - 1, searched from a root, node `size`, that feeds every source."""

    def __init__(self, size: int, edges: IntArray, sources: BoolArray, one_way: BoolArray | None = None) -> None:
        self.size = size
        two_way = np.arange(len(edges)) if one_way is None else np.flatnonzero(~one_way)
        fed = np.flatnonzero(sources)
        tails = np.concatenate([edges[:, 0], edges[two_way, 1], np.full(len(fed), size)])
        heads = np.concatenate([edges[:, 1], edges[two_way, 0], fed])
        edge_of_arc = np.concatenate([np.arange(len(edges)), two_way, np.full(len(fed), len(edges))])
        order = np.argsort(tails, kind="stable")
        self.first_arc = np.searchsorted(tails[order], np.arange(size + 2)).astype(np.int32)
        self.heads = heads[order].astype(np.int32)
        self._edge_of_arc = edge_of_arc[order]
        self._ones = np.ones(len(heads))

    def depth_first_rank(self) -> IntArray:
        """Return a numbering in which neighbours tend to be close. What is not reached comes last."""
        return self._rank(depth_first_order)

    def breadth_first_rank(self) -> IntArray:
        """Return a numbering from the sources outward."""
        return self._rank(breadth_first_order)

    def _rank(self, search: Any) -> IntArray:
        order = search(self._matrix(self.heads), self.size, return_predecessors=False)
        rank = np.full(self.size + 1, self.size + 1, dtype=np.int64)
        rank[order] = np.arange(len(order))
        return rank[:-1]

    def _matrix(self, heads: np.ndarray) -> Any:
        return csr_array((self._ones, heads, self.first_arc), shape=(self.size + 1, self.size + 1))

    def reached(self, without_nodes: BoolArray | None = None, without_edges: BoolArray | None = None) -> BoolArray:
        """Return whether each node has a path from a source that avoids these nodes and edges."""
        blocked = np.zeros(len(self.heads), dtype=bool)
        if without_nodes is not None:
            blocked |= without_nodes[self.heads]
        if without_edges is not None:
            blocked |= np.append(without_edges, False)[self._edge_of_arc]
        # Turning a blocked arc back to the root is cheaper than building the matrix without it.
        matrix = self._matrix(np.where(blocked, np.int32(self.size), self.heads))
        found = np.zeros(self.size + 1, dtype=bool)
        found[breadth_first_order(matrix, self.size, return_predecessors=False)] = True
        return found[:-1]


def both_ways(edges: IntArray) -> IntArray:
    """Return the arcs of these edges: edge i forwards in row 2i, and backwards in row 2i + 1."""
    return np.stack([edges, edges[:, ::-1]], axis=1).reshape(-1, 2)


class Flood:
    """A fixed set of edges, searched again and again from other starts and with other arcs open."""

    def __init__(self, size: int, edges: IntArray) -> None:
        arcs = both_ways(edges)
        self._size = size
        self._arc = np.argsort(arcs[:, 0], kind="stable")
        self._heads = arcs[self._arc, 1].astype(np.int32)
        self._first = np.searchsorted(arcs[self._arc, 0], np.arange(size + 2)).astype(np.int32)

    def leaving(self, node: int) -> list[tuple[int, int]]:
        """Return each arc that leaves a node, numbered as by `both_ways`, with its head."""
        rows = slice(self._first[node], self._first[node + 1])
        return list(zip(self._arc[rows].tolist(), self._heads[rows].tolist(), strict=True))

    def reached(self, starts: BoolArray, is_open: BoolArray, without: BoolArray | None = None) -> BoolArray:
        """Return the nodes that the open arcs lead to. `is_open` has a row for each edge: forwards, backwards."""
        passes = is_open.ravel()[self._arc]
        if without is not None:
            passes &= ~without[self._heads]
            starts = starts & ~without
        # A further node, numbered `size`, feeds the starts, and every closed arc leads back to it.
        heads = np.concatenate([np.where(passes, self._heads, self._size), np.flatnonzero(starts)], dtype=np.int32)
        first = self._first.copy()
        first[-1] = len(heads)
        matrix = csr_array((np.ones(len(heads)), heads, first), shape=(self._size + 1, self._size + 1))
        found = np.zeros(self._size + 1, dtype=bool)
        found[breadth_first_order(matrix, self._size, return_predecessors=False)] = True
        return found[:-1]
