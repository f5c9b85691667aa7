"""Two weaknesses of a network's layout: a single feed, and shut-offs that need many valves."""

import numpy as np

from cutset.arrays import BoolArray, IntArray
from cutset.graphs.cut_offs import Dominators
from cutset.graphs.reach import Reach
from cutset.water.assessment.consequences import Feeding
from cutset.water.assessment.outages import Outages


def on_single_feed(feeding: Feeding, node_count: int) -> BoolArray:
    """Return the vertices whose water all passes through one link, with such links themselves."""
    dominators = Dominators(feeding.reach)
    size = feeding.reach.size
    is_only_way = np.bincount(dominators.immediate, minlength=size + 1)[:size] > 0
    is_only_way[:node_count] = False
    return dominators.below(is_only_way)


def valves_to_close(outages: Outages) -> IntArray:
    """Return for a break at each vertex how many valves must be closed. One with no water behind it need not be."""
    units = outages.units
    number = {unit: row for row, unit in enumerate(units)}
    inlets = [
        (number[outages.unit_of[border.beyond]], row)
        for row, unit in enumerate(units)
        for border in unit.borders
        if border.lets_water_in
    ]
    arcs = np.array(inlets, dtype=np.int64).reshape(-1, 2)
    of_vertex = np.array([number[unit] for unit in outages.unit_of])
    has_source = np.bincount(of_vertex, outages.consequences.feeding.sources) > 0
    fed_by = Dominators(Reach(len(units), arcs, has_source, np.ones(len(arcs), dtype=bool))).immediate
    beyond, drained = arcs.T
    return np.asarray(np.bincount(drained[fed_by[beyond] != drained], minlength=len(units))[of_vertex])
