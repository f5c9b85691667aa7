"""Finds the nodes that water reaches, in all lanes at once.

A set of lanes spreads along the arcs as the bits of a number. A node that it does not reach is left out of the
equations. It gets exactly nothing and has no pressure.
"""

import numpy as np
from numpy.typing import NDArray

from cutset.hydraulics.batch.compiling import compiled, inlined, whole
from cutset.hydraulics.batch.lanes import ALL_LANES
from cutset.hydraulics.batch.state import Batch, Wetness
from cutset.hydraulics.batch.tables import Tables


@compiled
def forget_closures(tables: Tables, wetness: Wetness, lanes: int) -> None:
    """Put the network back as it is when intact, in these lanes."""
    always_passes = tables.graph.always_passes
    for arc in range(len(wetness.passes)):
        wetness.passes[arc] = wetness.passes[arc] & ~lanes | always_passes[arc] & lanes
    for link in range(len(wetness.closed)):
        wetness.closed[link] &= ~lanes
        wetness.set_aside[link] = wetness.set_aside[link] & ~lanes | ~always_passes[2 * link] & lanes
    for node in range(len(wetness.drained)):
        wetness.drained[node] &= ~lanes
    for row in range(len(wetness.injects)):
        wetness.injects[row] |= lanes


@inlined
def _block(wetness: Wetness, link: int, lane: int) -> None:
    wetness.set_aside[link] |= 1 << lane
    wetness.passes[2 * link] &= ~(1 << lane)
    wetness.passes[2 * link + 1] &= ~(1 << lane)


@inlined
def _close(wetness: Wetness, link: int, lane: int) -> None:
    wetness.closed[link] |= 1 << lane
    _block(wetness, link, lane)


@compiled
def note_closures(tables: Tables, batch: Batch, wetness: Wetness, lane: int, scenario: int) -> None:
    """Block the links that a scenario closes, those at the nodes that it drains, and the pipes that it breaks."""
    graph = tables.graph
    for row in range(batch.first_closed[scenario], batch.first_closed[scenario + 1]):
        _close(wetness, batch.closed_links[row], lane)
    for row in range(batch.first_drained[scenario], batch.first_drained[scenario + 1]):
        node = batch.drained_nodes[row]
        wetness.drained[node] |= 1 << lane
        for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
            _close(wetness, graph.arcs[arc].number >> 1, lane)
    for row in range(batch.first_piece[scenario], batch.first_piece[scenario + 1]):
        piece = batch.pieces[row]
        wetness.set_aside[piece.pipe] |= 1 << lane
        if piece.is_gap:
            _block(wetness, piece.pipe, lane)


@compiled
def _spread(tables: Tables, wetness: Wetness, reached: NDArray[np.uint16], lanes: int, either_way: int) -> None:
    """Spread what has been reached along the arcs, and against them too in the lanes of `either_way`."""
    graph = tables.graph
    passes = wetness.passes
    # One pass down the intact network's tree reaches nearly everything.
    for arc in graph.tree:
        reached[arc.head] |= reached[arc.tail] & passes[arc.number]

    # The rest is searched for: a node that lacks a lane asks its neighbours, and if it gains one they ask again.
    queue = wetness.queue
    waiting = 0
    for node in range(len(reached)):
        if reached[node] != lanes:
            queue[waiting] = node
            wetness.is_queued[node] = True
            waiting += 1
    while waiting:
        waiting -= 1
        node = int(queue[waiting])
        wetness.is_queued[node] = False
        gained = 0
        for row in range(graph.first_arc[node], graph.first_arc[node + 1]):
            arc = graph.arcs[row]
            gained |= reached[arc.head] & (passes[arc.number ^ 1] | passes[arc.number] & either_way)
        if gained & ~reached[node]:
            reached[node] |= gained
            for row in range(graph.first_arc[node], graph.first_arc[node + 1]):
                neighbour = graph.arcs[row].head
                if gained & ~reached[neighbour] and not wetness.is_queued[neighbour]:
                    queue[waiting] = neighbour
                    wetness.is_queued[neighbour] = True
                    waiting += 1


@compiled
def find_wet(tables: Tables, wetness: Wetness, lanes: int, live_lanes: int) -> None:
    """Find anew which nodes water reaches in these lanes, from the tanks, the reservoirs and the inflows."""
    searched_lanes = lanes & live_lanes
    found = wetness.found
    for node in range(len(found)):
        found[node] = 0
    for source in tables.sources:
        found[source.node] = searched_lanes & ~wetness.drained[source.node]
    if len(tables.graph.inflows):
        # An inflow supplies only while it is joined to a tank or reservoir that sets its head.
        for node in range(len(found)):
            wetness.anchored[node] = found[node]
        _spread(tables, wetness, wetness.anchored, searched_lanes, whole(ALL_LANES))
        for row, outlet in enumerate(tables.graph.inflows):
            node = tables.outlets[outlet].node
            found[node] = wetness.anchored[node] & wetness.injects[row]
    _spread(tables, wetness, found, searched_lanes, whole(0))
    for node in range(len(found)):
        wetness.wet[node] = wetness.wet[node] & ~lanes | found[node]


@compiled
def note_reachable(wetness: Wetness, lanes: int) -> None:
    """Note the nodes that are now wet in these lanes as all that water can reach."""
    for node in range(len(wetness.wet)):
        wetness.reachable[node] = wetness.reachable[node] & ~lanes | wetness.wet[node] & lanes
