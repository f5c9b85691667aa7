"""A network at its finest, where a new valve can go at any joint, and the best such places within one part."""

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.reach import Flood, both_ways, components
from cutset.graphs.splitting import Split, best_splits
from cutset.water.isolation.elements import joints, valve_joints
from cutset.water.isolation.segments import source_nodes
from cutset.water.isolation.supply import Supply
from cutset_loaders.schema import PIPE


class JointGraph:
    """The vertices are the nodes and then the stretches. Whoever adds a valve clears its joint's row of `spills`."""

    def __init__(self, supply: Supply) -> None:
        self.network = network = supply.network
        self.size = len(network.nodes) + len(network.stretches)
        self.joints = joints(network)

        def at_joints(at_borders: BoolArray) -> BoolArray:
            ways = np.ones((len(self.joints), 2), dtype=bool)
            ways[supply.border_joints] = at_borders[: len(supply.border_joints)]
            return ways

        self.feeds = at_joints(supply.feeds)
        """The directions in which each joint passes supply."""
        self.pushes = at_joints(supply.borders.passage.pushes & ~supply.borders.is_shut[:, None])
        """The directions in which each joint may pass water until a crew closes its valve."""
        self.spills = at_joints(supply.spills)
        """The directions in which each joint passes water that no valve can stop."""
        self.is_vacant = np.zeros(len(self.joints), dtype=bool)
        """The ends of pipes that have no valve."""
        self.is_vacant[: 2 * len(network.links)] = np.repeat(network.links_of(PIPE), 2)
        self.is_vacant[valve_joints(network)] = False
        self.flood = Flood(self.size, self.joints)

    def sources(self, *, with_tanks: bool) -> BoolArray:
        """Return the vertices that are sources."""
        return np.pad(source_nodes(self.network, tanks_are_sources=with_tanks), (0, len(self.network.stretches)))

    def parts(self) -> IntArray:
        """Return a label that the vertices share which no valve that holds keeps apart."""
        return components(self.size, *self.joints[self.spills.any(axis=1)].T)

    def inner_joints(self, members: IntArray) -> IntArray:
        """Return the joints that hold the part with these vertices together."""
        inside = np.zeros(self.size, dtype=bool)
        inside[members] = True
        return np.flatnonzero(inside[self.joints[:, 0]] & (self.spills[:, 0] | self.spills[:, 1]))

    def place_of(self, joint: int) -> tuple[str, str]:
        """Return the ids of the link and the node that meet at the end of a link."""
        link, end = divmod(joint, 2)
        return self.network.links["id"][link], self.network.nodes["id"][self.network.ends[link, end]]

    def best_splits(
        self, members: IntArray, can_cut: BoolArray, rates: FloatArray, weights: FloatArray, sources: BoolArray
    ) -> list[Split]:
        """Return the best ways to split the part with these vertices, at one of the joints `can_cut` and at two."""
        size = len(members)
        own = self.inner_joints(members)
        if not can_cut[own].any():
            return []
        inside = np.zeros(self.size, dtype=bool)
        inside[members] = True
        # Whatever keeps a source without this part is one vertex; each area that goes dry as a whole is one too.
        is_dry = ~inside & ~self.flood.reached(sources, self.feeds, inside)
        tails, heads = self.joints.T
        is_within_area = self.feeds[:, 0] & self.feeds[:, 1] & is_dry[tails] & is_dry[heads]
        areas, area = np.unique(components(self.size, *self.joints[is_within_area].T)[is_dry], return_inverse=True)
        source = size + len(areas)
        vertex = np.full(self.size, source)
        vertex[is_dry] = size + area
        vertex[members] = np.arange(size)
        between = np.flatnonzero(vertex[tails] != vertex[heads])
        arcs = vertex[both_ways(self.joints[between])[self.feeds[between].ravel()]]
        fed = np.flatnonzero(sources[members])
        arcs = np.vstack([arcs, np.column_stack([np.full_like(fed, source), fed])])
        summed = np.bincount(vertex, weights, source + 1).astype(float)
        found = best_splits(size, vertex[self.joints[own]], can_cut[own], rates[members], summed, arcs)
        return [Split(split.gain, tuple(own[list(split.edges)].tolist())) for split in found]
