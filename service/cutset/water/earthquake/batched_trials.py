"""Earthquake trials as the batched solver answers them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cutset.arrays import IntArray
from cutset.hydraulics.batch.loading import batch_solver
from cutset.hydraulics.batch.scenarios import Draws, Openings, Scenarios
from cutset.hydraulics.checked import Difference
from cutset.hydraulics.damaged import BREAK, Damage, Fires, closed_positions, orifice_lps
from cutset.hydraulics.options import HOUR_S
from cutset.hydraulics.physics import Flag
from cutset.water.earthquake.indices import INDICES, PRESSURE_TOLERANCE_M, Course, TrialResult
from cutset.water.earthquake.trials import Study, TrialSolver

_NO_FIRES = Fires(np.zeros(0, dtype=np.int64), np.zeros(0))


class _Simulation(NamedTuple):
    """A trial's damage, with its fires or with none."""

    damage: Damage
    fires: Fires


class BatchedTrials:
    """Solves any trials of one study, given their numbers."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._trials = TrialSolver(study)
        network = self._trials.network
        served_pressure_m = study.delivery.required_at(network) - PRESSURE_TOLERANCE_M
        self._solver = batch_solver(network, study.delivery, served_pressure_m=served_pressure_m)
        self._closed_at = closed_positions(network)
        self._is_closed = network.permanently_closed
        self._total_lps = self._trials.required_lps.sum(axis=1)
        self._customers = np.count_nonzero(network.demand_lps)

    def solve(self, items: Sequence[int]) -> list[TrialResult | None]:
        """Return each trial's result, or None where the solver has none."""
        trials = [_Simulation(*self._trials.sample(number)) for number in items]
        burning = [row for row, trial in enumerate(trials) if len(trial.fires.node)]
        calm = [_Simulation(trial.damage, _NO_FIRES) for trial in trials]
        courses, moments = self._courses([*calm, *(trials[row] for row in burning)])
        row_with_fires = np.arange(len(trials))
        row_with_fires[burning] = len(trials) + np.arange(len(burning))
        results: list[TrialResult | None] = []
        for row, other in enumerate(row_with_fires.tolist()):
            without_fires = courses[row]
            with_fires = courses[other]
            if without_fires is None or with_fires is None:
                results.append(None)
                continue
            drawn = TrialResult(*trials[row], retried=False, solves=int(moments[list({row, other})].sum()))
            results.append(drawn.completed(without_fires, with_fires, self._study.fighting))
        return results

    def reference(self) -> Callable[[int], TrialResult]:
        """Return a function that gives EPANET's result for one trial."""
        return self._trials

    def difference(self, own: TrialResult, epanet: TrialResult) -> Difference:
        """Return the difference between the shortfalls with the fires, as means over the hours."""
        return Difference.between(self._shortfall_lps(own), self._shortfall_lps(epanet))

    def _shortfall_lps(self, trial: TrialResult) -> float:
        if trial.indices is None:
            return np.nan
        return float(np.nan_to_num(1 - trial.indices[:, INDICES.index("s_l")]) @ self._total_lps) / self._study.hours

    def _courses(self, simulations: list[_Simulation]) -> tuple[list[Course | None], IntArray]:
        """Return the course of each simulation, and how many moments it took."""
        draws = self._draws([simulation.fires for simulation in simulations])
        openings = self._openings([simulation.damage for simulation in simulations])
        scenarios = Scenarios(len(simulations), draws=draws, openings=openings)
        found = self._solver.solve(scenarios, self._study.hours * HOUR_S, with_survey=True)
        survey = found.survey
        assert survey is not None
        s_l = np.clip(1 - survey.shortfall_lps / np.where(self._total_lps > 0, self._total_lps, np.nan), 0, 1)
        first_draw = np.searchsorted(draws.scenario, np.arange(len(simulations) + 1))
        courses: list[Course | None] = [None] * len(simulations)
        for row in np.flatnonzero(found.is_solved).tolist():
            courses[row] = Course(
                s_l=s_l[row],
                r_l=survey.customers_served[row] / self._customers,
                fire_lps=survey.draw_lps[first_draw[row] : first_draw[row + 1]].T,
                mean_pressure_m=survey.mean_pressure_m[row].astype(float),
                served_share=survey.hours_served[row].astype(float) / self._study.hours,
                imbalance=float(found.imbalance[row]),
                flags=Flag(int(found.flags[row])),
            )
        return courses, found.moments

    def _draws(self, fires: list[Fires]) -> Draws:
        """A hydrant is opened and shut on the hour."""
        fighting = self._study.fighting
        start_h = np.concatenate([own.start_h for own in fires])
        return Draws(
            scenario=np.repeat(np.arange(len(fires)), [len(own.node) for own in fires]),
            node=np.concatenate([own.node for own in fires]),
            flow_lps=np.full(len(start_h), fighting.flow_lps),
            least_pressure_m=fighting.pressure_m,
            start_s=np.ceil(start_h).astype(np.int64) * HOUR_S,
            end_s=np.ceil(start_h + fighting.duration_h).astype(np.int64) * HOUR_S,
        )

    def _openings(self, damages: list[Damage]) -> Openings:
        damages = [self._with_closed_valves(damage) for damage in damages]
        joined = Damage(*map(np.concatenate, zip(*damages, strict=True)))
        return Openings(
            scenario=np.repeat(np.arange(len(damages)), [len(damage.link) for damage in damages]),
            link=joined.link,
            along=joined.along,
            orifice_lps=np.asarray(orifice_lps(joined.area_mm2)),
            parts_pipe=joined.kind == BREAK,
        )

    def _with_closed_valves(self, damage: Damage) -> Damage:
        """Return the damage with a break of no area at each closed valve of a damaged pipe."""
        closed = np.unique(damage.link[self._is_closed[damage.link]]).tolist()
        if not closed:
            return damage
        valves = [(link, along, BREAK, 0.0) for link in closed for along in self._closed_at[link]]
        return Damage._make(map(np.append, damage, zip(*valves, strict=True)))
