"""Chooses the order in which nodes are eliminated, and works out which couplings that creates."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, tril
from scipy.sparse.csgraph import depth_first_order
from scipy.sparse.linalg import splu

from cutset.arrays import IntArray
from cutset.hydraulics.batch.tables import Sparsity

_NODES_PER_BLOCK = 128
"""So many nodes, with their couplings, fit into the processor's fastest cache."""


@dataclass(frozen=True)
class Ordering:
    """An order of elimination for a graph."""

    position: IntArray
    """When each node is eliminated."""
    slot: IntArray
    """The slot of each edge."""
    sparsity: Sparsity


def elimination_order(size: int, edges: IntArray) -> Ordering:
    """Return a minimum-degree order for the nodes 0 to size - 1, arranged so that the processor runs it quickly."""
    position, earlier, later = _minimum_degree(size, edges)
    renumbered = _in_blocks(size, earlier, later)
    position = renumbered[position]
    keys = np.sort(renumbered[earlier] * size + renumbered[later])
    earlier, later = np.divmod(keys, size)
    first_slot = np.searchsorted(earlier, np.arange(size + 1))

    # Each slot is paired with every later slot of the same node.
    partners = first_slot[earlier + 1] - np.arange(len(keys)) - 1
    slot = np.repeat(np.arange(len(keys)), partners)
    other = slot + 1 + np.arange(len(slot)) - np.repeat(np.cumsum(partners) - partners, partners)
    fill_slot = np.searchsorted(keys, later[slot] * size + later[other])

    ends = np.sort(position[edges], axis=1)
    sparsity = Sparsity(first_slot.astype(np.uint32), later.astype(np.uint32), fill_slot.astype(np.uint32))
    return Ordering(position, np.searchsorted(keys, ends[:, 0] * size + ends[:, 1]), sparsity)


def _minimum_degree(size: int, edges: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """Return each node's position, and the two positions of each coupling, from a factorisation by SuperLU."""
    adjacency = csc_array((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), shape=(size, size))
    adjacency = adjacency + adjacency.T
    # A nearly singular matrix keeps distant couplings from fading to zero, and so from being left out.
    matrix = csc_array(diags_array(adjacency.sum(axis=0) + 1e-9) - adjacency)
    factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    lower = tril(factors.L, k=-1, format="coo")
    lower.eliminate_zeros()
    return factors.perm_c.astype(np.int64), lower.col.astype(np.int64), lower.row.astype(np.int64)


def _in_blocks(size: int, earlier: IntArray, later: IntArray) -> IntArray:
    """Return new positions that create the same couplings.

    Any order does that in which each node precedes its parent, the first later node that it is coupled to. A walk of
    that tree keeps neighbours close in memory. Within a block, nodes that need not wait for each other go together,
    by their number of couplings, so that the processor can overlap them and foresee its branches.
    """
    parent = np.full(size, size)
    np.minimum.at(parent, earlier, later)
    tree = csr_array((np.ones(size), (parent, np.arange(size))), shape=(size + 1, size + 1))
    walk = depth_first_order(tree, size, return_predecessors=False)[:0:-1]
    block = np.full(size + 1, -1)
    block[walk] = np.arange(size) // _NODES_PER_BLOCK

    height = [0] * size
    inner = walk[block[walk] == block[parent[walk]]]
    for node, above in zip(inner.tolist(), parent[inner].tolist(), strict=True):
        height[above] = max(height[above], height[node] + 1)
    order = np.lexsort((np.bincount(earlier, minlength=size), np.array(height), block[:size]))
    return np.argsort(order)
