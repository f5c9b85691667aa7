"""Keeps EPANET's pumps running when they could deliver, and stops them when they cannot."""

from contextlib import suppress

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.hydraulics import toolkit as en
from cutset.hydraulics.closing import Closer
from cutset.hydraulics.iterating import Effort, Iterating, SolverBrokeDown
from cutset.hydraulics.layout import Layout
from cutset.hydraulics.options import GRAVITY_M_S2
from cutset.hydraulics.passages import Passages
from cutset.hydraulics.physics import LEAST_FLOW_LPS, lacks_power
from cutset.hydraulics.tanks import TankKeeper
from cutset.hydraulics.values import STATE_CLOSED, LinkValue, NodeValue, Values

_ABSURD_LIFT_M = 1000.0
"""A constant-power pump reaches this only when it works against the trickle through a closed link."""
_MOST_TRIES = 4
_STARTING_FLOW_LPS = 28.317
"""EPANET starts a constant-power pump at one cubic foot a second."""
_ONE_ITERATION = Effort(trials=1, damping_below=0, check_every=1, check_until=1)
_STATUSES_LAST = Effort(trials=100, damping_below=1e-3, check_every=100, check_until=0)
"""Lets valves switch only once the flows have all but settled."""


class PumpKeeper:
    """The pumps of one open project."""

    def __init__(
        self,
        values: Values,
        layout: Layout,
        closer: Closer,
        iterating: Iterating,
        passages: Passages,
        tanks: TankKeeper,
    ) -> None:
        self._values = values
        self._layout = layout
        self._closer = closer
        self._iterating = iterating
        self._passages = passages
        self._tanks = tanks
        has_constant_power = ~np.isnan(layout.power_kw)
        self._power_pumps = layout.pumps[has_constant_power]
        self._power_kw = layout.power_kw[has_constant_power]
        self._tries = np.zeros(len(self._power_pumps), dtype=int)
        self.any_stalled = False
        """Whether the last call of `correct` gave up on a pump that could deliver."""

    def begin_moment(self) -> None:
        """Give every pump its tries again."""
        self._tries[:] = 0

    def _is_on(self, pumps: IntArray, speed: FloatArray) -> BoolArray:
        return np.asarray((speed > 0) & (self._values.at_links(LinkValue.STATE, pumps) != STATE_CLOSED))

    def stop_at_tank_limits(self) -> bool:
        """Stop the pumps that draw on an empty tank or feed a full one, and return whether there were any.

        EPANET would switch them off and on for ever.
        """
        pumps = self._layout.pumps
        inlets, outlets = self._layout.ends[pumps].T
        at_limit = pumps[np.isin(inlets, self._tanks.empty_rows()) | np.isin(outlets, self._tanks.full_rows())]
        running = at_limit[self._is_on(at_limit, self._values.at_links(LinkValue.SETTING, at_limit))]
        self._passages.hold_shut(running)
        return len(running) > 0

    def correct(self) -> bool:
        """Restart the constant-power pumps that could deliver, and stop those that work against a shut zone.

        Return whether the moment must be solved again. Once such a pump's flow has fallen to nothing, EPANET takes it
        for closed and never raises the flow again.
        """
        values = self._values
        pumps = self._power_pumps
        self.any_stalled = False
        if not len(pumps):
            return False
        speed = values.at_links(LinkValue.SETTING, pumps)
        flow_lps = values.at_links(LinkValue.FLOW_LPS, pumps)
        inlets, outlets = self._layout.ends[pumps].T
        lift_m = values.at_nodes(NodeValue.HEAD_M, outlets) - values.at_nodes(NodeValue.HEAD_M, inlets)
        is_weak = (speed > 0) & lacks_power(flow_lps, lift_m, self._power_kw * speed**3)
        is_absurd = (speed > 0) & (lift_m > _ABSURD_LIFT_M)
        if not (is_weak | is_absurd).any():
            return False
        is_on = self._is_on(pumps, speed)
        passes = self._passages.is_open()
        # Such a pump can raise any head, so no check valve stops it.
        passes[self._layout.check_valves] = ~self._passages.is_shut[self._layout.check_valves]
        has_way = self._could_deliver(passes)
        to_try = is_on & is_weak & has_way & (self._tries < _MOST_TRIES)
        # A pressure valve may be shut only because the pump has stalled, so that is worth one try.
        to_try |= is_on & is_weak & (self._tries == 0) & self._could_deliver(self._passages.may_pass())
        self._tries[to_try] += 1
        # One that has some flow needs only more iterations: in a large network EPANET may stop before it is there.
        to_restart = to_try & (flow_lps <= LEAST_FLOW_LPS)
        if to_restart.any():
            self._prime(pumps[to_restart], speed[to_restart], self._power_kw[to_restart])
        to_stop = is_on & is_absurd & ~has_way & ~to_try
        self._passages.hold_shut(pumps[to_stop])
        self.any_stalled = bool((is_on & is_weak & has_way).any())
        return bool((to_try | to_stop).any())

    def _could_deliver(self, passes: BoolArray) -> BoolArray:
        """Return the constant-power pumps that these links join to water on one side, and to a taker on the other."""
        layout = self._layout
        flood = self._passages.flood
        backwards = passes.copy()
        backwards[layout.pumps] = False
        backwards[layout.check_valves] = False
        nodes = np.arange(len(layout.has_head))
        is_empty = np.isin(nodes, self._tanks.empty_rows())
        is_full = np.isin(nodes, self._tanks.full_rows())
        takers = layout.has_head | layout.has_emitter | (self._values.nodes(NodeValue.REQUIRED_LPS) > 0)
        has_water = flood.reached(layout.has_head, np.column_stack([passes, backwards]), without=is_empty)
        has_taker = flood.reached(takers, np.column_stack([backwards, passes]), without=is_full)
        inlets, outlets = layout.ends[self._power_pumps].T
        return np.asarray(has_water[inlets] & has_taker[outlets])

    def _prime(self, pumps: IntArray, speed: FloatArray, power_kw: FloatArray) -> None:
        """Get stalled pumps going: first push open the valves at their outlets, and then let their flows settle.

        A plain restart dies in its first iteration if such a valve is shut, or shuts it by overshooting.
        """
        values = self._values

        def start(speeds: FloatArray, effort: Effort) -> None:
            for pump, setting in zip(pumps.tolist(), speeds.tolist(), strict=True):
                # Opening a closed pump gives it EPANET's starting flow.
                values.set_link(pump, en.STATUS, en.CLOSED)
                values.set_link(pump, en.SETTING, setting)
            with suppress(SolverBrokeDown):
                self._iterating.solve_with(effort)

        pushing_kw = GRAVITY_M_S2 * _STARTING_FLOW_LPS / 1000 * _ABSURD_LIFT_M / 2
        with self._closer.freed([values.link_index[pump] for pump in pumps.tolist()]):
            # A pump's power grows with the cube of its speed.
            start(np.cbrt(pushing_kw / power_kw), _ONE_ITERATION)
            start(speed, _STATUSES_LAST)
