"""Shrinks a graph for one source: dead ends are folded into their roots, and chains become single edges."""

from typing import NamedTuple

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.reach import components
from cutset.graphs.simple import arcs


class Roots(NamedTuple):
    """The places whose paths are searched. Every target in a dead end shares those of its root."""

    chain: IntArray
    """The chain that a root lies inside, or -1 for a root that is a node of the reduced graph."""
    exits: IntArray
    """The two ends of that chain; or the root itself and -1."""
    exit_lengths: FloatArray
    first_target: IntArray
    target_offsets: FloatArray
    target_weights: FloatArray


class Reduction:
    """A graph without its dead ends and with each chain as one edge. Its node 0 is the source."""

    def __init__(self, size: int, edges: IntArray, lengths: FloatArray, source: int, weights: FloatArray) -> None:
        part = components(size, edges[:, 0], edges[:, 1])
        weights = np.where(part == part[source], weights, 0.0)
        self.total_weight = float(weights.sum())
        first, heads, edge_of = (array.tolist() for array in arcs(size, edges))
        # For each node that the source reaches, the node at the far end of each of its edges.
        self._around: list[dict[int, int]] = [{} for _ in range(size)]
        for node in np.flatnonzero(part == part[source]).tolist():
            own = slice(first[node], first[node + 1])
            self._around[node].update(zip(edge_of[own], heads[own], strict=True))
        self._lengths: list[float] = lengths.tolist()
        self._dead_end_loads = np.zeros(len(edges))
        root, offset = self._fold_dead_ends(source, weights.tolist())
        self._kept = {source: 0}
        for node, around in enumerate(self._around):
            if len(around) > 2:
                self._kept.setdefault(node, len(self._kept))
        self.size = len(self._kept)
        self._contract_chains()
        self._gather_targets(root, offset, weights)

    def _fold_dead_ends(self, source: int, below: list[float]) -> tuple[IntArray, FloatArray]:
        """Remove the dead ends leaf by leaf, and return each node's root and its distance from that root.

        Every path to a target in a dead end passes the same edges, so their load is simply the weight below them.
        """
        around = self._around
        leaves = [node for node in range(len(around)) if len(around[node]) == 1 and node != source]
        folded = []
        for leaf in leaves:
            edge, parent = around[leaf].popitem()
            del around[parent][edge]
            self._dead_end_loads[edge] = below[leaf]
            below[parent] += below[leaf]
            folded.append((leaf, parent, edge))
            if len(around[parent]) == 1 and parent != source:
                leaves.append(parent)
        root = list(range(len(around)))
        offset = [0.0] * len(around)
        for leaf, parent, edge in reversed(folded):
            root[leaf] = root[parent]
            offset[leaf] = offset[parent] + self._lengths[edge]
        return np.array(root), np.array(offset)

    def _contract_chains(self) -> None:
        """Walk from each kept node along each of its edges to the next kept node, and record that as one chain."""
        self._chain_edges: list[list[int]] = []
        self._inside: dict[int, tuple[int, int, float]] = {}
        """For a node inside a chain: the chain, and the number and length of the edges before it."""
        ends: list[tuple[int, int]] = []
        lengths = []
        last_edges = set()
        for start in self._kept:
            for edge, node in self._around[start].items():
                if edge in last_edges:
                    continue
                chain = [edge]
                length = self._lengths[edge]
                while node not in self._kept:
                    self._inside[node] = (len(ends), len(chain), length)
                    onward = next(other for other in self._around[node] if other != edge)
                    node = self._around[node][onward]
                    edge = onward
                    chain.append(edge)
                    length += self._lengths[edge]
                last_edges.add(edge)
                self._chain_edges.append(chain)
                ends.append((self._kept[start], self._kept[node]))
                lengths.append(length)
        self.chains: IntArray = np.array(ends, dtype=np.int64).reshape(-1, 2)
        self.chain_lengths: FloatArray = np.array(lengths, dtype=float)

    def _gather_targets(self, root: IntArray, offset: FloatArray, weights: FloatArray) -> None:
        """Group the targets by their root, and find the ways from each root into the reduced graph."""
        targets = np.flatnonzero(weights > 0)
        targets = targets[np.argsort(root[targets], kind="stable")]
        nodes, first = np.unique(root[targets], return_index=True)
        self._root_nodes: list[int] = nodes.tolist()
        chain = np.full(len(nodes), -1)
        exits = np.full((len(nodes), 2), -1)
        exit_lengths = np.zeros((len(nodes), 2))
        for row, node in enumerate(self._root_nodes):
            if node in self._kept:
                exits[row, 0] = self._kept[node]
            else:
                chain[row], _, before = self._inside[node]
                exits[row] = self.chains[chain[row]]
                exit_lengths[row] = before, self.chain_lengths[chain[row]] - before
        self.roots = Roots(
            chain, exits, exit_lengths, np.append(first, len(targets)), offset[targets], weights[targets]
        )

    def edge_loads(self, chain_loads: FloatArray, exit_loads: FloatArray) -> FloatArray:
        """Return the load on each original edge, from those on whole chains and on the roots' ways out of theirs."""
        loads = self._dead_end_loads.copy()
        for edges, load in zip(self._chain_edges, chain_loads, strict=True):
            loads[edges] = load
        for node, (backward, forward) in zip(self._root_nodes, exit_loads, strict=True):
            if node in self._inside:
                chain, before, _ = self._inside[node]
                loads[self._chain_edges[chain][:before]] += backward
                loads[self._chain_edges[chain][before:]] += forward
        return loads
