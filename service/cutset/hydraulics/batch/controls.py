"""Simple controls and pumps' speed patterns. They act as they do in EPANET."""

from cutset.hydraulics.batch.compiling import compiled, inlined
from cutset.hydraulics.batch.curves import pattern_factor
from cutset.hydraulics.batch.state import HEAD_TOLERANCE_M, DeviceState, Work
from cutset.hydraulics.batch.tables import (
    ACTIVE,
    AT_CLOCK_TIME,
    AT_TIME,
    CLOSED,
    NONE,
    OPEN,
    PRESSURE_ABOVE,
    PRESSURE_BELOW,
    TANK_ABOVE,
    TANK_BELOW,
    THROTTLE,
    Control,
    Device,
    Tables,
)
from cutset.hydraulics.options import DAY_S

STILL_LPS = 2.8e-5
"""A tank with no more inflow or outflow than this is at rest."""


@compiled
def give_command(device: Device, state: DeviceState, command: int, setting: float) -> bool:
    """Command a device, and return whether that is a change."""
    if state.command == command and state.setting == setting:
        return False
    if state.status == CLOSED:
        state.flow_lps = device.design_flow_lps * setting
    state.command = command
    state.setting = setting
    state.status = OPEN if command == ACTIVE and device.kind == THROTTLE else command
    return True


@inlined
def is_isolated(work: Work, lane: int, device: Device) -> bool:
    """Return whether the scenario closes the device's link or leaves it without water. No control acts on it then."""
    reachable = work.wetness.reachable
    usable_lanes = reachable[device.start] & reachable[device.end] & ~work.wetness.closed[device.link]
    return not usable_lanes >> lane & 1


@compiled
def act_at_new_time(tables: Tables, work: Work, lane: int) -> None:
    """Apply the speed patterns, and then the controls on time and on tank levels."""
    time_s = work.lanes[lane].time_s
    for row, device in enumerate(tables.devices):
        if device.speed_pattern != NONE:
            speed = pattern_factor(tables, device.speed_pattern, time_s)
            give_command(device, work.devices[lane, row], OPEN if speed > 0 else CLOSED, speed)
    for control in tables.controls:
        acts = False
        if control.trigger == AT_TIME:
            acts = time_s == control.threshold
        elif control.trigger == AT_CLOCK_TIME:
            acts = (time_s + tables.clock.clock_start_s) % DAY_S == control.threshold
        elif control.trigger == TANK_BELOW or control.trigger == TANK_ABOVE:
            # Times are whole seconds, so a level counts as reached within one second's flow.
            tank = work.sources[lane, control.place]
            above_l = tank.volume_l - control.threshold
            acts = (above_l if control.trigger == TANK_BELOW else -above_l) <= abs(tank.inflow_lps)
        if acts:
            state = work.devices[lane, control.device]
            give_command(tables.devices[control.device], state, control.command, control.setting)


@compiled
def act_on_pressures(tables: Tables, work: Work, lane: int) -> bool:
    """Apply the controls on junctions' pressures, and return whether any changed something."""
    has_changed = False
    for control in tables.controls:
        if control.trigger == PRESSURE_BELOW or control.trigger == PRESSURE_ABOVE:
            is_wet = work.wetness.wet[control.place] >> lane & 1
            head_m = work.head_m[control.place, lane] if is_wet else tables.nodes[control.place].elevation_m
            above_m = head_m - control.threshold
            device = tables.devices[control.device]
            acts = (above_m if control.trigger == PRESSURE_BELOW else -above_m) <= HEAD_TOLERANCE_M
            if acts and not is_isolated(work, lane, device):
                state = work.devices[lane, control.device]
                has_changed |= give_command(device, state, control.command, control.setting)
    return has_changed


@inlined
def _wait_s(tables: Tables, work: Work, lane: int, control: Control) -> float:
    """Return how long it is until a control acts, or 0 or less if that cannot be foreseen."""
    time_s = work.lanes[lane].time_s
    if control.trigger == AT_TIME:
        return control.threshold - time_s
    if control.trigger == AT_CLOCK_TIME:
        return (control.threshold - time_s - tables.clock.clock_start_s) % DAY_S
    if control.trigger == TANK_BELOW or control.trigger == TANK_ABOVE:
        tank = work.sources[lane, control.place]
        approach_lps = tank.inflow_lps if control.trigger == TANK_ABOVE else -tank.inflow_lps
        if approach_lps > STILL_LPS:
            return float((control.threshold - tank.volume_l) / tank.inflow_lps)
    return 0.0


@compiled
def until_next_control_s(tables: Tables, work: Work, lane: int, most_s: int) -> int:
    """Return the time until a control changes something, or `most_s` if that is sooner."""
    for control in tables.controls:
        wait_s = _wait_s(tables, work, lane, control) + 0.5
        if 1 <= wait_s < most_s:
            device = tables.devices[control.device]
            state = work.devices[lane, control.device]
            status = ACTIVE if device.kind == THROTTLE and state.command == ACTIVE else state.status
            is_change = (
                control.command != state.command or control.command != status or control.setting != state.setting
            )
            if is_change and not is_isolated(work, lane, device):
                most_s = int(wait_s)
    return most_s
