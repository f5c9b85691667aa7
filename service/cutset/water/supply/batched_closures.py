"""Closures as the batched solver answers them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from cutset.arrays import FloatArray, IntArray
from cutset.hydraulics.batch.loading import batch_solver
from cutset.hydraulics.batch.scenarios import Members, Scenarios
from cutset.hydraulics.checked import Difference
from cutset.hydraulics.options import Delivery, Period
from cutset.hydraulics.physics import Flag
from cutset.hydraulics.restart import restart_at
from cutset.water.isolation.partition import Partition
from cutset.water.supply.closures import ClosureSolver
from cutset.water.supply.demand import Demands
from cutset.water.supply.sweeps import ClosureResult, totals
from cutset_loaders.network import WaterNetwork


@dataclass(frozen=True)
class Parts:
    """The things that can be closed. Each is a row of both matrices, which mark its nodes and its links."""

    nodes: csr_array
    links: csr_array

    @classmethod
    def of_cells(cls, cells: Partition) -> Self:
        """Return the parts of a partition."""
        network = cells.network
        inside = cells.of_stretch >= 0
        return cls(
            _marked(cells.of_node, np.arange(len(network.nodes)), (cells.count, len(network.nodes))),
            _marked(cells.of_stretch[inside], network.stretches.link[inside], (cells.count, len(network.links))),
        )

    @classmethod
    def of_links(cls, network: WaterNetwork) -> Self:
        """Return each link as a part that has no nodes."""
        count = len(network.links)
        links = np.arange(count)
        return cls(csr_array((count, len(network.nodes)), dtype=bool), _marked(links, links, (count, count)))

    def scenarios(self, closures: Sequence[Collection[int]]) -> Scenarios:
        """Return a scenario for each set of parts."""
        chosen = Members.of(closures)

        def members(marks: csr_array) -> Members:
            rows = marks[chosen.row]
            return Members(np.repeat(chosen.scenario, np.diff(rows.indptr)), rows.indices.astype(np.int64))

        return Scenarios(len(closures), closed_links=members(self.links), drained_nodes=members(self.nodes))


def _marked(rows: IntArray, columns: IntArray, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=shape)


class BatchedClosures:
    """Gives the totals with sets of parts closed."""

    def __init__(
        self, network: WaterNetwork, parts: Parts, period: Period, delivery: Delivery, weights: FloatArray | None = None
    ) -> None:
        """With `weights`, each node's flows count so many times. The total demand is not weighted."""
        self._restart = restart_at(network, period.start_s, delivery, with_age=False)
        self._parts = parts
        self._duration_s = period.duration_s
        self._delivery = delivery
        self._solver = batch_solver(self._restart.network, delivery)
        self._weights = weights
        if weights is not None:
            self._solver.weigh(weights)
        self._demand_lps = Demands(self._restart.network).mean_total_lps(period.duration_s)

    def solve(self, items: Sequence[Collection[int]]) -> list[ClosureResult | None]:
        """Return each closure's totals, or None where the solver has none."""
        found = self._solver.solve(self._parts.scenarios(items), self._duration_s)
        results: list[ClosureResult | None] = [None] * len(items)
        for row in np.flatnonzero(found.is_solved).tolist():
            results[row] = ClosureResult(
                shortfall_lps=float(found.shortfall_lps[row]),
                isolated_demand_lps=float(found.cut_off_lps[row]),
                demand_lps=self._demand_lps,
                converged=True,
                retried=False,
                lead_in_converged=self._restart.converged,
                flags=Flag(int(found.flags[row])),
            )
        return results

    def reference(self) -> Callable[[Collection[int]], ClosureResult]:
        """Return a function that gives EPANET's totals for one closure."""
        network = self._restart.network
        every_link = np.ones(len(network.links), dtype=bool)
        solver = ClosureSolver(network, Period(0, self._duration_s), self._delivery, every_link)

        def solve(closed: Collection[int]) -> ClosureResult:
            scenario = self._parts.scenarios([closed])
            drained = np.bincount(scenario.drained_nodes.row, minlength=len(network.nodes)) > 0
            closed_links = np.bincount(scenario.closed_links.row, minlength=len(network.links)) > 0
            service = solver.solve(solver.isolator.isolate(drained, closed_links))
            return totals(solver, service, self._weights)._replace(lead_in_converged=self._restart.converged)

        return solve

    def difference(self, own: ClosureResult, epanet: ClosureResult) -> Difference:
        """Return the difference between the shortfalls."""
        return Difference.between(own.shortfall_lps, epanet.shortfall_lps)
