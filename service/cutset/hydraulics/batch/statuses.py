"""When the hydraulics open, close or throttle a device. The rules are EPANET's."""

import math

from cutset.hydraulics.batch.compiling import compiled, inlined
from cutset.hydraulics.batch.devices import held_node
from cutset.hydraulics.batch.lanes import WIDTH
from cutset.hydraulics.batch.state import FLOW_TOLERANCE_LPS, HEAD_TOLERANCE_M, DeviceState, Work
from cutset.hydraulics.batch.tables import ACTIVE, CLOSED, CURVE_PUMP, FCV, OPEN, PRV, PSV, Device, Tables

_ROUNDING = 3e-7
"""The relative error of a change of head, in single precision."""


@inlined
def is_pump(device: Device) -> bool:
    """Return whether a device is a pump of any kind."""
    return device.kind >= CURVE_PUMP


@inlined
def _prv_status(status: int, start_m: float, end_m: float, held_m: float, open_loss_m: float) -> int:
    if status == ACTIVE:
        return OPEN if start_m - open_loss_m < held_m - HEAD_TOLERANCE_M else ACTIVE
    if status == OPEN:
        return ACTIVE if end_m >= held_m + HEAD_TOLERANCE_M else OPEN
    if end_m >= min(start_m, held_m) - HEAD_TOLERANCE_M:
        return CLOSED
    return ACTIVE if start_m >= held_m else OPEN


@inlined
def _psv_status(status: int, start_m: float, end_m: float, held_m: float, open_loss_m: float) -> int:
    if status == ACTIVE:
        return OPEN if end_m + open_loss_m > held_m + HEAD_TOLERANCE_M else ACTIVE
    if status == OPEN:
        return ACTIVE if start_m < held_m - HEAD_TOLERANCE_M else OPEN
    if start_m <= max(end_m, held_m) + HEAD_TOLERANCE_M:
        return CLOSED
    return OPEN if end_m > held_m else ACTIVE


@inlined
def _plain_status(device: Device, state: DeviceState, drop_m: float, noise_lps: float) -> int:
    """A device closes when water goes the way that it may not, and opens when the heads push the way that it may."""
    push_m = drop_m + state.setting**2 * device.shutoff_head_m if is_pump(device) else drop_m
    if state.status == CLOSED:
        opens = (state.may_go_forward and push_m > HEAD_TOLERANCE_M) or (
            state.may_go_back and push_m < -HEAD_TOLERANCE_M
        )
        return OPEN if opens else CLOSED
    if is_pump(device) and push_m < -HEAD_TOLERANCE_M:
        return CLOSED
    may_go = state.may_go_forward if state.flow_lps > 0 else state.may_go_back
    return OPEN if may_go or abs(state.flow_lps) <= noise_lps else CLOSED


@compiled
def check_statuses(tables: Tables, work: Work, lane: int, regulators_only: bool) -> bool:
    """Give the devices of one lane the statuses that the heads and flows call for, and return whether any changed."""
    wetness = work.wetness
    change_m = work.equations.surplus
    has_changed = False
    for row, device in enumerate(tables.devices):
        state = work.devices[lane, row]
        holds_pressure = state.command == ACTIVE and (device.kind == PRV or device.kind == PSV)
        if state.command == CLOSED or (regulators_only and not holds_pressure):
            continue
        is_start_wet = wetness.wet[device.start] >> lane & 1
        is_end_wet = wetness.wet[device.end] >> lane & 1
        may_open = state.status == CLOSED and (is_start_wet or is_end_wet)
        if not (state.carries or may_open) or wetness.closed[len(tables.pipes) + row] >> lane & 1:
            continue

        # A dry node takes water at any head.
        start_m = work.head_m[device.start, lane] if is_start_wet else -math.inf
        end_m = work.head_m[device.end, lane] if is_end_wet else -math.inf
        open_loss_m = device.minor_resistance * state.flow_lps**2
        if holds_pressure:
            held_m = tables.nodes[held_node(device)].elevation_m + state.setting
            if state.carries and state.flow_lps < -FLOW_TOLERANCE_LPS:
                status = CLOSED
            elif device.kind == PRV:
                status = _prv_status(state.status, start_m, end_m, held_m, open_loss_m)
            else:
                status = _psv_status(state.status, start_m, end_m, held_m, open_loss_m)
        elif state.command == ACTIVE and device.kind == FCV:
            if state.status == ACTIVE:
                status = OPEN if start_m - end_m < open_loss_m - HEAD_TOLERANCE_M else ACTIVE
            else:
                status = ACTIVE if state.flow_lps > state.setting + FLOW_TOLERANCE_LPS else OPEN
        else:
            moved_m = abs(change_m[device.start, lane]) + abs(change_m[device.end, lane])
            noise_lps = FLOW_TOLERANCE_LPS + _ROUNDING * state.conductance * moved_m
            status = _plain_status(device, state, start_m - end_m, noise_lps)

        if status != state.status:
            if state.status == CLOSED:
                state.flow_lps = device.design_flow_lps * state.setting
            state.status = status
            has_changed = True
    return has_changed


@compiled
def note_passable(tables: Tables, work: Work, lanes: int) -> int:
    """Note which way each device lets water through as it stands, and return the lanes in which that has changed."""
    passes = work.wetness.passes
    changed_lanes = 0
    for row in range(len(tables.devices)):
        forward_lanes = 0
        back_lanes = 0
        for lane in range(WIDTH):
            state = work.devices[lane, row]
            if state.status != CLOSED or state.awaits_inflow:
                forward_lanes |= state.may_go_forward << lane
                back_lanes |= state.may_go_back << lane
        link = len(tables.pipes) + row
        forward_lanes &= ~work.wetness.closed[link]
        back_lanes &= ~work.wetness.closed[link]
        changed_lanes |= forward_lanes ^ passes[2 * link] | back_lanes ^ passes[2 * link + 1]
        passes[2 * link] = forward_lanes
        passes[2 * link + 1] = back_lanes
    return changed_lanes & lanes
