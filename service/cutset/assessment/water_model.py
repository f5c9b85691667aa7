"""Builds the model of a water network's outages from a run's options, and has its repairs simulated."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from cutset.analyses.declaration import Context
from cutset.analyses.options import BreakRates
from cutset.analyses.solving import Solver, SolverOptions, Solving, Workload
from cutset.assessment.options import MAIN_FROM_MM, AssessmentOptions
from cutset.errors import NotFoundError, UnsuitableNetworkError
from cutset.hydraulics.options import HOUR_S, Period
from cutset.store.networks import snapshot
from cutset.water.assessment.consequences import Consequences, Unit
from cutset.water.assessment.customers import Customers
from cutset.water.assessment.outages import Failures, Outages
from cutset.water.breaks.analyses.rates import FEW_BREAKS, Rates, break_count, formula_rates, learning, learnt_rates
from cutset.water.isolation.elements import valve_stretches
from cutset.water.isolation.partition import Partition
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import Supply
from cutset.water.supply.analyses.sweeping import Sweep, closure_cost
from cutset.water.supply.batched_closures import BatchedClosures, Parts
from cutset.water.supply.demand import Demands
from cutset.water.supply.simulable import check_simulable
from cutset.water.supply.stand_ins import lacks_hydraulics
from cutset.water.supply.sweeps import ClosureResult, SegmentSweep
from cutset.water.valves.joint_graph import JointGraph
from cutset_loaders.network import WaterNetwork

_NOISE_SHARE = 1e-4
"""A shortfall below this share of all demand is within what the solvers differ by."""
_SIZE_TOLERANCE = 0.98
_PARTS_TRIED = (1.0, 0.75, 0.5, 0.25)
"""How much of a repair is simulated: all of it, or else the longest of these parts that converges."""


@dataclass
class WaterModel:
    """What the assessments of a network and of its copy with the plan have in common."""

    context: Context
    options: AssessmentOptions
    warnings: list[str] = field(default_factory=list)
    solved: dict[tuple[bytes, float], float] = field(default_factory=dict)
    not_converged: set[Unit] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.options = self.options.with_break_rates(self._recorded_breaks())
        self.learnt = learning(self.context, self.options) if self.options.break_rates == BreakRates.FORECAST else None
        self.why_not_simulated = self._obstacle()
        """None if the repairs are simulated."""
        self._solver = SolverOptions(solver=self.options.solver)

    def _recorded_breaks(self) -> int:
        """A fork counts the breaks of its origin, since renewing pipes wipes theirs."""
        breaks = break_count(self.context.network)
        if breaks < FEW_BREAKS and (origin := self.context.info.fork_of):
            with suppress(NotFoundError):
                return max(breaks, break_count(snapshot(self.context.db, origin, only=("break_dates", "parent_id"))[1]))
        return breaks

    def _obstacle(self) -> str | None:
        network = self.context.network
        if lacks_hydraulics(network) or not network.demand_lps.any():
            return "the network has no hydraulic model with demand"
        if not self.options.hydraulics:
            return "that was switched off"
        try:
            check_simulable(network)
        except UnsuitableNetworkError as error:
            return str(error)
        return None

    def rates(self, network: WaterNetwork) -> Rates:
        """Return a network's break rates."""
        if self.learnt:
            return learnt_rates(self.learnt.model, network, self.options)
        return formula_rates(network, self.options)

    def failures(self, network: WaterNetwork, rates: Rates) -> Failures:
        """Return how often a network's pipes and valves fail."""
        options = self.options
        is_main = (network.links["diameter_mm"] >= _SIZE_TOLERANCE * MAIN_FROM_MM).to_numpy(bool)
        return Failures(
            breaks_per_year=np.nan_to_num(rates.per_year),
            renewed_per_year=np.nan_to_num(rates.renewed_per_year),
            repair_h=np.where(is_main, options.main_hours, options.repair_h),
            valve_chance=network.valves["failure_probability"]
            .fillna(options.valve_failure_probability)
            .to_numpy(float),
            serviced_chance=options.serviced_failure_probability,
        )

    def outages(self, network: WaterNetwork, rates: Rates, *, is_rough: bool = False) -> Outages:
        """Return a network's outages. Rough ones go without simulation; for the others, call `simulate`."""
        options = self.options
        valves = network.valves
        network = replace(network, valves=valves.assign(broken=valves["broken"] | (valves["failure_probability"] >= 1)))
        graph = JointGraph(Supply(Segmentation.found(network)))
        customers = Customers.of(
            network, litres_per_day=options.customer_litres_per_day, spacing_m=options.customer_spacing_m
        )
        consequences = Consequences(graph, customers, asks_hydraulics=not (is_rough or self.why_not_simulated))
        if consequences.asks_hydraulics:
            consequences.solved = self.solved
        return Outages(graph, consequences, self.failures(network, rates))

    def simulate(self, consequences: Consequences) -> None:
        """Simulate the repairs that have only been guessed so far."""
        waiting = consequences.unsolved
        for repair_h in sorted({hours for _, hours in waiting}):
            units = [unit for (_, hours), unit in waiting.items() if hours == repair_h]
            for part in _PARTS_TRIED:
                units = self._solve_part(consequences, units, repair_h, part * repair_h)
                if not units:
                    break
                self.not_converged.update(units)
            for unit in units:
                self.solved[unit.key, repair_h] = consequences.supplied(unit) * repair_h
        consequences.forget_guesses()

    def _solve_part(self, consequences: Consequences, units: list[Unit], repair_h: float, hours: float) -> list[Unit]:
        """Simulate the first hours of repairs, and return those that fail. After these hours nobody has water.

        A simulation mostly fails where a tank runs empty, so the hours that it does not reach are the worst.
        """
        failed = []
        for unit, share in zip(units, self._short_shares(consequences.customers, units, hours), strict=True):
            if np.isnan(share):
                failed.append(unit)
            else:
                supplied = consequences.supplied(unit)
                short = min(share * consequences.customers.total, supplied)
                self.solved[unit.key, repair_h] = short * hours + supplied * (repair_h - hours)
        return failed

    def _short_shares(self, customers: Customers, units: list[Unit], repair_h: float) -> list[float]:
        """Return for each repair the share of all customers who go short where water can still get to, or NaN."""
        network = self.context.network
        nodes = len(network.nodes)
        of_stretch = nodes + np.arange(len(network.stretches))
        of_stretch[valve_stretches(network)] = -1
        vertices = Partition(network, np.arange(nodes), of_stretch)
        is_part = np.append(np.ones(nodes, dtype=bool), of_stretch >= 0)
        demands = Demands(network)
        period = Period(demands.peak_s(), round(repair_h * HOUR_S))
        mean_lps = demands.mean_lps(period.start_s, period.duration_s)
        weights = customers.weights(network, mean_lps)
        delivery = self.options.delivery(network)
        work = Workload[Collection[int], ClosureResult](
            f"Simulating repairs of {repair_h:g} hours",
            # A sweep keeps its first closure to itself, and the intact network's dry demand is needed here too.
            [[], [], *(unit.vertices[is_part[unit.vertices]].tolist() for unit in units)],
            closure_cost(network, period),
            by_epanet=partial(SegmentSweep, vertices, period, delivery, anywhere=True, weights=weights),
            batched=partial(BatchedClosures, network, Parts.of_cells(vertices), period, delivery, weights),
        )
        solving = Solving(self.context, self._solver)
        sweep = Sweep(period, solving, work)
        if solving.summary["solver"] == Solver.BATCH:
            # The solvers fail on different repairs, so a plan's few must go to the one that solved the many before.
            self._solver = SolverOptions(solver=Solver.BATCH)
        rows = sweep.rows
        demand_lps = mean_lps.sum() or np.inf
        shares = ((rows["shortfall_lps"] - rows["isolated_demand_lps"]) / demand_lps).to_numpy(float)
        self.warnings += solving.warnings
        if (intact := sweep.summary["intact_shortfall_lps"] / demand_lps) > 0.01 and not self.solved:
            self.warnings.append(
                f"With nothing closed, the model is {intact:.0%} short. Only what a repair adds counts."
            )
        added = shares[1:] - shares[0]
        return list(np.where(added <= _NOISE_SHARE, 0.0, added).tolist())
