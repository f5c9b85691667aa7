"""Lists a root's K shortest loopless paths and adds their weights to the edges.

Paths run from the root to the source, and those found form a trie. Every arc that leaves the trie stands for
all the paths that begin so (Lawler's form of Yen's method). It waits in a heap under a lower bound, and is
searched only if it comes to the top, which few do.
"""

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.compiled import kernel
from cutset.graphs.heap import drop_least, push
from cutset.graphs.kpaths.reduction import Roots
from cutset.graphs.kpaths.search import NO_WAY, SOURCE, Tree, block, find_way, new_scratch
from cutset.graphs.simple import LEAST_LENGTH

_ROUNDING = 1e-12
_FIRST_ROOM = 1 << 14


@kernel
def add_loads(
    tree: Tree, roots: Roots, batch: IntArray, k: int, exit_loads: FloatArray, edge_loads: FloatArray
) -> None:
    """Add the weight of a batch of roots' paths to `edge_loads`, and fill their rows of `exit_loads`."""
    room = _FIRST_ROOM
    for root in batch:
        while not _add_root(tree, roots, root, k, room, exit_loads[root], edge_loads):
            room *= 4


@kernel
def _add_root(
    tree: Tree, roots: Roots, root: int, k: int, room: int, exit_loads: FloatArray, edge_loads: FloatArray
) -> bool:
    """Add one root's loads and return True; or return False, with nothing added, if more room is needed."""
    arcs = len(tree.head)
    barred = roots.chain[root]
    room += 2 * arcs + 2
    scratch = new_scratch(tree)
    # A step of the trie is an arc; the numbers `arcs` and `arcs + 1` are the root's two exits.
    parent = np.empty(room, np.int64)
    step_arc = np.empty(room, np.int64)
    step_node = np.empty(room, np.int64)
    reach = np.empty(room)
    keys = np.empty(room)
    values = np.empty(room, np.int64)
    way = np.empty(len(tree.up) + 1, np.int64)
    last_steps = np.empty(min(k, room), np.int64)
    waiting = 0
    steps = 0
    found = 0
    mark = 0
    for side in range(2):
        if roots.exits[root, side] >= 0:
            least = roots.exit_lengths[root, side] + tree.distance[roots.exits[root, side]]
            waiting = push(keys, values, waiting, least, arcs + side)

    while waiting and found < k:
        if max(steps, waiting) + arcs + 2 > room:
            return False
        key = keys[0]
        value = values[0]
        waiting = drop_least(keys, values, waiting)
        # A heap value packs the trie step that a path turns off from, plus one, with the arc that it turns into.
        before = value // (arcs + 2) - 1
        arc = value % (arcs + 2)
        if before < 0:
            start = roots.exits[root, arc - arcs]
            so_far = roots.exit_lengths[root, arc - arcs]
        else:
            start = tree.head[arc]
            so_far = reach[before] + tree.length[arc]
        # The rest of the path may not return to a node of its beginning.
        mark += 1
        step = before
        while step >= 0:
            block(scratch, step_node[step], mark)
            step = parent[step]
        # The search gives up at twice the spread of the paths so far, and comes back only if that matters.
        limit = 2 * key - reach[last_steps[0]] - so_far if found else np.inf
        joint, rest = find_way(tree, scratch, start, mark, barred, limit * (1 + _ROUNDING) + key * _ROUNDING)
        if joint == NO_WAY:
            continue
        # If another path may be shorter, this one waits again under its better bound.
        if joint < 0 or (waiting and so_far + rest > max(key * (1 + _ROUNDING), keys[0])):
            waiting = push(keys, values, waiting, so_far + rest, value)
            continue

        # Accepted. Follow the searched arcs and then the tree, and queue every arc that turns off.
        mark += 1
        step = before
        while step >= 0:
            scratch.blocked[step_node[step]] = mark
            step = parent[step]
        searched = 0
        node = joint
        while node != start:
            way[searched] = scratch.came_by[node]
            node = tree.tail[way[searched]]
            searched += 1
        while True:
            parent[steps] = before
            step_arc[steps] = arc
            step_node[steps] = node
            reach[steps] = so_far
            scratch.blocked[node] = mark
            before = steps
            steps += 1
            if node == SOURCE:
                break
            searched -= 1
            arc = way[searched] if searched >= 0 else tree.up[node]
            for turn in range(tree.first[node], tree.first[node + 1]):
                is_free = scratch.blocked[tree.head[turn]] != mark and tree.edge[turn] != barred
                if turn != arc and is_free and tree.bound[turn] < np.inf:
                    waiting = push(keys, values, waiting, so_far + tree.bound[turn], steps * (arcs + 2) + turn)
            node = tree.head[arc]
            so_far = so_far + tree.length[arc]
        last_steps[found] = before
        found += 1

    # Each path's weight starts at its last step, and flows back through the trie to the root's exits.
    loads = np.zeros(steps)
    loads[last_steps[:found]] = _path_weights(roots, root, reach[last_steps[:found]])
    for step in range(steps - 1, -1, -1):
        if parent[step] < 0:
            exit_loads[step_arc[step] - arcs] = loads[step]
        else:
            edge_loads[tree.edge[step_arc[step]]] += loads[step]
            loads[parent[step]] += loads[step]
    return True


@kernel
def _path_weights(roots: Roots, root: int, lengths: FloatArray) -> FloatArray:
    """Return each path's weight. A target shares its own among the paths in inverse proportion to their lengths."""
    weights = np.zeros(len(lengths))
    for target in range(roots.first_target[root], roots.first_target[root + 1]):
        ease = 1 / np.maximum(lengths + roots.target_offsets[target], LEAST_LENGTH)
        weights += ease * (roots.target_weights[target] / ease.sum())
    return weights
