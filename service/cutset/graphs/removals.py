"""What is lost when small sets of nodes are removed, searching only around each set."""

from collections.abc import Collection, Sequence
from itertools import chain

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.compiled import kernel
from cutset.graphs.reach import Reach


class Removals:
    """A graph made ready to be asked many times what removing some of its nodes loses."""

    def __init__(self, graph: Reach) -> None:
        first_arc = graph.first_arc.astype(np.int64)
        heads = graph.heads.astype(np.int64)
        by_head = np.argsort(heads, kind="stable")
        self._tails = np.repeat(np.arange(graph.size + 1), np.diff(first_arc))[by_head]
        self._first_inward = np.searchsorted(heads[by_head], np.arange(graph.size + 2))
        self._tree = _tree(first_arc, heads)

    def lost(self, weights: FloatArray, members: IntArray, sizes: Sequence[int]) -> FloatArray:
        """Return the weight that each set loses. `members` holds one set after another, and `sizes` their sizes."""
        first_member = np.cumsum([0, *sizes], dtype=np.int64)
        return _lost_weights(self._tree, self._first_inward, self._tails, weights, first_member, members)


def lost_weights(graph: Reach, weights: FloatArray, sets: Sequence[Collection[int]] | IntArray) -> FloatArray:
    """Return for each set the weight of the nodes that had a source and are removed or cut off."""
    members = np.fromiter(chain.from_iterable(sets), np.int64)
    return Removals(graph).lost(np.array(weights, dtype=float), members, list(map(len, sets)))


@kernel
def _tree(first_arc: IntArray, heads: IntArray) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    """Return a breadth-first tree from the root, numbered so that each subtree is a range of positions.

    The arrays are each node's parent, its position, the size of its subtree, and the node at each position.
    """
    root = len(first_arc) - 2
    parent = np.full(root + 1, -1)
    order = np.full(root + 1, root)
    count = 1
    taken = 0
    while taken < count:
        node = order[taken]
        taken += 1
        for other in heads[first_arc[node] : first_arc[node + 1]]:
            if parent[other] < 0:
                parent[other] = node
                order[count] = other
                count += 1
    size = np.ones(root + 1, np.int64)
    for node in order[1:count][::-1]:
        size[parent[node]] += size[node]
    position = np.zeros(root + 1, np.int64)
    node_at = np.full(root + 1, root)
    filled = np.ones(root + 1, np.int64)
    for node in order[1:count]:
        position[node] = position[parent[node]] + filled[parent[node]]
        node_at[position[node]] = node
        filled[parent[node]] += size[node]
    return parent, position, size, node_at


@kernel
def _lost_weights(
    tree: tuple[IntArray, IntArray, IntArray, IntArray],
    first_inward: IntArray,
    tails: IntArray,
    weights: FloatArray,
    first_member: IntArray,
    members: IntArray,
) -> FloatArray:
    """Return the weight that each set loses. A node is safe if it leads back to one whose tree path misses the set."""
    parent, position, size, node_at = tree
    lost = np.zeros(len(first_member) - 1)
    # Each array holds the number of the set, or of the search, that last marked a node. So none is ever cleared.
    gone_in = np.full(len(parent), -1)
    safe_in = np.full(len(parent), -1)
    seen_in = np.full(len(parent), -1)
    gone = np.empty(len(parent), np.int64)
    tops = np.empty(len(parent), np.int64)
    queue = np.empty(len(parent), np.int64)
    search = 0
    for row in range(len(lost)):
        removed = 0
        for node in members[first_member[row] : first_member[row + 1]]:
            if parent[node] >= 0 and gone_in[node] != row:
                gone_in[node] = row
                gone[removed] = node
                removed += 1
        top_count = 0
        for node in gone[:removed]:
            if gone_in[parent[node]] != row:
                tops[top_count] = node
                top_count += 1
        # Only a child of a node that is gone can be the next to go.
        gone_count = removed
        done = 0
        while done < gone_count:
            node = gone[done]
            done += 1
            lost[row] += weights[node]
            at = position[node] + 1
            while at < position[node] + size[node]:
                child = node_at[at]
                at += size[child]
                if gone_in[child] == row:
                    continue
                # Search upstream for a node whose own path in the tree is whole.
                search += 1
                queue[0] = child
                seen_in[child] = search
                taken = 0
                count = 1
                while taken < count and safe_in[child] != row:
                    here = queue[taken]
                    taken += 1
                    for other in tails[first_inward[here] : first_inward[here + 1]]:
                        if parent[other] < 0 or gone_in[other] == row or seen_in[other] == search:
                            continue
                        is_below = False
                        for top in tops[:top_count]:
                            is_below |= position[top] <= position[other] < position[top] + size[top]
                        if not is_below or safe_in[other] == row:
                            safe_in[child] = row
                            break
                        seen_in[other] = search
                        queue[count] = other
                        count += 1
                if safe_in[child] != row:
                    # Nothing upstream of it has a source, so all that the search met is cut off too.
                    for other in queue[:count]:
                        gone_in[other] = row
                        gone[gone_count] = other
                        gone_count += 1
    return lost
