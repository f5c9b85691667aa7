"""Holds every moment that EPANET solves against physics. It corrects what it can, and flags the rest."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.hydraulics import physics
from cutset.hydraulics.closing import Closer
from cutset.hydraulics.iterating import Iterating
from cutset.hydraulics.layout import Layout
from cutset.hydraulics.passages import Passages
from cutset.hydraulics.physics import Flag
from cutset.hydraulics.pumps import PumpKeeper
from cutset.hydraulics.scaling import DemandScaler
from cutset.hydraulics.tanks import TankKeeper
from cutset.hydraulics.values import LinkValue, NodeValue, Values


class Corrections:
    """The checks of one open project. Nodes and links are numbered by their rows."""

    def __init__(self, values: Values, layout: Layout, iterating: Iterating) -> None:
        self._values = values
        self._layout = layout
        self._closer = Closer(values.project, layout.model.controls)
        self.tanks = TankKeeper(values, layout.tanks)
        self._passages = Passages(values, layout, self._closer)
        self._pumps = PumpKeeper(values, layout, self._closer, iterating, self._passages, self.tanks)
        self._scaler = DemandScaler(values, layout)
        self._watched = _rows_of(self._closer.watched_junctions, values.node_index)
        self.ruled_links = _rows_of(self._closer.ruled_links, values.link_index)
        self.flags = Flag.NONE
        """Those of the present moment."""
        self.crests: set[int] = set()
        """The junctions behind the flags SUCTION and SIPHON_CUT, over the whole simulation."""

    @contextmanager
    def simulation(self, shut_links: Sequence[int], demand_factors: Mapping[int, float]) -> Iterator[None]:
        """Free these links from their controls and scale these demands. Afterwards the project is as it was."""
        is_shut = self._layout.is_closed.copy()
        is_shut[list(shut_links)] = True
        self._passages.is_shut = is_shut
        self.crests = set()
        self._begin_moment()
        with ExitStack() as undoing:
            undoing.enter_context(self._closer.freed([self._values.link_index[link] for link in shut_links]))
            undoing.callback(self._closer.set_dry, set())
            undoing.callback(self.tanks.reset)
            undoing.callback(self._scaler.reset)
            undoing.callback(self.release)
            self._scaler.begin(demand_factors)
            # A control that acted once on a false pressure would stay in force, so this comes before the first solve.
            if len(self._watched):
                self._show_dry_junctions(self._passages.joined_to_a_source(~is_shut))
            yield

    def _begin_moment(self) -> None:
        self.flags = Flag.NONE
        self._pumps.begin_moment()
        self._scaler.forget()

    def release(self) -> None:
        """Restart what was stopped for this moment. It must come before time moves on, so that controls count."""
        self._passages.until_next_moment.close()

    def stepped(self, step_s: int, *, was_solved: bool) -> None:
        """Take note that time has moved on from a moment, which may have been passed over or not have converged."""
        self._begin_moment()
        if len(self._layout.tanks.rows) and not self.tanks.stepped(step_s) and was_solved:
            self.flags |= Flag.IMBALANCE

    def unblock(self) -> bool:
        """Stop the pumps and inflows that keep a moment from converging. Return whether there were any."""
        if self._pumps.stop_at_tank_limits():
            return True
        return self._stop_trapped_inflows(self._values.nodes(NodeValue.OUTFLOW_LPS))

    def correct(self) -> bool:
        """Correct the first fault of a converged moment, and return whether it must be solved again.

        If not, `flags` now tells of what could not be corrected.
        """
        values = self._values
        outflow_lps = values.nodes(NodeValue.OUTFLOW_LPS)
        has_tanks = len(self._layout.tanks.rows) > 0
        if has_tanks and self.tanks.correct(outflow_lps):
            return True
        if self._stop_trapped_inflows(outflow_lps):
            return True
        if len(self._watched) and self._show_dry_junctions(self.with_water()):
            return True
        if self._pumps.correct():
            return True
        if self._scaler.correct():
            return True
        if self._cut_siphons():
            self._scaler.forget()
            return True
        if self._pumps.any_stalled:
            self.flags |= Flag.STALLED_PUMP
        if not physics.flows_balance(outflow_lps) or (has_tanks and not self.tanks.are_within_limits()):
            self.flags |= Flag.IMBALANCE
        return False

    def with_water(self) -> BoolArray:
        """Return the nodes that have water at the moment last solved."""
        return self._passages.with_water()

    def _show_dry_junctions(self, has_water: BoolArray) -> bool:
        dry = self._watched[~has_water[self._watched]]
        return self._closer.set_dry({self._values.node_index[node] for node in dry.tolist()})

    def _stop_trapped_inflows(self, outflow_lps: FloatArray) -> bool:
        """EPANET forces an inflow that is parted from every tank and reservoir through the closed links."""
        injects = (outflow_lps < -physics.LEAST_FLOW_LPS) & ~self._layout.has_head
        injects[len(self._layout.base_demands_lps) :] = False
        if not injects.any():
            return False
        # An empty tank is shut off, but would take whatever the customers leave of an inflow.
        at_empty_tank = np.isin(self._layout.ends, self.tanks.empty_rows()).any(axis=1) & self._passages.may_pass()
        is_joined = self._passages.joined_to_a_source(self._passages.is_open() | at_empty_tank)
        trapped = [node for node in np.flatnonzero(injects & ~is_joined).tolist() if not self._scaler.is_paused(node)]
        for node in trapped:
            self._passages.until_next_moment.enter_context(self._scaler.paused(node))
        return bool(trapped)

    def _cut_siphons(self) -> bool:
        """Shut the links at the junctions that water certainly cannot pass, and flag other flow under suction."""
        values = self._values
        layout = self._layout
        pressure_m = values.nodes(NodeValue.PRESSURE_M)
        if pressure_m.min() >= physics.SUCTION_LIMIT_M:
            return False
        flow_lps = values.links(LinkValue.FLOW_LPS)
        crests = physics.under_suction(pressure_m, flow_lps, layout.ends) & ~layout.has_head
        if crests.any():
            crests &= self.with_water()
        if not crests.any():
            return False
        head_m = values.nodes(NodeValue.HEAD_M)
        elevation_m = head_m - pressure_m
        too_high = crests & (elevation_m + physics.SUCTION_LIMIT_M > self._head_ceilings(head_m, elevation_m))
        to_shut = too_high[layout.ends].any(axis=1) & (np.abs(flow_lps) > physics.LEAST_FLOW_LPS)
        to_shut[layout.check_valves] = False
        if to_shut.any():
            self._passages.hold_shut(np.flatnonzero(to_shut))
            self.flags |= Flag.SIPHON_CUT
            self.crests.update(np.flatnonzero(too_high).tolist())
            return True
        self.flags |= Flag.SUCTION
        self.crests.update(np.flatnonzero(crests).tolist())
        return False

    def _head_ceilings(self, head_m: FloatArray, elevation_m: FloatArray) -> FloatArray:
        layout = self._layout
        setting = self._values.links(LinkValue.SETTING)
        source_head_m = np.where(layout.has_head, head_m, -np.inf)
        source_head_m[self.tanks.empty_rows()] = -np.inf
        source_head_m[self._values.nodes(NodeValue.REQUIRED_LPS) < 0] = np.inf
        is_on = setting[layout.pumps] > 0
        gain_m = np.zeros(len(setting))
        gain_m[layout.pumps[is_on]] = layout.shut_off_head_m[is_on] * setting[layout.pumps[is_on]] ** 2
        reducing = layout.reducers[setting[layout.reducers] > 0]
        cap_m = np.full(len(setting), np.inf)
        cap_m[reducing] = elevation_m[layout.ends[reducing, 1]] + setting[reducing]
        may_pass = self._passages.may_pass()
        return physics.head_ceilings(source_head_m, layout.ends[may_pass], gain_m[may_pass], cap_m[may_pass])


def _rows_of(indices: set[int], index_of_row: list[int]) -> IntArray:
    return np.flatnonzero(np.isin(index_of_row, list(indices))) if indices else np.zeros(0, dtype=np.int64)
