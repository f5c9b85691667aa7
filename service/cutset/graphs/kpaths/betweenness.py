"""K-path betweenness of a graph's links, on all cores."""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.kpaths.ranking import add_loads
from cutset.graphs.kpaths.reduction import Reduction
from cutset.graphs.kpaths.search import grow_tree
from cutset.graphs.simple import SimpleGraph, arcs

_PATHS_PER_BATCH = 20_000
_ROOTS_TIMED = 6


class _FromSource:
    """The reduced graph and the shortest-path tree of one source."""

    def __init__(self, graph: SimpleGraph, lengths: FloatArray, source: int, weights: FloatArray) -> None:
        reduction = Reduction(graph.size, graph.edges, lengths, source, weights)
        self.reduction = reduction
        first, head, edge = arcs(reduction.size, reduction.chains)
        tail = np.repeat(np.arange(reduction.size), np.diff(first))
        self._tree = grow_tree(first, tail, head, edge, reduction.chain_lengths[edge])
        self.roots = len(reduction.roots.chain)
        self.exit_loads = np.zeros((self.roots, 2))

    def chain_loads(self, batch: IntArray, k: int) -> FloatArray:
        """Return the load that a batch of roots puts on each chain."""
        loads = np.zeros(len(self.reduction.chains))
        add_loads(self._tree, self.reduction.roots, batch, k, self.exit_loads, loads)
        return loads


class KPathBetweenness:
    """The share of all path weight that passes each link.

    A source and a target give their K shortest loopless paths the product of their weights, split in inverse
    proportion to length. Parallel links are one edge of their least length, and split its score likewise.
    """

    def __init__(
        self, links: IntArray, lengths: FloatArray, source_weights: FloatArray, target_weights: FloatArray, k: int
    ) -> None:
        self._graph = SimpleGraph(len(source_weights), links)
        self._lengths = lengths
        self._k = k
        least = self._graph.least(lengths)
        self._sources = [
            _FromSource(self._graph, least, int(source), source_weights[source] * target_weights)
            for source in np.flatnonzero(source_weights > 0)
        ]
        self._threads = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

    def estimate_s(self) -> float:
        """Return how long `scores` will take, from a sample. The one call that compiles is not timed."""
        total_s = 0.0
        for source in self._sources:
            sample = np.unique(np.linspace(0, source.roots, _ROOTS_TIMED, endpoint=False).astype(np.int64))
            source.chain_loads(sample[:0], self._k)
            if source.roots:
                started = time.perf_counter()
                source.chain_loads(sample, self._k)
                total_s += (time.perf_counter() - started) * source.roots / len(sample)
        return total_s / self._threads

    def scores(self, progress: Callable[[int, int], None] = lambda done, total: None) -> FloatArray:
        """Return each link's share, or 0 throughout if no source reaches a target.

        The batches are fixed, so the number of cores changes nothing.
        """
        size = max(1, _PATHS_PER_BATCH // self._k)
        total = sum(source.roots for source in self._sources)
        done = 0
        loads = np.zeros(len(self._graph.edges))
        threads = ThreadPoolExecutor(self._threads)
        try:
            for source in self._sources:
                batches = [np.arange(start, min(start + size, source.roots)) for start in range(0, source.roots, size)]
                chain_loads = np.zeros(len(source.reduction.chains))
                found = threads.map(source.chain_loads, batches, [self._k] * len(batches))
                for batch, batch_loads in zip(batches, found, strict=True):
                    chain_loads += batch_loads
                    done += len(batch)
                    progress(done, total)
                loads += source.reduction.edge_loads(chain_loads, source.exit_loads)
        finally:
            threads.shutdown(cancel_futures=True)
        weight = sum(source.reduction.total_weight for source in self._sources)
        return self._graph.shared_out(loads / (weight or 1.0), self._lengths)
