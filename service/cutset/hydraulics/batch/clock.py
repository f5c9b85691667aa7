"""Moves a scenario through time. Each lane has its own clock, and takes the steps that EPANET would take."""

from cutset.hydraulics.batch.compiling import compiled, inlined
from cutset.hydraulics.batch.controls import STILL_LPS, until_next_control_s
from cutset.hydraulics.batch.curves import pattern_factor, tank_head_m
from cutset.hydraulics.batch.rows import Rows
from cutset.hydraulics.batch.state import FLOW_TOLERANCE_LPS, Draw, Start, Work
from cutset.hydraulics.batch.tables import ACTIVE, CLOSED, NONE, OPEN, PRV, PSV, THROTTLE, Tables


@compiled
def start_clock(tables: Tables, start: Start, work: Work, lane: int) -> None:
    """Put a lane's tanks and devices as they are at time 0."""
    work.lanes[lane].time_s = 0
    for row, source in enumerate(tables.sources):
        work.sources[lane, row].volume_l = source.volume_l
        work.sources[lane, row].inflow_lps = 0.0
    for row in range(len(tables.devices)):
        work.devices[lane, row] = start.devices[row]


@compiled
def set_boundaries(tables: Tables, work: Work, lane: int) -> None:
    """Set the factors of the demands and the heads of the sources, for a lane's present time and volumes."""
    time_s = work.lanes[lane].time_s
    for row in range(len(tables.patterns)):
        work.factor[row, lane] = pattern_factor(tables, row, time_s)
    for row, source in enumerate(tables.sources):
        state = work.sources[lane, row]
        if source.is_tank:
            state.head_m = tank_head_m(tables, source, state.volume_l)
        else:
            state.head_m = source.head_m * pattern_factor(tables, source.pattern, time_s) - tables.datum_m


@inlined
def _is_empty(tables: Tables, work: Work, lane: int, tank: int) -> bool:
    return tank != NONE and work.sources[lane, tank].volume_l <= tables.sources[tank].least_volume_l


@inlined
def _is_full(tables: Tables, work: Work, lane: int, tank: int) -> bool:
    if tank == NONE or tables.sources[tank].can_overflow:
        return False
    return bool(work.sources[lane, tank].volume_l >= tables.sources[tank].most_volume_l)


@compiled
def set_directions(tables: Tables, work: Work, lane: int) -> None:
    """Note which way each device may pass water. An empty tank gives nothing, and a full one takes nothing."""
    for row, device in enumerate(tables.devices):
        state = work.devices[lane, row]
        is_one_way = device.is_one_way or (state.command == ACTIVE and (device.kind == PRV or device.kind == PSV))
        start = device.start_tank
        end = device.end_tank
        state.may_go_forward = not (_is_empty(tables, work, lane, start) or _is_full(tables, work, lane, end))
        state.may_go_back = not (
            is_one_way or _is_empty(tables, work, lane, end) or _is_full(tables, work, lane, start)
        )
        leads_in = (state.may_go_forward and _is_empty(tables, work, lane, end)) or (
            state.may_go_back and _is_empty(tables, work, lane, start)
        )
        state.awaits_inflow = leads_in and len(tables.graph.inflows) > 0 and state.command != CLOSED
        may_go_on = state.may_go_forward if state.flow_lps > 0 else state.may_go_back
        is_barred = state.carries and not may_go_on and abs(state.flow_lps) > FLOW_TOLERANCE_LPS
        if state.awaits_inflow:
            # Only with the way open can the iterations show whether any of the inflow is left over.
            state.status = OPEN if device.kind == THROTTLE else state.command
        elif is_barred or not (state.may_go_forward or state.may_go_back):
            state.status = CLOSED
        elif state.may_go_forward and state.may_go_back and state.command != CLOSED and state.status == CLOSED:
            state.status = OPEN


@compiled
def snap_tanks(tables: Tables, work: Work, lane: int) -> bool:
    """Make a tank empty or full if it is within a second of that, and return whether there was one."""
    has_snapped = False
    for row, source in enumerate(tables.sources):
        state = work.sources[lane, row]
        if not source.is_tank or abs(state.inflow_lps) <= STILL_LPS:
            continue
        before_l = state.volume_l
        if state.inflow_lps < 0 and before_l + state.inflow_lps <= source.least_volume_l:
            state.volume_l = source.least_volume_l
        elif state.inflow_lps > 0 and before_l + state.inflow_lps >= source.most_volume_l:
            state.volume_l = source.most_volume_l
        has_snapped |= state.volume_l != before_l
    return has_snapped


@compiled
def next_step_s(tables: Tables, draws: Rows[Draw], work: Work, lane: int, duration_s: int) -> int:
    """Return the time until something next changes: a pattern, a draw, a tank's being full or empty, or a control."""
    clock = tables.clock
    time_s = work.lanes[lane].time_s
    step_s = min(clock.step_s, duration_s - time_s)
    step_s = min(step_s, clock.pattern_step_s - (time_s + clock.pattern_start_s) % clock.pattern_step_s)
    step_s = min(step_s, clock.report_step_s - time_s % clock.report_step_s)
    for draw in draws:
        change_s = draw.start_s if time_s < draw.start_s else draw.end_s
        if change_s > time_s:
            step_s = min(step_s, change_s - time_s)
    for row, source in enumerate(tables.sources):
        state = work.sources[lane, row]
        if source.is_tank and abs(state.inflow_lps) > STILL_LPS:
            limit_l = source.most_volume_l if state.inflow_lps > 0 else source.least_volume_l
            wait_s = (limit_l - state.volume_l) / state.inflow_lps + 0.5
            if 1 <= wait_s < step_s:
                step_s = int(wait_s)
    return until_next_control_s(tables, work, lane, step_s)


@compiled
def advance(tables: Tables, work: Work, lane: int, step_s: int) -> None:
    """Move a lane's time on, with the flows into its tanks held as they are."""
    work.lanes[lane].time_s += step_s
    for row, source in enumerate(tables.sources):
        state = work.sources[lane, row]
        if source.is_tank and abs(state.inflow_lps) > STILL_LPS:
            state.volume_l += state.inflow_lps * step_s
