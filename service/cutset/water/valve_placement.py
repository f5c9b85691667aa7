"""Where new valves most reduce the demand that shut-offs are expected to lose."""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count as counter

import numpy as np

from cutset.graphs.cut_offs import cut_off_sums
from cutset.graphs.reach import Reach, components
from cutset.graphs.splitting import Split, best_splits
from cutset.water.elements import joints, valve_joints
from cutset.water.segments import source_nodes
from cutset.water.stand_ins import Load
from cutset_loaders.network import FloatArray, IntArray, WaterNetwork
from cutset_loaders.schema import PIPE

_NO_GAIN = 1e-12


@dataclass(frozen=True)
class Placement:
    places: list[tuple[str, str]]
    """A link and a node for each valve: one, or the two that a loop needs."""
    gain_lps: float


class Placer:
    """Expected loss is breaks per year times the demand that each break's shut-off loses, cut-offs included."""

    def __init__(self, network: WaterNetwork, breaks_per_year: FloatArray, *, tanks_are_sources: bool = True) -> None:
        self._network, self._joints = network, joints(network)
        at, valves, padding = valve_joints(network), network.valves, np.zeros(len(network.links))
        self._carries = np.ones(len(self._joints), dtype=bool)
        self._carries[at[valves["normally_closed"]]] = False
        self._plain = self._carries.copy()
        self._plain[at[~valves["broken"]]] = False
        self._vacant = np.repeat(network.links_of(PIPE), 2)
        self._vacant[at] = False
        self._rates = np.concatenate([np.zeros(len(network.nodes)), breaks_per_year])
        self.load = Load.of(network)
        self._demand_lps = np.concatenate([self.load.at_nodes, self.load.on_links])
        self._sources = np.concatenate([source_nodes(network, tanks_are_sources=tanks_are_sources), padding > 0])

    def _parts(self) -> tuple[IntArray, FloatArray]:
        """Each vertex's shut-off, and each shut-off's expected loss."""
        part = components(len(self._rates), *self._joints[self._plain].T)
        demand_lps, sources = np.bincount(part, self._demand_lps), np.bincount(part, self._sources) > 0
        supply = Reach(len(sources), part[self._joints[self._carries & ~self._plain]], sources)
        lost_lps = demand_lps * supply.reached() + cut_off_sums(supply, demand_lps[:, None].astype(float))[:, 0]
        return part, np.bincount(part, self._rates) * lost_lps

    def expected_loss_lps(self) -> float:
        return float(self._parts()[1].sum())

    def place(self, count: int, progress: Callable[[int, int], None] = lambda done, total: None) -> Iterator[Placement]:
        """Greedy by gain per valve. It ends early if no valve or pair gains anything."""
        part, loss_lps = self._parts()
        # A split changes no other shut-off's loss, and gains at most its own. So each waits under that bound.
        turn = counter()
        waiting: list[tuple[float, int, IntArray, Split | None]] = [
            (-loss_lps[label], next(turn), members, None)
            for label, members in enumerate(
                np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1])
            )
        ]
        heapq.heapify(waiting)
        least, left = _NO_GAIN * loss_lps.sum(), count
        while left and waiting and -waiting[0][0] > least:
            progress(count - left, count)
            _, _, members, split = heapq.heappop(waiting)
            if split is None or len(split.edges) > left:
                splits = [found for found in self._splits(members) if len(found.edges) <= left]
                if best := max(splits, key=lambda found: found.gain / len(found.edges), default=None):
                    heapq.heappush(waiting, (-best.gain / len(best.edges), next(turn), members, best))
                continue
            left -= len(split.edges)
            self._plain[list(split.edges)] = self._vacant[list(split.edges)] = False
            side = components(len(self._rates), *self._joints[self._plain].T)[members]
            for half in (members[side == side[0]], members[side != side[0]]):
                heapq.heappush(waiting, (-np.inf, next(turn), half, None))
            links, nodes = self._network.links["id"], self._network.nodes["id"]
            yield Placement([(links[edge // 2], nodes[self._joints[edge, 1]]) for edge in split.edges], split.gain)

    def _splits(self, members: IntArray) -> list[Split]:
        size, inside = len(members), np.zeros(len(self._rates), dtype=bool)
        inside[members] = True
        touches = inside[self._joints].any(axis=1) & self._carries
        own = np.flatnonzero(touches & self._plain)
        if not self._vacant[own].any():
            return []
        # Whatever keeps a source without this shut-off is one vertex; each other group beyond it is one too.
        group = components(len(inside), *self._joints[self._carries & ~touches].T)
        border = self._joints[touches & ~self._plain]
        beyond = np.setdiff1d(group[border[~inside[border]]], group[self._sources])
        source = size + len(beyond)
        vertex_of_group = np.full(group.max() + 1, source)
        vertex_of_group[beyond] = size + np.arange(len(beyond))
        vertex = vertex_of_group[group]
        vertex[members] = np.arange(size)
        fed = np.flatnonzero(self._sources[members])
        outer = np.vstack([vertex[border], np.column_stack([fed, np.full_like(fed, source)])])
        weights = np.bincount(vertex, self._demand_lps, source + 1).astype(float)
        found = best_splits(size, vertex[self._joints[own]], self._vacant[own], self._rates[members], weights, outer)
        return [Split(split.gain, tuple(own[list(split.edges)].tolist())) for split in found]
