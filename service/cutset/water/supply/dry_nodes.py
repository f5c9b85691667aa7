"""Turns a closure into the links to shut and the nodes that get nothing, by graph search.

EPANET would give a cut-off node a trickle and a meaningless pressure, and may not converge around it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from cutset.arrays import BoolArray
from cutset.water.isolation.flow_paths import FlowPaths
from cutset.water.supply.demand import Demands
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION


@dataclass(frozen=True)
class Isolation:
    """What a closure does to the network: the nodes that no water reaches, and the links to shut."""

    dry: BoolArray
    shut: BoolArray
    demand_factors: Mapping[int, float] = field(default_factory=dict)
    """Factors on what EPANET draws at some of the other junctions, as for a fire."""


class Isolator:
    """Works out the isolation of any closure in one network."""

    def __init__(self, network: WaterNetwork, demands: Demands, may_shut: BoolArray) -> None:
        """A closure may cut only the links in `may_shut`."""
        self._network = network
        nodes = network.nodes
        links = network.links
        paths = FlowPaths(network, may_shut)
        has_head = ~network.nodes_of(JUNCTION)
        self._paths = paths
        self._has_head = has_head
        self.injects = demands.can_inject
        self._downstream = paths.search(has_head)
        self._connected = paths.search(has_head, directed=False)
        self._power_pumps = np.flatnonzero(links["id"].isin(network.constant_power_kw))
        outlets = has_head | (network.demand_lps > 0) | nodes["emitter_coefficient"].notna().to_numpy()
        self._upstream = paths.search(outlets, upstream=True)
        self._check_valves = links["has_check_valve"].to_numpy(bool)

    def isolate(self, drained: BoolArray, closed: BoolArray) -> Isolation:
        """Return the isolation with these nodes drained and these links closed."""
        network = self._network
        paths = self._paths
        pieces = paths.pieces_with(drained)
        closed = closed.copy()
        if len(self._power_pumps):
            # A constant-power pump with nowhere to send water would build an absurd head.
            has_outlet = self._upstream.reached(pieces, closed[paths.links])[paths.piece]
            closed[self._power_pumps] |= ~has_outlet[network.end[self._power_pumps]]
        search = self._downstream
        if self.injects.any():
            # An inflow supplies only while a tank or reservoir is there to set the head.
            anchored = self._connected.reached(pieces, closed[paths.links])[paths.piece]
            search = paths.search(self._has_head | (self.injects & anchored))
        dry = ~search.reached(pieces, closed[paths.links])[paths.piece]
        # Shutting the links inside a dry part too keeps the equations well conditioned.
        shut = closed | dry[network.start] | dry[network.end]
        # Shutting a check valve is slow, and needless between two dry junctions.
        dry_junctions = dry & ~self._has_head
        left_alone = self._check_valves & dry_junctions[network.start] & dry_junctions[network.end]
        return Isolation(dry, shut & ~left_alone)

    def is_dead_end(self, isolation: Isolation) -> bool:
        """Return whether what is lost hangs on one node at most, and holds no source."""
        network = self._network
        links = np.flatnonzero(isolation.shut & ~network.permanently_closed)
        ends = network.ends[links].ravel()
        holds_source = (isolation.dry & (self._has_head | self.injects)).any()
        return len(np.unique(ends[~isolation.dry[ends]])) <= 1 and not holds_source
