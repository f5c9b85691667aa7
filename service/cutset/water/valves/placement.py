"""Where new valves most reduce the demand that shut-offs are expected to lose."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count as counter
from typing import NamedTuple

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.feeds import FeedGraph
from cutset.graphs.reach import Flood, both_ways, components
from cutset.graphs.splitting import Split, best_splits
from cutset.water.isolation.elements import joints, valve_joints
from cutset.water.isolation.segments import Segmentation, source_nodes
from cutset.water.isolation.supply import Supply
from cutset.water.supply.stand_ins import Load
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE

_NO_GAIN = 1e-12


@dataclass(frozen=True)
class Placement:
    """One step of a plan: the valves that it adds, and what they gain."""

    places: list[tuple[str, str]]
    """A link and a node for each valve: one, or the two that a loop needs."""
    gain_lps: float


class _Waiting(NamedTuple):
    """A part in the queue, which gives out the highest gain first."""

    negative_gain: float
    turn: int
    members: IntArray
    split: Split | None
    """None until the part has been searched; the gain is then only an upper bound."""


class Placer:
    """Finds the places where new valves most reduce the expected loss.

    The expected loss is the sum, over all pipes, of breaks per year times the demand that the shut-off for such a break
    loses, including what it cuts off.
    """

    def __init__(
        self,
        network: WaterNetwork,
        breaks_per_year: FloatArray,
        *,
        tanks_are_sources: bool = True,
        two_way_links: bool = False,
    ) -> None:
        self._network = network
        self._joints = joints(network)
        supply = Supply(Segmentation.found(network), tanks_are_sources=tanks_are_sources, two_way_links=two_way_links)
        # A new valve can go where there is no border yet, so this works on all joints and not on the cells.
        self._feeds = np.ones((len(self._joints), 2), dtype=bool)
        self._spills = self._feeds.copy()
        self._feeds[supply.border_joints] = supply.feeds[: len(supply.border_joints)]
        self._spills[supply.border_joints] = supply.spills[: len(supply.border_joints)]
        self._vacant = np.zeros(len(self._joints), dtype=bool)
        self._vacant[: 2 * len(network.links)] = np.repeat(network.links_of(PIPE), 2)
        self._vacant[valve_joints(network)] = False
        stretches = network.stretches
        self._rates = np.concatenate([np.zeros(len(network.nodes)), breaks_per_year[stretches.link] * stretches.share])
        self.load = Load.of(network)
        self._weights = self.load.per_vertex(network)
        sources = source_nodes(network, tanks_are_sources=tanks_are_sources)
        self._sources = np.pad(sources, (0, len(stretches)))
        self._flood = Flood(len(self._rates), self._joints)

    def _parts(self) -> IntArray:
        """Return a label that the vertices share which no valve that holds keeps apart."""
        return components(len(self._rates), *self._joints[self._spills.any(axis=1)].T)

    def _losses(self, vertices: IntArray, new_valves: Sequence[int] = ()) -> FloatArray:
        """Return the expected loss from breaks at each of these vertices, with valves at some more joints."""
        spills = self._spills.copy()
        spills[list(new_valves)] = False
        graph = FeedGraph(self._joints, self._feeds, spills, self._sources)
        groups, row = np.unique(graph.group[vertices], return_inverse=True)
        closures = [graph.closure([group]) for group in groups.tolist()]
        weights = graph.summed(self._weights[:, None]) * graph.supplied[:, None]
        lost = graph.inside(closures, weights) + graph.cut_off(closures, weights)
        return np.asarray(self._rates[vertices] * lost[row, 0])

    def expected_loss_lps(self) -> float:
        """Return the expected loss with the valves that have been placed so far."""
        return float(self._losses(np.arange(len(self._rates))).sum())

    def place(self, count: int, progress: Callable[[int, int], None] = lambda done, total: None) -> Iterator[Placement]:
        """Yield new valves, greedily by gain per valve. It ends early if no valve or pair gains anything."""
        part = self._parts()
        loss_lps = np.bincount(part, self._losses(np.arange(len(part))))
        members_of = np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1])
        # A split changes no other part's loss, and gains at most its own. So each waits under that bound.
        turn = counter()
        waiting = [_Waiting(-loss_lps[label], next(turn), members, None) for label, members in enumerate(members_of)]
        heapq.heapify(waiting)
        least = _NO_GAIN * loss_lps.sum()
        left = count
        while left and waiting and -waiting[0].negative_gain > least:
            progress(count - left, count)
            _, _, members, split = heapq.heappop(waiting)
            if split is None or len(split.edges) > left:
                splits = [found for found in self._splits(members) if len(found.edges) <= left]
                if best := max(splits, key=lambda found: found.gain / len(found.edges), default=None):
                    heapq.heappush(waiting, _Waiting(-best.gain / len(best.edges), next(turn), members, best))
                continue
            left -= len(split.edges)
            self._spills[list(split.edges)] = False
            self._vacant[list(split.edges)] = False
            side = self._parts()[members]
            for half in (members[side == side[0]], members[side != side[0]]):
                heapq.heappush(waiting, _Waiting(-np.inf, next(turn), half, None))
            yield Placement([self._place_of(joint) for joint in split.edges], split.gain)

    def _place_of(self, joint: int) -> tuple[str, str]:
        """Return the ids of the link and the node that meet at a joint."""
        link, end = divmod(joint, 2)
        return self._network.links["id"][link], self._network.nodes["id"][self._network.ends[link, end]]

    def _splits(self, members: IntArray) -> list[Split]:
        """Return the best ways to split the part with these vertices, by one new valve and by two."""
        size = len(members)
        inside = np.zeros(len(self._rates), dtype=bool)
        inside[members] = True
        own = np.flatnonzero(inside[self._joints[:, 0]] & self._spills.any(axis=1))
        if not self._vacant[own].any():
            return []
        # Whatever keeps a source without this part is one vertex; each area that goes dry as a whole is one too.
        is_dry = ~inside & ~self._flood.reached(self._sources, self._feeds, inside)
        is_within_area = self._feeds.all(axis=1) & is_dry[self._joints].all(axis=1)
        areas, area = np.unique(components(len(inside), *self._joints[is_within_area].T)[is_dry], return_inverse=True)
        source = size + len(areas)
        vertex = np.full(len(inside), source)
        vertex[is_dry] = size + area
        vertex[members] = np.arange(size)
        arcs = vertex[both_ways(self._joints)[self._feeds.ravel()]]
        fed = np.flatnonzero(self._sources[members])
        arcs = np.vstack([arcs[arcs[:, 0] != arcs[:, 1]], np.column_stack([np.full_like(fed, source), fed])])
        weights = np.bincount(vertex, self._weights, source + 1).astype(float)
        found = best_splits(size, vertex[self._joints[own]], self._vacant[own], self._rates[members], weights, arcs)
        splits = [Split(split.gain, tuple(own[list(split.edges)].tolist())) for split in found]
        if self._spills[own].all():
            return splits
        # The search takes a break to drain its whole side, which is too much where a one-way device stands in it.
        before = self._losses(members).sum()
        return [Split(float(before - self._losses(members, split.edges).sum()), split.edges) for split in splits]
