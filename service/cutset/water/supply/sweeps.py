"""What a worker process prepares once and then calls for each closure of a sweep."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cutset.arrays import FloatArray
from cutset.hydraulics.options import Delivery, Period
from cutset.hydraulics.physics import Flag
from cutset.water.isolation.flow_paths import valved_links
from cutset.water.isolation.partition import Partition
from cutset.water.supply.closures import ClosureSolver, Service
from cutset.water.supply.dry_nodes import Isolation
from cutset.water.supply.trunk import Trunk
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION

_REMEMBERED = 64
"""How many recent results a sweep keeps, in case another closure leaves the same network."""


class ClosureResult(NamedTuple):
    """The totals of one closure, as means over the period."""

    shortfall_lps: float
    """NaN if the solver did not converge."""
    isolated_demand_lps: float
    demand_lps: float
    converged: bool
    retried: bool
    lead_in_converged: bool
    age_increase: float = np.nan
    flags: Flag = Flag.NONE


def totals(solver: ClosureSolver, service: Service, weights: FloatArray | None = None) -> ClosureResult:
    """Return the totals of what the nodes get. With `weights`, each node's flows count so many times."""
    if weights is not None:
        service = replace(
            service, required_lps=service.required_lps * weights, delivered_lps=service.delivered_lps * weights
        )
    return ClosureResult(
        shortfall_lps=service.shortfall_lps,
        isolated_demand_lps=float(service.required_lps[service.dry].sum()),
        demand_lps=float(service.required_lps.sum()),
        converged=service.converged,
        retried=service.retried,
        lead_in_converged=solver.lead_in_converged,
        flags=service.flags,
    )


class SegmentSolver:
    """Gives the service at every node with a set of segments, or of cells, closed."""

    def __init__(self, segments: Partition, period: Period, delivery: Delivery, *, anywhere: bool = False) -> None:
        """With `anywhere`, a closure may end where the network has no valve yet."""
        self.segments = segments
        self.solver = ClosureSolver(segments.network, period, delivery, valved_links(segments.network) | anywhere)

    def isolate(self, closed: Collection[int]) -> Isolation:
        """Return the isolation with these segments closed."""
        mask = np.zeros(self.segments.count, dtype=bool)
        mask[list(closed)] = True
        return self.solver.isolator.isolate(mask[self.segments.of_node], self.segments.links_in(mask))

    def __call__(self, closed: Collection[int]) -> tuple[Service, Service]:
        """Return the service with the closure, and that of the intact network."""
        return self.solver.solve(self.isolate(closed), with_pressure=True), self.solver.intact


class SegmentSweep:
    """Gives the totals with a set of segments, or of cells, closed. It solves only where it must."""

    def __init__(
        self,
        segments: Partition,
        period: Period,
        delivery: Delivery,
        *,
        anywhere: bool = False,
        weights: FloatArray | None = None,
    ) -> None:
        self._weights = weights
        self._segment_solver = SegmentSolver(segments, period, delivery, anywhere=anywhere)
        solver = self._segment_solver.solver
        self._solver = solver
        self._recent: dict[bytes, ClosureResult] = {}
        network = solver.network
        intact = solver.intact
        watched = network.nodes["id"].isin([control.node for control in network.model.controls])
        self._trunk = Trunk(solver, delivery) if period.duration_s == 0 else None
        self._is_ample = (
            period.duration_s == 0
            and not intact.flags
            and not any(rule.enabled for rule in network.model.rules)
            and not (watched & network.nodes_of(JUNCTION)).any()
            and np.array_equal(intact.delivered_lps[~intact.dry], intact.required_lps[~intact.dry])
        )

    def __call__(self, closed: Collection[int]) -> ClosureResult:
        isolation = self._segment_solver.isolate(closed)
        # Neighbouring closures, such as a pipe and the junction it feeds, often leave the same network.
        key = np.packbits(np.concatenate([isolation.dry, isolation.shut])).tobytes()
        if key not in self._recent:
            if len(self._recent) >= _REMEMBERED:
                del self._recent[next(iter(self._recent))]
            self._recent[key] = totals(self._solver, self._service(isolation), self._weights)
        return self._recent[key]

    def _service(self, isolation: Isolation) -> Service:
        intact = self._solver.intact
        # Losing a dead end only takes demand away, which lowers no head: if all had enough, they still do.
        # Tank levels over a period, controls on pressure, and rules would break that argument.
        if self._is_ample and self._solver.isolator.is_dead_end(isolation):
            delivered_lps = np.where(isolation.dry, 0.0, intact.required_lps)
            return Service(intact.required_lps, delivered_lps, isolation.dry, converged=True, retried=False)
        if self._trunk and (service := self._trunk.solve(isolation)):
            return service
        return self._solver.solve(isolation)


class PipeSweep:
    """Gives the totals, and the rise in water age, with a set of links closed."""

    def __init__(self, network: WaterNetwork, period: Period, delivery: Delivery, with_age: bool) -> None:
        self._rows = np.arange(len(network.links))
        every_link = np.ones(len(network.links), dtype=bool)
        self._solver = ClosureSolver(network, period, delivery, every_link, with_age=with_age)
        self._junctions = network.nodes_of(JUNCTION)

    def __call__(self, links: Collection[int]) -> ClosureResult:
        solver = self._solver
        intact = self._solver.intact
        if not links:
            return totals(solver, intact)
        closed = np.isin(self._rows, list(links))
        service = solver.solve(solver.isolator.isolate(np.zeros_like(self._junctions), closed))
        outcome = totals(solver, service)
        if service.age_h is None or intact.age_h is None:
            return outcome
        supplied = self._junctions & ~service.dry & ~intact.dry
        before_h = intact.age_h[supplied].sum() or np.nan
        return outcome._replace(age_increase=float(service.age_h[supplied].sum() / before_h - 1))
