"""Where new valves most reduce the demand that shut-offs are expected to lose."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count as counter
from typing import NamedTuple

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.feeds import FeedGraph
from cutset.graphs.splitting import Split
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import Supply
from cutset.water.supply.stand_ins import Load
from cutset.water.valves.joint_graph import JointGraph
from cutset_loaders.network import WaterNetwork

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
        supply = Supply(Segmentation.found(network), tanks_are_sources=tanks_are_sources, two_way_links=two_way_links)
        self._graph = JointGraph(supply)
        stretches = network.stretches
        self._rates = np.concatenate([np.zeros(len(network.nodes)), breaks_per_year[stretches.link] * stretches.share])
        self.load = Load.of(network)
        self._weights = self.load.per_vertex(network)
        self._sources = self._graph.sources(with_tanks=tanks_are_sources)

    def _losses(self, vertices: IntArray, new_valves: Sequence[int] = ()) -> FloatArray:
        """Return the expected loss from breaks at each of these vertices, with valves at some more joints."""
        spills = self._graph.spills.copy()
        spills[list(new_valves)] = False
        graph = FeedGraph(self._graph.joints, self._graph.feeds, spills, self._sources)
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
        part = self._graph.parts()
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
            self._graph.spills[list(split.edges)] = False
            self._graph.is_vacant[list(split.edges)] = False
            side = self._graph.parts()[members]
            for half in (members[side == side[0]], members[side != side[0]]):
                heapq.heappush(waiting, _Waiting(-np.inf, next(turn), half, None))
            yield Placement([self._graph.place_of(joint) for joint in split.edges], split.gain)

    def _splits(self, members: IntArray) -> list[Split]:
        """Return the best ways to split the part with these vertices, by one new valve and by two."""
        graph = self._graph
        splits = graph.best_splits(members, graph.is_vacant, self._rates, self._weights, self._sources)
        if graph.spills[graph.inner_joints(members)].all():
            return splits
        # The search takes a break to drain its whole side, which is too much where a one-way device stands in it.
        before = self._losses(members).sum()
        return [Split(float(before - self._losses(members, split.edges).sum()), split.edges) for split in splits]
