"""Keeps EPANET's tanks from giving water that they do not hold, or taking water that they have no room for."""

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.hydraulics import toolkit as en
from cutset.hydraulics.layout import Tanks
from cutset.hydraulics.physics import LEAST_FLOW_LPS, tanks_at_limit, tanks_balance
from cutset.hydraulics.values import NodeValue, Values, as_written

_AT_LIMIT_M3 = 1e-6


class TankKeeper:
    """Follows the tanks' stores through a simulation.

    EPANET rounds the time until a tank is empty or full to whole seconds, and ignores a time of 0. A trace of water
    or of room then keeps the tank open for a whole step.
    """

    def __init__(self, values: Values, tanks: Tanks) -> None:
        self._values = values
        self._tanks = tanks
        self._least_m3 = values.at_nodes(NodeValue.LEAST_VOLUME_M3, tanks.rows)
        capacity_m3 = values.at_nodes(NodeValue.MOST_VOLUME_M3, tanks.rows) - self._least_m3
        self._spills_at_m3 = np.where(tanks.can_overflow, capacity_m3, np.inf)
        self._closes_at_m3 = np.where(tanks.can_overflow, np.inf, capacity_m3)
        self._level_m = tanks.initial_m.copy()
        """The level that each tank was last given. EPANET would start its next simulation from it."""
        self._is_moved = np.zeros(len(tanks.rows), dtype=bool)
        self._inflow_lps = np.zeros(len(tanks.rows))
        # The levels pass through a change of units. Writing them once makes every later reset bit-exact.
        self.rewind()
        self._initial_m3 = self._read_stores()
        self._stored_m3 = self._initial_m3

    @property
    def _is_empty(self) -> BoolArray:
        return self._stored_m3 <= _AT_LIMIT_M3

    @property
    def _is_full(self) -> BoolArray:
        return self._stored_m3 >= self._closes_at_m3 - _AT_LIMIT_M3

    def empty_rows(self) -> IntArray:
        """Return the tanks that have nothing to give, as rows of the nodes."""
        return self._tanks.rows[self._is_empty]

    def full_rows(self) -> IntArray:
        """Return the tanks that can take nothing more, as rows of the nodes."""
        return self._tanks.rows[self._is_full]

    def _read_stores(self) -> FloatArray:
        return self._values.at_nodes(NodeValue.VOLUME_M3, self._tanks.rows) - self._least_m3

    def _set_levels(self, which: BoolArray, level_m: FloatArray) -> None:
        for tank in np.flatnonzero(which).tolist():
            self._level_m[tank] = level_m[tank]
            self._values.set_node(int(self._tanks.rows[tank]), en.TANKLEVEL, as_written(level_m[tank]))

    def rewind(self) -> None:
        """Put every tank back at the level that it was last given."""
        self._set_levels(np.ones(len(self._level_m), dtype=bool), self._level_m)

    def reset(self) -> None:
        """Put every tank back at its initial level, for the next simulation."""
        self._set_levels(self._level_m != self._tanks.initial_m, self._tanks.initial_m)
        self._stored_m3 = self._initial_m3
        self._is_moved[:] = False

    def correct(self, outflow_lps: FloatArray) -> bool:
        """Put the tanks that are within a second of a limit exactly at it. Return whether there were any."""
        self._inflow_lps = outflow_lps[self._tanks.rows]
        empties, fills = tanks_at_limit(self._stored_m3, self._closes_at_m3 - self._stored_m3, self._inflow_lps)
        to_move = (empties | fills) & ~self._is_moved
        if not to_move.any():
            return False
        self._set_levels(to_move, np.where(empties, self._tanks.lowest_m, self._tanks.highest_m))
        self._is_moved |= to_move
        self._stored_m3 = self._read_stores()
        return True

    def are_within_limits(self) -> bool:
        """Return whether no empty tank gives water and no full one takes any."""
        gives = self._inflow_lps < -LEAST_FLOW_LPS
        takes = self._inflow_lps > LEAST_FLOW_LPS
        return not ((gives & self._is_empty) | (takes & self._is_full)).any()

    def stepped(self, step_s: int) -> bool:
        """Take note that time has moved on, and return whether every store changed by what flowed."""
        before_m3 = self._stored_m3
        self._stored_m3 = self._read_stores()
        self._is_moved[:] = False
        return tanks_balance(before_m3, self._stored_m3, self._spills_at_m3, self._inflow_lps, step_s)
