"""Pumps, valves and gates in an iteration of Newton's method. They are few, so each lane has its own turn."""

from cutset.hydraulics.batch.compiling import compiled, inlined
from cutset.hydraulics.batch.curves import on_curve
from cutset.hydraulics.batch.pipes import LOSS_TOLERANCE_M
from cutset.hydraulics.batch.rows import Rows
from cutset.hydraulics.batch.state import FLOW_TOLERANCE_LPS, LEAST_GRADIENT, PINNED, DeviceState, Work
from cutset.hydraulics.batch.tables import (
    ACTIVE,
    CLOSED,
    CURVE_PUMP,
    FCV,
    NONE,
    POWER_PUMP,
    PRV,
    PSV,
    TABLE_PUMP,
    THROTTLE,
    Device,
    Point,
    Tables,
)

HIGHEST_POWER_LIFT_M = 1000.0
"""Above this lift a constant-power pump follows its tangent, so that it has a shut-off head like any other."""
_GIVE_PER_M = 1e-3
"""A valve that fixes its flow gives by this share for each metre that the heads move in one iteration. Without that,
nothing would set the heads of a zone that only this valve feeds. The solution is the same."""
_LEAST_GIVING_LPS = 0.1
_GIVE_AT_EMPTY_TANK = 0.05
"""In L/s for each metre. It does the same for a zone that lives on an inflow alone."""
_TINY_LPS = 1e-6
_ROUNDING = 1e-6


@compiled
def _head_loss(points: Rows[Point], device: Device, state: DeviceState) -> tuple[float, float]:
    """Return the loss of an open device at its present flow, which is negative for a pump, and the loss's slope."""
    flow_lps = state.flow_lps
    size_lps = max(abs(flow_lps), _TINY_LPS)
    speed = state.setting
    if device.kind == CURVE_PUMP:
        fall_per_lps = device.curve_factor * speed * (size_lps / speed) ** (device.curve_exponent - 1)
        return fall_per_lps * flow_lps - speed**2 * device.shutoff_head_m, device.curve_exponent * fall_per_lps
    if device.kind == TABLE_PUMP:
        lift_m, slope = on_curve(points, device.first_point, device.last_point, flow_lps / speed)
        return -(speed**2) * lift_m, -speed * slope
    if device.kind == POWER_PUMP:
        power = device.curve_factor * speed**3
        touching_lps = max(flow_lps, power / HIGHEST_POWER_LIFT_M)
        slope = power / touching_lps**2
        return slope * (flow_lps - touching_lps) - power / touching_lps, slope
    resistance = device.minor_resistance
    if device.kind == THROTTLE and state.command == ACTIVE:
        resistance = device.per_loss_coefficient * state.setting
    return resistance * size_lps * flow_lps, 2 * resistance * size_lps


@inlined
def is_regulating(device: Device, state: DeviceState) -> bool:
    """Return whether a valve is holding a pressure or a flow at its setting."""
    return state.status == ACTIVE and PRV <= device.kind <= FCV


@inlined
def held_node(device: Device) -> int:
    """Return the node whose pressure a PRV or a PSV holds."""
    return device.end if device.kind == PRV else device.start


@compiled
def pin_heads(tables: Tables, work: Work, lane: int) -> None:
    """Fix the heads of the sources and of the nodes that valves hold, and note which devices carry water."""
    for row, source in enumerate(tables.sources):
        work.head_m[source.node, lane] = work.sources[lane, row].head_m
        work.equations.ground[source.node, lane] = PINNED
    wetness = work.wetness
    for row, device in enumerate(tables.devices):
        state = work.devices[lane, row]
        usable_lanes = wetness.wet[device.start] & wetness.wet[device.end] & ~wetness.closed[len(tables.pipes) + row]
        state.carries = state.status != CLOSED and usable_lanes >> lane & 1 == 1
        if state.carries and is_regulating(device, state) and device.kind != FCV:
            node = held_node(device)
            work.head_m[node, lane] = tables.nodes[node].elevation_m + state.setting
            work.equations.ground[node, lane] = PINNED


@compiled
def add_devices(tables: Tables, work: Work, lane: int) -> None:
    """Add the devices of one lane to the equations."""
    ground = work.equations.ground
    surplus = work.equations.surplus
    coupling = work.equations.coupling
    for row, device in enumerate(tables.devices):
        state = work.devices[lane, row]
        if not state.carries:
            if state.awaits_inflow:
                ground[device.start if device.end_tank != NONE else device.end, lane] += _GIVE_AT_EMPTY_TANK
            continue
        if not is_regulating(device, state):
            loss_m, slope = _head_loss(tables.points, device, state)
            state.conductance = 1 / max(slope, LEAST_GRADIENT)
            drop_m = work.head_m[device.start, lane] - work.head_m[device.end, lane]
            state.step_lps = state.conductance * (drop_m - loss_m)
            coupling[device.slot, lane] += state.conductance
        elif device.kind == FCV:
            state.conductance = _GIVE_PER_M * max(state.setting, _LEAST_GIVING_LPS)
            state.step_lps = state.setting - state.flow_lps
            coupling[device.slot, lane] += state.conductance
        else:
            # The other end sees the flow of the last iteration. The held node then shows how far off that was.
            state.conductance = _GIVE_PER_M * max(state.flow_lps, _LEAST_GIVING_LPS) if device.kind == PSV else 0.0
            state.step_lps = max(-state.flow_lps, 0.0)
            ground[device.end, lane] += state.conductance
        surplus[device.start, lane] -= state.flow_lps + state.step_lps
        surplus[device.end, lane] += state.flow_lps + state.step_lps


@compiled
def update_devices(tables: Tables, work: Work, lane: int) -> bool:
    """Move the flows of one lane's devices and sources on, and return whether all have converged."""
    change_m = work.equations.surplus
    for row, source in enumerate(tables.sources):
        work.sources[lane, row].inflow_lps = PINNED * change_m[source.node, lane]
    is_settled = True
    for row, device in enumerate(tables.devices):
        state = work.devices[lane, row]
        if not state.carries:
            continue
        before_lps = state.flow_lps
        at_start_m = change_m[device.start, lane]
        at_end_m = change_m[device.end, lane]
        given_lps = state.conductance * (at_start_m - at_end_m)
        tolerance_lps = FLOW_TOLERANCE_LPS / 10 + 10 * _ROUNDING * abs(before_lps)
        if not is_regulating(device, state):
            state.flow_lps += state.step_lps + given_lps
            if device.kind == POWER_PUMP and before_lps > device.curve_factor * state.setting**3 / HIGHEST_POWER_LIFT_M:
                # From too high a flow, the tangent of a hyperbola overshoots.
                is_settled &= state.flow_lps >= before_lps / 2
                state.flow_lps = max(state.flow_lps, before_lps / 2)
            loss_m, _ = _head_loss(tables.points, device, state)
            drop_m = work.head_m[device.start, lane] - work.head_m[device.end, lane]
            is_settled &= abs(drop_m - loss_m) <= LOSS_TOLERANCE_M + _ROUNDING * abs(loss_m)
        elif device.kind == FCV:
            state.flow_lps = state.setting
            is_settled &= abs(given_lps) <= tolerance_lps
        else:
            lacking_lps = -PINNED * at_end_m if device.kind == PRV else PINNED * at_start_m
            state.flow_lps += state.step_lps + lacking_lps
            is_settled &= abs(lacking_lps) + abs(given_lps) <= tolerance_lps
    return is_settled
