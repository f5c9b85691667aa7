"""Trips loaded onto shortest paths."""

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import kernel
from cutset.graphs.dijkstra import Arcs
from cutset.roads.travel import Demand, Progress, Travel, unwatched

_EQUAL = 1e-11
"""Paths whose costs differ by less than this share are equally short."""


@kernel
def _add_flows(
    into: Arcs, passable: BoolArray, distance: FloatArray, order: IntArray, wanted: FloatArray, flows: FloatArray
) -> None:
    """Add one origin's trips to the links, shared equally among all shortest paths (Brandes 2001)."""
    first, tail, cost, link = into
    origin = order[0]
    # Outwards: count the shortest paths to each node, and note the arcs that lie on one.
    paths = np.zeros(len(distance))
    paths[origin] = 1
    is_on_path = np.zeros(len(tail), np.bool_)
    for node in order[1:]:
        total = 0.0
        for arc in range(first[node], first[node + 1]):
            before = tail[arc]
            # Only a node that is settled has paths, which keeps links of no cost from forming a cycle.
            can_leave = paths[before] > 0 and (passable[before] or before == origin)
            if can_leave and distance[before] + cost[arc] <= distance[node] * (1 + _EQUAL):
                is_on_path[arc] = True
                total += paths[before]
        paths[node] = total
    # Inwards: hand each node's trips back along those arcs, in proportion to the paths through each.
    for node in order[:0:-1]:
        for arc in range(first[node], first[node + 1]):
            if is_on_path[arc]:
                share = wanted[node] * paths[tail[arc]] / paths[node]
                flows[link[arc]] += share
                wanted[tail[arc]] += share


def loaded_flows(travel: Travel, demand: Demand, progress: Progress = unwatched) -> tuple[FloatArray, float]:
    """Return each link's trips in both directions, and the trips that have no path."""

    def of_origins(start: int, stop: int) -> tuple[FloatArray, float]:
        flows = np.zeros(len(travel.ends))
        stranded = 0.0
        search = travel.search()
        for number in range(start, stop):
            reached = travel.grow(search, demand.origins[number])
            wanted = demand.of_origin(number, len(travel.passable))
            stranded += wanted[np.isinf(search.distance)].sum()
            _add_flows(travel.into, travel.passable, search.distance, reached, wanted, flows)
        return flows, stranded

    total = np.zeros(len(travel.ends))
    without_path = 0.0
    for flows, stranded in travel.in_batches(len(demand.origins), of_origins, progress):
        total += flows
        without_path += stranded
    return total, without_path
