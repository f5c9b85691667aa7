"""Finds the user equilibrium, from nothing or from the equilibrium before some roads closed."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.dijkstra import Arcs
from cutset.roads.traffic.curves import Curves, Loads, loads_at, times_s
from cutset.roads.traffic.paths import Pairs, Paths, add_flows, balance, no_paths, path_totals, renewed
from cutset.roads.travel import Demand

MOST_ITERATIONS = 500
Watcher = Callable[[int, float], None]
"""Is told the iteration and the latest relative gap, many times in each iteration. It may raise to stop the search."""

_ARCS_PER_BATCH = 600_000
_MOST_FULL_SWEEPS = 12
_SHORT_SWEEPS = 6
_BALANCED = 0.02
"""Balancing ends once this share of the gap is left. The rest of the gap then lies in paths that are not known yet."""


def unwatched(iteration: int, gap: float) -> None:
    """Ignore progress, for callers that show none."""


@dataclass(frozen=True)
class Equilibrium:
    """Flows at which no trip can save much by changing its path."""

    flows: FloatArray
    """The vehicles on each arc."""
    times_s: FloatArray
    closed: BoolArray
    """Whether each arc is closed."""
    paths: list[Paths]
    """The paths of each batch of origins."""
    gap: float
    """The share of the total cost that trips would save if each had its cheapest path at these costs."""
    excess_s: float
    """The same, in vehicle-seconds."""
    totals_s: list[float]
    """The travel time of all trips together after each iteration."""

    @property
    def total_s(self) -> float:
        """Return the travel time of all trips together."""
        return self.totals_s[-1]

    @property
    def is_served(self) -> BoolArray:
        """Return whether each pair of the demand has a path."""
        return np.concatenate([np.diff(paths.first_path) > 0 for paths in self.paths])

    def pair_totals(self, values: FloatArray, *, at_most: float = np.inf) -> FloatArray:
        """Return for each pair of the demand the sum, over its trips, of the values of the arcs that they use.

        One trip counts for no more than `at_most`.
        """
        totals = []
        for paths in self.paths:
            pairs = len(paths.first_path) - 1
            pair = np.repeat(np.arange(pairs), np.diff(paths.first_path))
            totals.append(np.bincount(pair, paths.trips * np.minimum(path_totals(paths, values), at_most), pairs))
        return np.concatenate(totals).astype(float)


@dataclass(frozen=True)
class Assignment:
    """Arcs with their curves, and the trips that are to use them."""

    arcs: Arcs
    """Grouped by the node that they leave."""
    passable: BoolArray
    curves: Curves
    demand: Demand

    @cached_property
    def tail(self) -> IntArray:
        """Return the node that each arc leaves."""
        return np.repeat(np.arange(len(self.passable)), np.diff(self.arcs.first))

    @cached_property
    def _batches(self) -> list[Pairs]:
        """Return the demand in batches of origins. They are fixed, so the number of threads changes no result."""
        demand = self.demand
        size = max(1, _ARCS_PER_BATCH // (len(self.tail) + 1))
        batches = []
        for start in range(0, max(len(demand.origins), 1), size):
            first = demand.first[start : start + size + 1]
            rows = slice(first[0], first[-1])
            origins = demand.origins[start : start + size]
            batches.append(Pairs(origins, first - first[0], demand.destinations[rows], demand.trips[rows]))
        return batches

    def solve(
        self,
        gap: float,
        *,
        closed: BoolArray | None = None,
        start: Equilibrium | None = None,
        threads: int = 1,
        watch: Watcher = unwatched,
    ) -> Equilibrium:
        """Return the equilibrium to a relative gap, or as near to it as MOST_ITERATIONS come.

        `closed` marks arcs. Starting from another equilibrium of these trips, only what differs has to move.
        """
        if closed is None:
            closed = np.zeros(len(self.tail), dtype=bool)
        paths = start.paths if start else [no_paths(pairs) for pairs in self._batches]
        loads = loads_at(self.curves, start.flows if start else np.zeros(len(self.tail)))
        is_placed = start is not None and np.array_equal(start.closed, closed)
        totals_s = list(start.totals_s[:-1]) if start and is_placed else []
        reached = 1.0
        iteration = 0
        pool = ThreadPoolExecutor(threads)

        def renew() -> float:
            """Give every pair its shortest path at the present costs, and return the cost of all trips on those."""
            nonlocal paths
            graph = Arcs(self.arcs.first, self.arcs.far_node, loads.cost, np.arange(len(self.tail)))

            def of_batch(pairs: Pairs, old: Paths) -> tuple[Paths, float]:
                return renewed(graph, self.tail, self.passable, closed, pairs, old)

            found = (pool.map if threads > 1 else map)(of_batch, self._batches, paths)
            paths = []
            least_s = 0.0
            for new, batch_s in found:
                watch(iteration, reached)
                paths.append(new)
                least_s += batch_s
            return least_s

        try:
            if not is_placed:
                renew()
                loads = self._loads_of(paths)
            while True:
                paid_s = float(loads.flow @ loads.cost)
                excess_s = max(paid_s - renew(), 0.0)
                reached = excess_s / paid_s if paid_s else 0.0
                times = times_s(self.curves, loads.flow)
                totals_s.append(float(loads.flow @ times))
                if reached <= gap or iteration == MOST_ITERATIONS:
                    return Equilibrium(loads.flow, times, closed, paths, reached, excess_s, totals_s)
                iteration += 1
                self._balance(paths, loads, _BALANCED * excess_s)
                # Summing the paths afresh keeps the rounding errors of many small moves from adding up.
                loads = self._loads_of(paths)
        finally:
            pool.shutdown(cancel_futures=True)

    def _loads_of(self, paths: list[Paths]) -> Loads:
        flows = np.zeros(len(self.tail))
        for batch in paths:
            add_flows(batch, flows)
        return loads_at(self.curves, flows)

    def _balance(self, paths: list[Paths], loads: Loads, enough_s: float) -> None:
        """Move trips among the known paths until they pay no more than `enough_s` above their cheapest, in all."""
        contested = [np.flatnonzero(np.diff(batch.first_path) > 1) for batch in paths]
        count = max(sum(map(len, contested)), 1)
        for _ in range(_MOST_FULL_SWEEPS):
            excesses = [balance(self.curves, loads, *both) for both in zip(paths, contested, strict=True)]
            total_s = sum(excess.sum() for excess in excesses)
            if total_s <= enough_s:
                return
            worst = [pairs[excess > total_s / count] for pairs, excess in zip(contested, excesses, strict=True)]
            for _ in range(_SHORT_SWEEPS):
                for batch, pairs in zip(paths, worst, strict=True):
                    balance(self.curves, loads, batch, pairs)
