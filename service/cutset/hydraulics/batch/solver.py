"""The Python interface of the batched solver."""

import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.hydraulics.batch.compiling import load_or_compile
from cutset.hydraulics.batch.kernel import simulate
from cutset.hydraulics.batch.layout import lay_out
from cutset.hydraulics.batch.pieces import PipeCutter
from cutset.hydraulics.batch.rows import Rows, rows
from cutset.hydraulics.batch.scenarios import Scenarios
from cutset.hydraulics.batch.state import (
    Batch,
    DeviceState,
    Draw,
    Hour,
    Outcome,
    Piece,
    Results,
    Start,
    Work,
    working_memory,
)
from cutset.hydraulics.batch.tables import ACTIVE, NONE, OPEN, PRESSURE_ABOVE, PRESSURE_BELOW, THROTTLE
from cutset.hydraulics.options import HOUR_S, Delivery
from cutset.hydraulics.physics import Flag
from cutset_loaders.network import WaterNetwork

_FIRST_SPEED_M_S = 0.3
_DECIMALS = 6
"""Of a flow in L/s. Further digits are only the rounding of single precision."""


@dataclass(frozen=True)
class Survey:
    """What was found at each whole hour from 1. Each array has a row for each scenario, unless it says otherwise."""

    shortfall_lps: FloatArray
    """A column for each hour, as in the next two."""
    customers_served: FloatArray
    """How many of the nodes with a demand had the pressure to be served."""
    draw_lps: FloatArray
    """A row for each draw."""
    mean_pressure_m: NDArray[np.float32]
    """A column for each node. No pressure, or a negative one, counts as 0."""
    hours_served: NDArray[np.float32]
    """A column for each node."""


@dataclass(frozen=True)
class Solution:
    """One value for each scenario. Those of a scenario that is not solved mean nothing."""

    is_solved: BoolArray
    """False where the solver gave up, or physics calls for a correction. EPANET has to answer such a scenario."""
    flags: IntArray
    imbalance: FloatArray
    """The most that the flows in and out fail to add up to, as a share of the flow."""
    shortfall_lps: FloatArray
    """Demand minus delivery, as a mean over the period."""
    cut_off_lps: FloatArray
    """The part of that at nodes which no water can reach."""
    least_margin: FloatArray
    """The least at the end among the watched nodes; infinite if there are none."""
    limiting_node: IntArray
    """Its node, or -1."""
    draw_lps: FloatArray
    """One value for each draw, as in the next: what it takes at the end."""
    draw_pressure_m: FloatArray
    moments: IntArray
    iterations: IntArray
    pressure_m: NDArray[np.float32] | None
    """A column for each node: its pressure at the end, or NaN if it is dry."""
    survey: Survey | None


class BatchSolver:
    """Solves scenarios that all start from one network at its time 0. Many threads may use it at once.

    A scenario's result does not depend on the other scenarios, on their order or on how they are divided into calls.
    """

    def __init__(
        self, network: WaterNetwork, delivery: Delivery, *, served_pressure_m: FloatArray | float = 0.0
    ) -> None:
        """Nothing of the network may be `lacking`."""
        self._network = network
        self._layout = lay_out(network, delivery)
        self._tables = self._layout.tables
        self._threads = threading.local()
        nodes = self._tables.nodes
        position = self._layout.node_position
        nodes["is_customer"][position] = network.demand_lps > 0
        nodes["served_head_m"][position] = nodes["elevation_m"][position] + served_pressure_m
        self._node_at = np.full(len(nodes) + 1, NONE)
        self._node_at[position] = np.arange(len(position))

    def watch(self, margin_per_m: FloatArray) -> None:
        """Give each node a margin: its pressure above the served one, times this. A node with 0 is not watched."""
        self._tables.nodes["margin_per_m"][self._layout.node_position] = margin_per_m

    def weigh(self, weights: FloatArray) -> None:
        """Count what each node lacks so many times in every shortfall."""
        self._tables.nodes["weight"][self._layout.node_position] = weights

    def prepare(self, *, may_compile: bool) -> bool:
        """Load the solver from its cache, or else compile it if that is allowed. Return whether it is ready."""
        batch = self._batch(Scenarios(0), 0)
        arguments = (self._tables, self._cold_start(), batch, self._work(), self._results(batch, False, False))
        return load_or_compile(simulate, arguments, may_compile=may_compile)

    def solve(
        self, scenarios: Scenarios, duration_s: int = 0, *, with_pressures: bool = False, with_survey: bool = False
    ) -> Solution:
        """Return the scenarios' results over a period, which is a snapshot if its duration is 0.

        A survey needs a network whose report step is an hour.
        """
        batch = self._batch(scenarios, duration_s)
        results = self._results(batch, with_pressures, with_survey)
        simulate(self._tables, self._warm_start, batch, self._work(), results)
        outcomes = results.outcomes
        return Solution(
            is_solved=outcomes["is_solved"] & ~outcomes["may_siphon"],
            flags=np.where(outcomes["has_suction"], int(Flag.SUCTION), 0),
            imbalance=outcomes["imbalance"],
            shortfall_lps=outcomes["shortfall_lps"].round(_DECIMALS),
            cut_off_lps=outcomes["cut_off_lps"].round(_DECIMALS),
            least_margin=outcomes["least_margin"],
            limiting_node=self._node_at[outcomes["limiting_node"]],
            draw_lps=batch.draws["taken_lps"],
            draw_pressure_m=batch.draws["pressure_m"],
            moments=outcomes["moments"],
            iterations=outcomes["iterations"],
            pressure_m=results.pressure_m.take(self._layout.node_position, axis=1) if with_pressures else None,
            survey=self._survey(results) if with_survey else None,
        )

    def _survey(self, results: Results) -> Survey:
        hours = results.hours.shape[1]
        position = self._layout.node_position
        return Survey(
            results.hours["shortfall_lps"],
            results.hours["customers_served"],
            results.draw_lps,
            results.summed_pressure_m.take(position, axis=1) / hours,
            results.hours_served.take(position, axis=1),
        )

    def _work(self) -> Work:
        if not hasattr(self._threads, "work"):
            self._threads.work = working_memory(self._tables)
        work: Work = self._threads.work
        return work

    def _cold_start(self) -> Start:
        """Return a guess that knows nothing of the solution."""
        tables = self._tables
        devices = tables.devices
        is_pipe = self._layout.link_position < len(tables.pipes)
        area_m2 = np.pi / 4 * (self._network.links["diameter_mm"].to_numpy(float, na_value=0) / 1000) ** 2
        flow_lps = np.zeros(len(tables.pipes), dtype=np.float32)
        flow_lps[self._layout.link_position[is_pipe]] = 1000 * _FIRST_SPEED_M_S * area_m2[is_pipe]
        head_m = tables.nodes["elevation_m"].copy()
        head_m[tables.outlets["node"]] = tables.outlets["floor_m"] + 1 / tables.outlets["per_span"]
        states = rows(
            DeviceState,
            len(devices),
            command=devices["command"],
            setting=devices["setting"],
            status=np.where((devices["kind"] == THROTTLE) & (devices["command"] == ACTIVE), OPEN, devices["command"]),
            flow_lps=devices["design_flow_lps"] * devices["setting"],
        )
        return Start(head_m, flow_lps, np.ones(len(tables.outlets), dtype=np.float32), states)

    @cached_property
    def _warm_start(self) -> Start:
        """The intact network's solution, which is close to most scenarios' and the same for all."""
        cold = self._cold_start()
        work = self._work()
        batch = self._batch(Scenarios(1), 0)
        start = cold
        # The second solve starts from the first one's result, and so leaves next to no error in it.
        for _ in range(2):
            results = self._results(batch, False, False)
            simulate(self._tables, start, batch, work, results)
            if not results.outcomes["is_solved"][0]:
                break
            # What a control on pressure does in the intact network, it need not do in a scenario.
            controls = self._tables.controls
            undone = controls["device"][np.isin(controls["trigger"], (PRESSURE_BELOW, PRESSURE_ABOVE))]
            states = work.devices[0].copy()
            states[undone] = np.asarray(cold.devices)[undone]
            start = Start(work.head_m[:, 0].copy(), work.flow_lps[:, 0].copy(), work.share[:, 0].copy(), states)
        return start

    @cached_property
    def _cutter(self) -> PipeCutter:
        return PipeCutter(self._network, self._layout)

    def _batch(self, scenarios: Scenarios, duration_s: int) -> Batch:
        def firsts(scenario: IntArray) -> IntArray:
            return np.searchsorted(scenario, np.arange(scenarios.count + 1)).astype(np.int64)

        nobody = np.zeros(0, dtype=np.int64)
        pieces = rows(Piece, 0)
        piece_scenario = nobody
        if scenarios.openings is not None:
            pieces, piece_scenario = self._cutter.pieces(scenarios.openings)
        return Batch(
            duration_s=int(duration_s),
            first_closed=firsts(scenarios.closed_links.scenario),
            closed_links=self._layout.link_position[scenarios.closed_links.row],
            first_drained=firsts(scenarios.drained_nodes.scenario),
            drained_nodes=self._layout.node_position[scenarios.drained_nodes.row],
            first_draw=firsts(scenarios.draws.scenario if scenarios.draws else nobody),
            draws=self._draws(scenarios),
            first_piece=firsts(piece_scenario),
            pieces=pieces,
        )

    def _draws(self, scenarios: Scenarios) -> Rows[Draw]:
        draws = scenarios.draws
        if draws is None:
            return rows(Draw, 0)
        node = self._layout.node_position[draws.node]
        least_pressure_m = -np.inf if draws.least_pressure_m is None else draws.least_pressure_m
        return rows(
            Draw,
            len(node),
            node=node,
            flow_lps=draws.flow_lps,
            floor_m=self._tables.nodes["elevation_m"][node].astype(float) + least_pressure_m,
            start_s=draws.start_s,
            end_s=draws.end_s,
            share=1.0,
        )

    def _results(self, batch: Batch, with_pressures: bool, with_survey: bool) -> Results:
        count = len(batch.first_closed) - 1
        nodes = len(self._tables.nodes)
        hours = batch.duration_s // HOUR_S if with_survey else 0
        return Results(
            outcomes=rows(Outcome, count),
            pressure_m=np.zeros((count, nodes if with_pressures else 0), dtype=np.float32),
            hours=np.asarray(rows(Hour, (count, hours))),
            draw_lps=np.zeros((len(batch.draws), hours)),
            summed_pressure_m=np.zeros((count, nodes if with_survey else 0), dtype=np.float32),
            hours_served=np.zeros((count, nodes if with_survey else 0), dtype=np.float32),
        )
