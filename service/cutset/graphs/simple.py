"""An undirected graph with its parallel links merged and its self-loops left out."""

import numpy as np

from cutset.arrays import FloatArray, IntArray

LEAST_LENGTH = 1e-12
"""Stands in for a length of 0 wherever a length is inverted."""


class SimpleGraph:
    """The edges of some links, with the way back from each edge to its links."""

    def __init__(self, size: int, links: IntArray) -> None:
        self.size = size
        self._links = len(links)
        self._proper = np.flatnonzero(links[:, 0] != links[:, 1])
        ends = np.sort(links[self._proper], axis=1)
        keys, self._edge_of_link = np.unique(ends[:, 0] * size + ends[:, 1], return_inverse=True)
        self.edges: IntArray = np.column_stack(np.divmod(keys, size))

    def least(self, lengths: FloatArray) -> FloatArray:
        """Return for each edge the least length among its links."""
        least = np.full(len(self.edges), np.inf)
        np.minimum.at(least, self._edge_of_link, lengths[self._proper])
        return least

    def summed(self, values: FloatArray) -> FloatArray:
        """Return for each edge the sum of its links' values."""
        return np.bincount(self._edge_of_link, values[self._proper], len(self.edges)).astype(float)

    def shared_out(self, scores: FloatArray, lengths: FloatArray | None = None) -> FloatArray:
        """Return each edge's score split among its links: equally, or in inverse proportion to their lengths."""
        weights = np.ones(self._links) if lengths is None else 1 / np.maximum(lengths, LEAST_LENGTH)
        shares = np.zeros(self._links)
        shares[self._proper] = (scores / self.summed(weights))[self._edge_of_link] * weights[self._proper]
        return shares


def arcs(size: int, edges: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """Return both directions of every edge, grouped by tail: each node's first arc, and each arc's head and edge."""
    tails, heads = np.concatenate([edges, edges[:, ::-1]]).T
    order = np.argsort(tails, kind="stable")
    return np.searchsorted(tails[order], np.arange(size + 1)), heads[order], order % max(len(edges), 1)
