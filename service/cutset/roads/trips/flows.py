"""Trips loaded onto shortest paths."""

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import kernel
from cutset.roads.travel import Arcs, Demand, Progress, Travel, grow_tree, unwatched

_EQUAL = 1e-11


@kernel
def _load(
    into: Arcs, passable: BoolArray, distance: FloatArray, order: IntArray, wanted: FloatArray, flows: FloatArray
) -> None:
    first, tail, cost, link = into
    paths = np.zeros(len(distance))
    is_tight = np.zeros(len(tail), np.bool_)
    paths[order[0]] = 1
    for node in order[1:]:
        total = 0.0
        for arc in range(first[node], first[node + 1]):
            before = tail[arc]
            # Only a node that is settled has paths, which keeps links of no cost from forming a cycle.
            if paths[before] > 0 and (passable[before] or before == order[0]):
                is_tight[arc] = distance[before] + cost[arc] <= distance[node] * (1 + _EQUAL)
                total += paths[before] * is_tight[arc]
        paths[node] = total
    for node in order[:0:-1]:
        for arc in range(first[node], first[node + 1]):
            if is_tight[arc]:
                share = wanted[node] * paths[tail[arc]] / paths[node]
                flows[link[arc]] += share
                wanted[tail[arc]] += share


def loaded_flows(travel: Travel, demand: Demand, progress: Progress = unwatched) -> tuple[FloatArray, float]:
    """Each link's trips in both directions, and the trips that have no path. Equally short paths share equally."""

    def work(start: int, stop: int) -> tuple[FloatArray, float]:
        flows = np.zeros(len(travel.ends))
        stranded = 0.0
        search = travel.search()
        for number in range(start, stop):
            settled = grow_tree(travel.out, travel.passable, travel.nothing_closed(), demand.origins[number], search)
            wanted = demand.of_origin(number, len(travel.passable))
            stranded += wanted[np.isinf(search[0])].sum()
            _load(travel.into, travel.passable, search[0], search[2][:settled], wanted, flows)
        return flows, stranded

    total = np.zeros(len(travel.ends))
    without_path = 0.0
    for flows, stranded in travel.in_batches(len(demand.origins), work, progress):
        total = total + flows
        without_path = without_path + stranded
    return total, without_path
