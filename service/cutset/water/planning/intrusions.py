"""The water drunk before a sensor sees an intrusion (Li 2008, section 4.2)."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.siting import Impacts
from cutset.hydraulics.engine import LinkValue, NodeValue
from cutset.water.supply.demand import TimeMean
from cutset.water.supply.usual_flows import Progress, UsualFlows
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, PIPE, RESERVOIR

_LEAST_FLOW_LPS = 1e-3
"""Less is the solver's noise, not a direction."""
_INSTANT_S = 1e-6
"""The time through a pump or a valve. A sparse matrix would take 0 for no arc at all."""
_TIMES_PER_BATCH = 2_000_000
"""How many arrival times are held in memory at once."""


class Travel(NamedTuple):
    """How water moves through the intact network."""

    arcs: IntArray
    """A row of two nodes for each direction in which a link ever flows."""
    seconds: FloatArray
    """The time along each arc: the link's length over its mean velocity while it flows that way."""
    has_water: BoolArray
    """Whether each node ever has water to draw."""
    warnings: list[str]


def water_travel(network: WaterNetwork, duration_s: int, progress: Progress) -> Travel:
    """Return where water goes in the intact network, and how long it takes."""
    flows = UsualFlows(network)
    engine = flows.engine
    least_m = flows.delivery.min_pressure_m
    flowing = TimeMean()
    velocity = TimeMean()
    has_water = np.zeros(len(network.nodes), dtype=bool)
    for time_s in flows.known_times(duration_s, progress):
        flow_lps = engine.links(LinkValue.FLOW_LPS)
        # The first row is for flow from start to end, and the second for flow back.
        ways = (np.stack([flow_lps, -flow_lps]) > _LEAST_FLOW_LPS).astype(float)
        flowing.add(time_s, ways)
        velocity.add(time_s, ways * engine.links(LinkValue.VELOCITY_MPS))
        has_water |= ~flows.dry() & (engine.nodes(NodeValue.PRESSURE_M) > least_m)
    flowing.end_at(flows.known_s)
    velocity.end_at(flows.known_s)
    way, link = np.nonzero(flowing.mean)
    arcs = np.column_stack([network.ends[link, way], network.ends[link, 1 - way]])
    pipes = network.links_of(PIPE)[link]
    seconds = np.full(len(link), _INSTANT_S)
    length_m = network.links["length_m"].to_numpy(float)[link[pipes]]
    seconds[pipes] = length_m * flowing.mean[way, link][pipes] / velocity.mean[way, link][pipes]
    # What enters a reservoir is lost in it.
    onward = ~network.nodes_of(RESERVOIR)[arcs[:, 1]]
    return Travel(arcs[onward], seconds[onward], has_water, flows.warnings())


def intrusion_impacts(network: WaterNetwork, travel: Travel, horizon_s: float, progress: Progress) -> Impacts:
    """Return the m³ drunk between an intrusion at each junction and its arrival at each other one."""
    arcs = travel.arcs
    seconds = travel.seconds
    size = len(network.nodes)
    junctions = np.flatnonzero(network.nodes_of(JUNCTION))
    # Of parallel arcs only the quickest counts.
    order = np.argsort(seconds, kind="stable")
    quickest = order[np.unique(arcs[order], axis=0, return_index=True)[1]]
    graph = csr_array((seconds[quickest], (arcs[quickest, 0], arcs[quickest, 1])), shape=(size, size))
    demand_m3_s = np.where(travel.has_water, network.demand_lps, 0.0)[junctions] / 1000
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
