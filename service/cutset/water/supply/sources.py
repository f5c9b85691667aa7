"""How much of the supply each source gives."""

from collections.abc import Callable

import numpy as np

from cutset.arrays import FloatArray
from cutset.errors import UnsuitableNetworkError
from cutset.graphs.reach import components
from cutset.hydraulics.engine import NodeValue
from cutset.water.isolation.segments import source_nodes
from cutset.water.supply.demand import TimeMean
from cutset.water.supply.simulable import usual_duration_s
from cutset.water.supply.usual_flows import Progress, UsualFlows
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import TANK

_TRICKLE = 1e-4
"""EPANET lets a little through a closed link. Less than this share of the demand is no supply."""


def simulated_shares(
    network: WaterNetwork, progress: Progress, warn: Callable[[list[str]], None] = lambda warnings: None
) -> FloatArray:
    """Return each node's share of the volume supplied. A tank counts only where nothing else supplies its part."""
    flows = UsualFlows(network)
    is_tank = network.nodes_of(TANK)
    is_source = source_nodes(network)
    usable = ~network.permanently_closed
    part = components(len(is_tank), network.start[usable], network.end[usable])
    first_choice = np.flatnonzero(is_source & ~is_tank)
    # A lone source that supplies anything supplies everything, so the simulation can stop early.
    has_no_rival = len(first_choice) == 1 and (part[is_source] == part[first_choice[0]]).all()
    least_lps = _TRICKLE * network.demand_lps.sum()
    supplied = TimeMean()
    for time_s in flows.known_times(usual_duration_s(network), progress):
        inflow_lps = np.where(is_source, np.maximum(-flows.engine.nodes(NodeValue.OUTFLOW_LPS), 0), 0.0)
        if has_no_rival and inflow_lps[first_choice[0]] > least_lps:
            return (is_source & ~is_tank).astype(float)
        supplied.add(time_s, inflow_lps)
    supplied.end_at(flows.known_s)
    warn(flows.warnings())
    mean_lps = np.where(supplied.mean > least_lps, supplied.mean, 0.0)
    otherwise_supplied = part[(mean_lps > 0) & ~is_tank]
    mean_lps[is_tank & np.isin(part, otherwise_supplied)] = 0
    if not mean_lps.any():
        raise UnsuitableNetworkError("no source supplies any water in the intact network")
    return np.asarray(mean_lps / mean_lps.sum())
