"""Solves one trial in EPANET, hour by hour, with its fires and without them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cutset.arrays import BoolArray, FloatArray
from cutset.graphs.reach import Reach
from cutset.hydraulics.damaged import Damage, DamagedModels, FireFighting, Fires, Variant
from cutset.hydraulics.engine import RETRIES, Effort, LinkValue, NodeValue, Session, SolverBrokeDown
from cutset.hydraulics.layout import Layout
from cutset.hydraulics.options import HOUR_S, Delivery
from cutset.hydraulics.physics import Flag
from cutset.hydraulics.project import for_epanet, in_metric, open_text
from cutset.hydraulics.restart import restart_at
from cutset.water.earthquake.indices import PRESSURE_TOLERANCE_M, Course, TrialResult
from cutset.water.earthquake.sampling import DamageModel, Shaking, sample_trial
from cutset.water.isolation.devices import one_way_links
from cutset.water.supply.demand import Demands
from cutset_loaders.inp.names import Names
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, TANK

ORIFICE_EXPONENT = 0.5
_TYPICAL_PRESSURE_M = 30.0
"""A model's own emitters become orifices with the same flow at this pressure."""
_ACCURACY = 1e-4
_LARGEST_IMBALANCE = 1e-3


@dataclass(frozen=True)
class Study:
    """Everything that the trials of one run share."""

    network: WaterNetwork
    shakings: tuple[Shaking, ...]
    damage: DamageModel
    fighting: FireFighting
    delivery: Delivery
    start_s: int
    hours: int
    demand_factor: float
    trials: int
    seed: int


class Reading(NamedTuple):
    """The values of one solved hour: three for every node, and the flow to every fire."""

    delivered_lps: FloatArray
    pressure_m: FloatArray
    outflow_lps: FloatArray
    fire_lps: FloatArray
    flags: Flag
    """Those of the steps since the reading before."""


class TrialSolver:
    """Solves any trial of one study, given its number."""

    def __init__(self, study: Study) -> None:
        self._study = study
        network = restart_at(study.network, study.start_s, study.delivery, with_age=False).network
        network = for_epanet(_after_the_quake(network, study), study.delivery, with_age=False)
        self.network = network
        """As it stands when the earthquake strikes."""
        self._metric = in_metric(network)
        self._names = Names.of(network, keep=False)
        self._models = DamagedModels(self._metric, self._names, study.fighting)
        demands = Demands(network)
        self.required_lps = np.array([demands.required_lps(hour * HOUR_S) for hour in range(1, study.hours + 1)])
        """A row for each hour from 1, and a column for each node."""
        self._layout = Layout.of(network, study.delivery)
        self._has_head = ~network.nodes_of(JUNCTION)
        self._one_way = one_way_links(network)
        self._asks = network.demand_lps > 0
        self._closed = network.permanently_closed
        self._diameter_mm = network.links["diameter_mm"].to_numpy(float)
        self._check_valves = network.links["has_check_valve"].to_numpy(bool)

    @cached_property
    def _inputs(self) -> list[object] | None:
        """Return the pattern factors of each hour, or None where tanks or controls make an hour depend on the last."""
        model = self.network.model
        times = self.network.model.times
        if model.actions() or self.network.nodes_of(TANK).any():
            return None
        inputs: list[object] = []
        for hour in range(self._study.hours + 1):
            step = (hour * HOUR_S + times.pattern_start_s) // times.pattern_step_s
            inputs.append(tuple(factors[step % len(factors)] for factors in model.patterns.values() if factors))
        return inputs

    def sample(self, number: int) -> tuple[Damage, Fires]:
        """Return a trial's damage, and its fires that start by the last hour.

        Trials are numbered from 0, through the shakings in turn.
        """
        study = self._study
        shaking, trial = divmod(number, study.trials)
        damage, fires = sample_trial(study.shakings[shaking], self._diameter_mm, study.damage, study.seed, trial + 1)
        in_time = fires.start_h <= study.hours
        return damage, Fires(fires.node[in_time], fires.start_h[in_time])

    def __call__(self, number: int) -> TrialResult:
        return self.solve(*self.sample(number))

    def inp(self, damage: Damage, fires: Fires) -> str:
        """Return the trial as an INP file for EPANET itself, in the model's own ids and units."""
        models = DamagedModels(self.network, Names.of(self.network, keep=True), self._study.fighting)
        variant = models.variant(damage, fires, self._study.hours)
        _, shut = self._cut_off(variant)
        for link in shut:
            variant.add("STATUS", variant.links[link], "Closed")
        return variant.text()

    def _cut_off(self, variant: Variant) -> tuple[BoolArray, list[int]]:
        """Return the nodes that the breaks part from every source, and the links to shut among them."""

        def padded(values: BoolArray, size: int) -> BoolArray:
            return np.concatenate([values, np.zeros(size - len(values), dtype=bool)])

        ends = np.array(variant.ends)
        links = len(variant.links)
        closed = padded(self._closed, links)
        closed[variant.gaps] = True
        sources = padded(self._has_head, len(variant.nodes))
        check_valves = padded(self._check_valves, links)
        check_valves[variant.check_valves] = True
        reach = Reach(len(variant.nodes), ends, sources, padded(self._one_way, links) | check_valves)
        dry = ~reach.reached(None, closed)
        to_shut = dry[ends].any(axis=1) & ~closed & ~check_valves
        return dry, np.flatnonzero(to_shut).tolist()

    def solve(self, damage: Damage, fires: Fires) -> TrialResult:
        """Return what comes of this damage and these fires."""
        study = self._study
        variant = self._models.variant(damage, fires, study.hours)
        project = open_text(variant.text(), self._metric, self._names)
        layout = self._layout.extended(len(variant.nodes), np.array(variant.ends), variant.gaps, variant.check_valves)
        session = Session(project, variant.nodes, variant.links, layout)
        run = _Run(session, variant, *self._cut_off(variant))
        burning = study.fighting.burning(fires, study.hours)
        calm = self._hours(run, np.zeros_like(burning), also_shut=variant.hydrants)
        with_fires = calm
        if calm and burning.any():
            with_fires = self._hours(run, burning, also_shut=[])
        if not calm or not with_fires:
            return TrialResult(damage, fires, retried=True, solves=run.solves)
        return TrialResult(damage, fires, run.retried, run.solves).completed(calm, with_fires, study.fighting)

    def _hours(self, run: "_Run", burning: BoolArray, also_shut: list[int]) -> Course | None:
        """Return the trial's course, or None if it does not converge however hard EPANET tries."""
        for effort in (None, *RETRIES):
            try:
                if hours := self._attempt(run, burning, also_shut, effort):
                    return hours
            except SolverBrokeDown:
                pass
            run.retried = True
        return None

    def _attempt(self, run: "_Run", burning: BoolArray, also_shut: list[int], effort: Effort | None) -> Course | None:
        size = len(self._asks)
        inputs = self._inputs
        hours = range(1, self._study.hours + 1)
        # Hours with the same key have the same solution, which is then worked out only once.
        keys: dict[int, object] = {hour: hour for hour in hours}
        known: dict[object, Reading] = {}
        if inputs:
            keys = {hour: (inputs[hour], burning[hour].tobytes()) for hour in hours}
            known = run.solved

        def is_needed(time_s: int) -> bool:
            if inputs is None:
                return True
            return _is_reported(time_s) and keys[time_s // HOUR_S] not in known

        flags = Flag.NONE
        idle = dict.fromkeys(np.flatnonzero(run.dry[:size] & ~self._has_head).tolist(), 0.0)
        with run.session.simulation(
            hours[-1] * HOUR_S, shut_links=run.shut + also_shut, demand_factors=idle, effort=effort, is_needed=is_needed
        ) as moments:
            for moment in moments:
                run.solves += 1
                run.retried |= moment.retried
                if not moment.converged:
                    return None
                flags |= moment.flags
                if _is_reported(moment.time_s):
                    known[keys[moment.time_s // HOUR_S]] = run.read(flags)
                    flags = Flag.NONE
        found = self._course([known[keys[hour]] for hour in hours], run.dry[:size])
        if found.imbalance <= _LARGEST_IMBALANCE:
            return found
        known.clear()
        return None

    def _course(self, readings: list[Reading], dry: BoolArray) -> Course:
        """Return the course that these hourly readings make."""
        delivered_lps, pressure_m, outflow_lps, fire_lps, flags = map(np.array, zip(*readings, strict=True))
        total_lps = self.required_lps.sum(axis=1)
        flow_lps = np.maximum(np.abs(outflow_lps).sum(axis=1) / 2, np.maximum(total_lps, 1))
        given_lps = np.clip(delivered_lps[:, : len(dry)], 0, self.required_lps) @ ~dry
        pressure_m = np.maximum(pressure_m[:, : len(dry)], 0) * ~dry
        served = pressure_m >= self._layout.required_m - PRESSURE_TOLERANCE_M
        return Course(
            s_l=given_lps / np.where(total_lps > 0, total_lps, np.nan),
            r_l=served[:, self._asks].mean(axis=1),
            fire_lps=fire_lps,
            mean_pressure_m=pressure_m.mean(axis=0),
            served_share=served.mean(axis=0),
            imbalance=float((np.abs(outflow_lps.sum(axis=1)) / flow_lps).max()),
            flags=Flag(int(np.bitwise_or.reduce(flags))),
        )


def _is_reported(time_s: int) -> bool:
    return time_s > 0 and time_s % HOUR_S == 0


class _Run:
    """One trial's open project."""

    def __init__(self, session: Session, variant: Variant, dry: BoolArray, shut: list[int]) -> None:
        self.session = session
        self.dry = dry
        self.shut = shut
        self._hydrants = variant.hydrants
        self.solved: dict[object, Reading] = {}
        self.solves = 0
        self.retried = False

    def read(self, flags: Flag) -> Reading:
        """Return the values of the moment last solved."""
        session = self.session
        return Reading(
            session.nodes(NodeValue.DELIVERED_LPS),
            session.nodes(NodeValue.PRESSURE_M),
            session.nodes(NodeValue.OUTFLOW_LPS),
            session.links(LinkValue.FLOW_LPS)[self._hydrants],
            flags,
        )


def _after_the_quake(network: WaterNetwork, study: Study) -> WaterNetwork:
    """Return the network hourly, with its demands scaled, and with EPANET's one emitter exponent an orifice's."""
    model = network.model
    nodes = network.nodes
    exponent = model.options.get("EMITTER EXPONENT", ORIFICE_EXPONENT)
    options = {"EMITTER EXPONENT": ORIFICE_EXPONENT, "ACCURACY": min(model.options.get("ACCURACY", 1), _ACCURACY)}
    times = {"duration_s": study.hours * HOUR_S, "report_step_s": HOUR_S, "report_start_s": 0}

    def scaled(bases_lps: list[float]) -> list[float]:
        return [base * study.demand_factor if base > 0 else base for base in bases_lps]

    return replace(
        network,
        nodes=nodes.assign(
            base_demands_lps=nodes["base_demands_lps"].map(scaled, na_action="ignore"),
            emitter_coefficient=nodes["emitter_coefficient"] * _TYPICAL_PRESSURE_M ** (exponent - ORIFICE_EXPONENT),
        ),
        model=model.model_copy(
            update={"options": model.options | options, "times": model.times.model_copy(update=times)}
        ),
    )
