"""The water drunk before a sensor sees an intrusion (Li 2008, section 4.2)."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.siting import Impacts
from cutset.hydraulics.engine import Engine, LinkValue
from cutset.hydraulics.options import HOUR_S, Delivery
from cutset.water.supply.demand import TimeMean
from cutset.water.supply.simulable import check_simulable
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, PIPE, RESERVOIR

_LEAST_FLOW_LPS = 1e-3
"""Less is the solver's noise, not a direction."""
_INSTANT_S = 1e-6
"""The time through a pump or a valve. A sparse matrix would take 0 for no arc at all."""
_TIMES_PER_BATCH = 2_000_000
"""How many arrival times are held in memory at once."""

Progress = Callable[[int, int], None]


def travel_arcs(network: WaterNetwork, duration_s: int, progress: Progress) -> tuple[IntArray, FloatArray]:
    """Return an arc for each direction in which a link ever flows, and the seconds that water takes along it.

    That time is the link's length over its mean velocity while it flows that way.
    """
    check_simulable(network)
    engine = Engine(network, Delivery())
    flowing = TimeMean()
    velocity = TimeMean()
    with engine.simulation(duration_s) as moments:
        for moment in moments:
            progress(moment.time_s // HOUR_S, duration_s // HOUR_S)
            flow_lps = engine.links(LinkValue.FLOW_LPS) * moment.converged
            # The first row is for flow from start to end, and the second for flow back.
            ways = (np.stack([flow_lps, -flow_lps]) > _LEAST_FLOW_LPS).astype(float)
            flowing.add(moment.time_s, ways)
            velocity.add(moment.time_s, ways * engine.links(LinkValue.VELOCITY_MPS))
    way, link = np.nonzero(flowing.mean)
    arcs = np.column_stack([network.ends[link, way], network.ends[link, 1 - way]])
    pipes = network.links_of(PIPE)[link]
    seconds = np.full(len(link), _INSTANT_S)
    length_m = network.links["length_m"].to_numpy(float)[link[pipes]]
    seconds[pipes] = length_m * flowing.mean[way, link][pipes] / velocity.mean[way, link][pipes]
    # What enters a reservoir is lost in it.
    onward = ~network.nodes_of(RESERVOIR)[arcs[:, 1]]
    return arcs[onward], seconds[onward]


def intrusion_impacts(
    network: WaterNetwork, arcs: IntArray, seconds: FloatArray, horizon_s: float, progress: Progress
) -> Impacts:
    """Return the m³ drunk between an intrusion at each junction and its arrival at each other one."""
    size = len(network.nodes)
    junctions = np.flatnonzero(network.nodes_of(JUNCTION))
    # Of parallel arcs only the quickest counts.
    order = np.argsort(seconds, kind="stable")
    quickest = order[np.unique(arcs[order], axis=0, return_index=True)[1]]
    graph = csr_array((seconds[quickest], (arcs[quickest, 0], arcs[quickest, 1])), shape=(size, size))
    demand_m3_s = network.demand_lps[junctions] / 1000
    batch = max(1, _TIMES_PER_BATCH // size)
    sites = []
    volumes = []
    unseen = []
    for start in range(0, len(junctions), batch):
        progress(start, len(junctions))
        arrivals_s = dijkstra(graph, indices=junctions[start : start + batch], limit=horizon_s)
        for arrival_s in arrivals_s[:, junctions]:
            reached = np.flatnonzero(arrival_s < horizon_s)
            reached = reached[np.argsort(arrival_s[reached], kind="stable")]
            # Between two arrivals, everyone reached so far drinks.
            drinking_m3_s = np.cumsum(demand_m3_s[reached])
            until_next_s = np.diff(arrival_s[reached], append=horizon_s)
            drunk_m3 = np.cumsum(drinking_m3_s * until_next_s)
            sites.append(reached)
            volumes.append(np.concatenate([[0.0], drunk_m3[:-1]]))
            unseen.append(drunk_m3[-1])
    scenario = np.repeat(np.arange(len(junctions)), [len(reached) for reached in sites])
    impacts = Impacts(scenario, np.concatenate(sites), np.concatenate(volumes), np.array(unseen), len(junctions))
    return impacts.only(np.ones(len(scenario), dtype=bool), impacts.unserved)
