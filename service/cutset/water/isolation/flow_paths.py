"""Where water can get to, given that some links pass it one way only."""

import numpy as np

from cutset.arrays import BoolArray, IntArray
from cutset.graphs.reach import Reach, components
from cutset.water.isolation.devices import one_way_links, stopped_links
from cutset_loaders.network import WaterNetwork


def valved_links(network: WaterNetwork) -> BoolArray:
    """Return which links have a valve."""
    return np.bincount(network.valve_link, minlength=len(network.links)) > 0


class FlowPaths:
    """The network with everything contracted but its one-way links and those that may be shut."""

    def __init__(self, network: WaterNetwork, may_shut: BoolArray) -> None:
        one_way = one_way_links(network)
        usable = ~(network.permanently_closed | stopped_links(network))
        plain = usable & ~may_shut & ~one_way
        self.piece: IntArray = components(len(network.nodes), network.start[plain], network.end[plain])
        self.pieces = int(self.piece.max()) + 1
        self.links = np.flatnonzero(usable & ~plain)
        self._edges = self.piece[network.ends[self.links]]
        self._one_way = one_way[self.links]

    def pieces_with(self, nodes: BoolArray) -> BoolArray:
        """Return which of the contracted pieces hold any of these nodes."""
        found = np.zeros(self.pieces, dtype=bool)
        found[self.piece[nodes]] = True
        return found

    def search(self, roots: BoolArray, *, directed: bool = True, upstream: bool = False) -> Reach:
        """A search over pieces from these nodes; its edges are `links`."""
        edges = self._edges[:, ::-1] if upstream else self._edges
        return Reach(self.pieces, edges, self.pieces_with(roots), self._one_way if directed else None)
