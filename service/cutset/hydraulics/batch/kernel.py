"""The solver's main loop. Every pass makes one iteration of Newton's method in all lanes.

A lane that has converged moves on to its next moment, or takes the next scenario, without waiting for the others.
"""

from collections.abc import Callable

from cutset.hydraulics.batch import (
    clock,
    controls,
    damage,
    devices,
    outlets,
    pipes,
    readings,
    statuses,
    suction,
    wetting,
)
from cutset.hydraulics.batch.compiling import compiled, entry_point, source_digest, stage, whole
from cutset.hydraulics.batch.elimination import eliminate, substitute
from cutset.hydraulics.batch.lanes import ALL_LANES, WIDTH, mask_of, where
from cutset.hydraulics.batch.rows import Rows
from cutset.hydraulics.batch.state import CUT_OFF, SHORTFALL, Batch, Draw, Piece, Results, Start, Work
from cutset.hydraulics.batch.tables import Tables
from cutset.hydraulics.options import HOUR_S

MOST_ITERATIONS = 100
"""A scenario with a moment that takes more is left unsolved."""
_LARGEST_IMBALANCE = 2e-4
_DAMPED_FROM = 4
_EARLY_CHECKS_UNTIL = 10
"""Up to this iteration every second one checks all statuses. Later only one that has converged does, as in EPANET."""
_LEAST_GROUND = 1e-12
"""It keeps the pivot of a dry node above zero."""


@stage
def _draws(batch: Batch, scenario: int) -> Rows[Draw]:
    return batch.draws[batch.first_draw[scenario] : batch.first_draw[scenario + 1]]


@stage
def _pieces(batch: Batch, scenario: int) -> Rows[Piece]:
    return batch.pieces[batch.first_piece[scenario] : batch.first_piece[scenario + 1]]


@compiled
def _reset_nodes(start: Start, work: Work, fresh_lanes: int) -> None:
    is_fresh = mask_of(fresh_lanes)
    for node in range(len(start.head_m)):
        work.equations.ground[node] = _LEAST_GROUND
        work.equations.surplus[node] = 0.0
        if fresh_lanes:
            work.head_m[node] = where(is_fresh, start.head_m[node], work.head_m[node])


@stage
def _begin_moment(tables: Tables, work: Work, lane: int) -> None:
    clock.set_boundaries(tables, work, lane)
    controls.act_at_new_time(tables, work, lane)
    clock.set_directions(tables, work, lane)


@stage
def _admit(tables: Tables, start: Start, batch: Batch, work: Work, fresh_lanes: int) -> None:
    """Set these lanes up for their new scenarios."""
    wetting.forget_closures(tables, work.wetness, fresh_lanes)
    for lane in range(WIDTH):
        if fresh_lanes >> lane & 1:
            scenario = work.lanes[lane].scenario
            wetting.note_closures(tables, batch, work.wetness, lane, scenario)
            damage.start_pieces(tables, start, _pieces(batch, scenario))
            clock.start_clock(tables, start, work, lane)
            _begin_moment(tables, work, lane)
    # No device has been noted as closed yet, so this finds all that water could ever reach.
    wetting.find_wet(tables, work.wetness, fresh_lanes, fresh_lanes)
    wetting.note_reachable(work.wetness, fresh_lanes)


@stage
def _iterate(tables: Tables, start: Start, batch: Batch, work: Work, live_lanes: int, fresh_lanes: int) -> int:
    """Make one iteration, and return the lanes that have converged with no change of status."""
    _reset_nodes(start, work, fresh_lanes)
    damped_lanes = whole(0)
    for lane in range(WIDTH):
        if live_lanes >> lane & 1:
            state = work.lanes[lane]
            state.iterations += 1
            if state.iterations >= _DAMPED_FROM:
                damped_lanes |= 1 << lane
            devices.pin_heads(tables, work, lane)
            devices.add_devices(tables, work, lane)
            damage.add_pieces(tables, _pieces(batch, state.scenario), work, lane)
            outlets.add_draws(_draws(batch, state.scenario), work, lane)
    outlets.add_outlets(tables, start, work, fresh_lanes)
    pipes.add_pipes(tables, start, work, fresh_lanes)

    eliminate(tables.sparsity, work.equations)
    substitute(tables.sparsity, work.equations, work.head_m)

    failed_lanes = pipes.update_pipes(tables, work) | outlets.update_outlets(tables, work, damped_lanes)
    settled_lanes = whole(0)
    for lane in range(WIDTH):
        if live_lanes >> lane & 1:
            state = work.lanes[lane]
            draws = _draws(batch, state.scenario)
            pieces = _pieces(batch, state.scenario)
            is_settled = not failed_lanes >> lane & 1
            is_settled &= devices.update_devices(tables, work, lane)
            is_settled &= damage.update_pieces(tables, pieces, work, lane)
            is_settled &= outlets.update_draws(draws, work, lane, damped_lanes >> lane & 1 == 1)
            if is_settled:
                # Rounding beside a link of next to no loss can unbalance the flows, which one more iteration mends.
                state.imbalance = readings.imbalance(tables, draws, pieces, work, lane)
                is_settled = state.imbalance <= _LARGEST_IMBALANCE
            checks_all = is_settled or (state.iterations <= _EARLY_CHECKS_UNTIL and state.iterations % 2 == 0)
            if statuses.check_statuses(tables, work, lane, not checks_all) or not is_settled:
                continue
            if controls.act_on_pressures(tables, work, lane) or clock.snap_tanks(tables, work, lane):
                _begin_moment(tables, work, lane)
            else:
                settled_lanes |= 1 << lane
    return settled_lanes


@stage
def _conclude(tables: Tables, batch: Batch, work: Work, results: Results, settled_lanes: int) -> int:
    """Record the moments that these lanes have solved, move them on, and return those that have reached their end."""
    ended_lanes = 0
    surveyed_lanes = whole(0)
    first_lanes = whole(0)
    for lane in range(WIDTH):
        time_s = work.lanes[lane].time_s
        if settled_lanes >> lane & 1:
            if time_s >= batch.duration_s:
                ended_lanes |= 1 << lane
            if results.hours.shape[1] and time_s > 0 and time_s % HOUR_S == 0:
                surveyed_lanes |= 1 << lane
            if time_s == HOUR_S:
                first_lanes |= 1 << lane
    suction_lanes = suction.find_suction(tables, work, settled_lanes)
    siphon_lanes = suction.find_possible_siphons(tables, work, suction_lanes) if suction_lanes else whole(0)
    if surveyed_lanes:
        readings.survey(tables, work, surveyed_lanes, first_lanes)
    if ended_lanes:
        readings.find_least_margin(tables, work)

    for lane in range(WIDTH):
        if not settled_lanes >> lane & 1:
            continue
        state = work.lanes[lane]
        outcome = results.outcomes[state.scenario]
        outcome.moments += 1
        outcome.iterations += state.iterations
        draws = _draws(batch, state.scenario)
        pieces = _pieces(batch, state.scenario)
        outcome.has_suction |= suction_lanes >> lane & 1 == 1
        outcome.has_suction |= suction.sucks_through_damage(tables, pieces, work, lane)
        outcome.may_siphon |= siphon_lanes >> lane & 1 == 1
        outcome.imbalance = max(outcome.imbalance, state.imbalance)
        state.iterations = 0
        if surveyed_lanes >> lane & 1:
            readings.record_hour(batch, work, results, lane)
        if ended_lanes >> lane & 1:
            readings.record_end(tables, batch, work, results, lane)
            weight = 0.0 if batch.duration_s else 1.0
        else:
            step_s = clock.next_step_s(tables, draws, work, lane, batch.duration_s)
            weight = step_s / batch.duration_s
            clock.advance(tables, work, lane, step_s)
            clock.snap_tanks(tables, work, lane)
            _begin_moment(tables, work, lane)
        outcome.shortfall_lps += weight * work.totals[SHORTFALL, lane]
        outcome.cut_off_lps += weight * work.totals[CUT_OFF, lane]
    return ended_lanes


def _entry_point(digest: int) -> Callable[[Tables, Start, Batch, Work, Results], int]:
    """Numba keys its cache on the variables that a function closes over, so the digest keeps stale code out."""

    @entry_point
    def simulate(tables: Tables, start: Start, batch: Batch, work: Work, results: Results) -> int:
        admitted = whole(0)
        live_lanes = whole(0)
        freed_lanes = whole(ALL_LANES)
        while live_lanes or admitted < len(results.outcomes):
            fresh_lanes = whole(0)
            for lane in range(WIDTH):
                if freed_lanes >> lane & 1 and admitted < len(results.outcomes):
                    work.lanes[lane].scenario = admitted
                    work.lanes[lane].iterations = 0
                    admitted += 1
                    fresh_lanes |= 1 << lane
            if fresh_lanes:
                _admit(tables, start, batch, work, fresh_lanes)
                live_lanes |= fresh_lanes

            # A lane that stays empty is dry throughout, which keeps its numbers harmless.
            changed_lanes = freed_lanes & ~fresh_lanes | statuses.note_passable(tables, work, live_lanes)
            changed_lanes |= outlets.note_inflows(tables, work, live_lanes)
            if changed_lanes:
                wetting.find_wet(tables, work.wetness, changed_lanes, live_lanes)

            settled_lanes = _iterate(tables, start, batch, work, live_lanes, fresh_lanes)
            freed_lanes = _conclude(tables, batch, work, results, settled_lanes) if settled_lanes else whole(0)
            for lane in range(WIDTH):
                if live_lanes >> lane & 1 and work.lanes[lane].iterations >= MOST_ITERATIONS:
                    freed_lanes |= 1 << lane
            live_lanes &= ~freed_lanes
        return digest

    return simulate


simulate = _entry_point(source_digest())
"""Solves a batch of scenarios, and fills in their results."""
