"""What every hydraulic solution must obey, as functions of arrays that any solver can call."""

from enum import IntFlag, auto
from functools import cache

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.reach import components
from cutset.hydraulics.options import GRAVITY_M_S2

SUCTION_LIMIT_M = -10.0
"""The atmosphere holds up about this much water. At a lower pressure the water column parts."""
LEAST_FLOW_LPS = 0.01
"""A smaller flow is the solver's noise, or the trickle that EPANET lets through a closed link."""
_LITRES_PER_M3 = 1000.0
_LEAST_SHARE_OF_POWER = 0.9
_IMBALANCE_SHARE = 0.01
_IMBALANCE_LPS = 0.05
_TANK_SLACK_S = 2.0
"""Steps are whole seconds, and a tank within one second of its limit is put at it."""
_TANK_SLACK_M3 = 1e-3


class Flag(IntFlag):
    """What a reader must know about a solution that did converge."""

    NONE = 0
    SUCTION = auto()
    SIPHON_CUT = auto()
    STALLED_PUMP = auto()
    UNSETTLED = auto()
    IMBALANCE = auto()


MEANINGS = {
    Flag.SUCTION: (
        f"water flows through a junction at a pressure below {SUCTION_LIMIT_M:g} m, which suction cannot hold, "
        "so less may be delivered than is shown"
    ),
    Flag.SIPHON_CUT: (
        "a path over a junction that stands too high for any source or pump to reach was taken as carrying nothing; "
        "check its elevation if water does pass there"
    ),
    Flag.STALLED_PUMP: "a constant-power pump that could deliver does not, so more may be delivered than is shown",
    Flag.UNSETTLED: "the controls, rules or corrections did not come to rest, so the state shown is one of several",
    Flag.IMBALANCE: "the water that enters and leaves the network or a tank does not add up",
}


@cache
def flag_text(flags: int) -> str | None:
    """Return the names of the flags as a table shows them, such as `suction, unsettled`, or None for none."""
    return ", ".join(str(flag.name).lower() for flag in Flag(flags)) or None


def delivered_share(
    pressure_m: FloatArray, min_pressure_m: float, required_m: FloatArray | float, exponent: float
) -> FloatArray:
    """Return the share of its demand that a junction gets at a pressure (Wagner, Shamir and Marks 1988)."""
    return np.asarray(np.clip((pressure_m - min_pressure_m) / (required_m - min_pressure_m), 0, 1) ** exponent)


def tanks_at_limit(stored_m3: FloatArray, room_m3: FloatArray, inflow_lps: FloatArray) -> tuple[BoolArray, BoolArray]:
    """Return the tanks that run empty within a second, and those that fill within a second.

    `stored_m3` counts from the lowest level. `room_m3` is infinite for a tank that may overflow.
    """
    in_a_second_m3 = inflow_lps / _LITRES_PER_M3
    empties = (inflow_lps < 0) & (stored_m3 <= -in_a_second_m3)
    fills = (inflow_lps > 0) & (room_m3 <= in_a_second_m3)
    return empties, fills


def tanks_balance(
    before_m3: FloatArray, after_m3: FloatArray, capacity_m3: FloatArray, inflow_lps: FloatArray, step_s: int
) -> bool:
    """Return whether every tank's store changed by its flow over a step, without going below empty.

    `capacity_m3` is the store above which a tank spills, and is infinite for one that cannot overflow.
    """
    expected_m3 = np.minimum(before_m3 + inflow_lps / _LITRES_PER_M3 * step_s, capacity_m3)
    slack_m3 = np.abs(inflow_lps) / _LITRES_PER_M3 * _TANK_SLACK_S + _TANK_SLACK_M3
    is_overdrawn = expected_m3 < np.minimum(before_m3, 0) - slack_m3
    return not (is_overdrawn | (np.abs(after_m3 - expected_m3) > slack_m3)).any()


def flows_balance(outflow_lps: FloatArray) -> bool:
    """Return whether what leaves the network at its nodes equals what enters it there."""
    supply_lps = np.abs(outflow_lps).sum() / 2
    return bool(abs(outflow_lps.sum()) <= _IMBALANCE_SHARE * supply_lps + _IMBALANCE_LPS)


def lacks_power(flow_lps: FloatArray, lift_m: FloatArray, power_kw: FloatArray) -> BoolArray:
    """Return the constant-power pumps that give the water clearly less than their power."""
    given_kw = GRAVITY_M_S2 * flow_lps / _LITRES_PER_M3 * lift_m
    return np.asarray(given_kw < _LEAST_SHARE_OF_POWER * power_kw)


def under_suction(pressure_m: FloatArray, flow_lps: FloatArray, ends: IntArray) -> BoolArray:
    """Return the nodes that pass water on at a pressure below what suction can hold.

    A dead end on a hill is not among them, because no supply depends on it.
    """
    passes_on = np.zeros(len(pressure_m), dtype=bool)
    passes_on[ends[flow_lps > LEAST_FLOW_LPS, 0]] = True
    passes_on[ends[flow_lps < -LEAST_FLOW_LPS, 1]] = True
    return passes_on & (pressure_m < SUCTION_LIMIT_M)


def head_ceilings(source_head_m: FloatArray, ends: IntArray, gain_m: FloatArray, cap_m: FloatArray) -> FloatArray:
    """Return a head that each node cannot exceed however little water flows.

    `source_head_m` is minus infinity at a plain junction, and infinity at an inflow. `ends` holds the links that may
    pass water. `gain_m` is a pump's head at no flow and 0 for other links. `cap_m` is the head that a pressure
    reducing valve lets through, and infinity for other links.
    """
    is_plain = (gain_m == 0) & np.isinf(cap_m)
    zone = components(len(source_head_m), ends[is_plain, 0], ends[is_plain, 1])
    ceiling_m = np.full(zone.max() + 1, -np.inf)
    np.maximum.at(ceiling_m, zone, source_head_m)
    is_border = ~is_plain & (zone[ends[:, 0]] != zone[ends[:, 1]])
    upstream, downstream = zone[ends[is_border]].T
    # A pump inside one zone lifts water that may then go anywhere in it.
    is_booster = (gain_m > 0) & ~is_border
    boost_m = np.bincount(zone[ends[is_booster, 0]], gain_m[is_booster], len(ceiling_m))
    # No path crosses more borders than there are.
    for _ in range(len(upstream)):
        with np.errstate(invalid="ignore"):
            passed_m = np.minimum(ceiling_m[upstream] + boost_m[upstream] + gain_m[is_border], cap_m[is_border])
        before_m = ceiling_m.copy()
        np.fmax.at(ceiling_m, downstream, passed_m)
        if np.array_equal(before_m, ceiling_m):
            break
    with np.errstate(invalid="ignore"):
        return np.asarray(np.fmax(ceiling_m + boost_m, ceiling_m)[zone])
