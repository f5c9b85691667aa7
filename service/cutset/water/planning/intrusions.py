"""The water drunk before a sensor sees an intrusion (Li 2008, section 4.2)."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.siting import Impacts
from cutset.hydraulics.engine import Engine, LinkValue
from cutset.hydraulics.options import Delivery
from cutset.water.supply.demand import TimeMean
from cutset.water.supply.simulable import check_simulable
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, PIPE, RESERVOIR

_LEAST_FLOW_LPS = 1e-3
"""Less is the solver's noise, not a direction."""
_INSTANT_S = 1e-6
_TIMES_PER_BATCH = 2_000_000

Progress = Callable[[int, int], None]


def travel_arcs(network: WaterNetwork, duration_s: int, progress: Progress) -> tuple[IntArray, FloatArray]:
    """An arc for each direction in which a link ever flows, with length over the mean velocity that way."""
    check_simulable(network)
    engine = Engine(network, Delivery())
    flowing = TimeMean()
    velocity = TimeMean()
    with engine.simulation(duration_s) as moments:
        for moment in moments:
            progress(moment.time_s // 3600, duration_s // 3600)
            flow_lps = engine.links(LinkValue.FLOW_LPS) * moment.converged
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
    """Volumes in m³. Scenarios and sites are both the junctions, in order."""
    size = len(network.nodes)
    junctions = np.flatnonzero(network.nodes_of(JUNCTION))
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
        for arrival_s in dijkstra(graph, indices=junctions[start : start + batch], limit=horizon_s)[:, junctions]:
            reached = np.flatnonzero(arrival_s < horizon_s)
            reached = reached[np.argsort(arrival_s[reached], kind="stable")]
            # Between two arrivals, everyone reached so far drinks.
            drunk_m3 = np.cumsum(np.cumsum(demand_m3_s[reached]) * np.diff(arrival_s[reached], append=horizon_s))
            sites.append(reached)
            volumes.append(np.concatenate([[0.0], drunk_m3[:-1]]))
            unseen.append(drunk_m3[-1])
    scenario = np.repeat(np.arange(len(junctions)), [len(reached) for reached in sites])
    impacts = Impacts(scenario, np.concatenate(sites), np.concatenate(volumes), np.array(unseen), len(junctions))
    return impacts.only(np.ones(len(scenario), dtype=bool), impacts.unserved)
