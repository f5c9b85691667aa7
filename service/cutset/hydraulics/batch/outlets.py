"""Flows out of the network that depend on pressure: demands, emitters, leaks and hydrants.

All follow one law, share = min(pressure^exponent, most), and are nothing without pressure. `share` is the flow over the
outlet's size, and `pressure` is the head above the outlet's floor over its span.
"""

import math

from cutset.hydraulics.batch.compiling import compiled, inlined
from cutset.hydraulics.batch.lanes import ALL_LANES, Lanes, Mask, lanes_where, mask_of, spread, where
from cutset.hydraulics.batch.rows import Rows
from cutset.hydraulics.batch.state import CUT_OFF, HEAD_TOLERANCE_M, OUTFLOW, SHORTFALL, Draw, Start, Work
from cutset.hydraulics.batch.tables import Outlet, Tables

ORIFICE_EXPONENT = 0.5
HYDRANT_SPAN_M = 0.01
"""A draw that depends on pressure rises from nothing to its whole flow over this much."""
_SHARE_TOLERANCE = 2e-4
_NO_SHARE = 1e-4
_TINY = 1e-8
_DAMPED_STEP = 0.4
"""Once an iteration is damped, no demand moves by more than this share of itself. That ends its swings."""


@inlined
def _share_at(pressure: Lanes, exponent: float, most: float) -> Lanes:
    if exponent == ORIFICE_EXPONENT:
        return min(math.sqrt(max(pressure, 0.0)), most)
    return where(pressure > 0, min(max(pressure, _TINY) ** exponent, most), 0.0)


@inlined
def _pressure_for(share: Lanes, exponent: float) -> Lanes:
    if exponent == ORIFICE_EXPONENT:
        return share * share
    return max(share, _TINY ** min(exponent, 1.0)) ** (1 / exponent)


@inlined
def linearised_outlet(share: Lanes, pressure: Lanes, exponent: float, most: float) -> tuple[Lanes, Lanes]:
    """Return the share that the law's tangent gives at this pressure, and the tangent's slope.

    The tangent touches at the present share, not the present pressure, since the law is vertical at no pressure.
    """
    needed = _pressure_for(share, exponent)
    # Where nothing flows yet, the line through the origin takes the tangent's place.
    is_off = share <= _NO_SHARE
    by_law = _share_at(pressure, exponent, most)
    slope = where(is_off, by_law, exponent * share) / where(is_off, max(pressure, _TINY), needed)
    predicted = where(is_off, by_law, share + slope * (pressure - needed))
    is_full = (share >= most) & (pressure >= 1)
    return where(is_full, share, predicted), where(is_full, 0.0, slope)


@inlined
def is_settled_outlet(
    wanted: Lanes, share: Lanes, pressure: Lanes, exponent: float, most: float, span_m: float
) -> Mask:
    """Return whether the share that the equations wanted lay within its bounds, and meets the law."""
    tolerance = _SHARE_TOLERANCE * max(share, 1.0)
    has_its_flow = abs(share - _share_at(pressure, exponent, most)) <= tolerance
    has_its_head = abs(pressure - _pressure_for(share, exponent)) * span_m <= HEAD_TOLERANCE_M
    return (abs(wanted - share) <= tolerance) & (has_its_flow | has_its_head)


@inlined
def _size_lps(tables: Tables, work: Work, outlet: Outlet) -> Lanes:
    """Return an outlet's size at each lane's present time. That of a demand is negative for an inflow."""
    size_lps = outlet.size_lps * work.factor[outlet.pattern]
    for row in range(outlet.first_category, outlet.end_category):
        category = tables.categories[row]
        size_lps += category.size_lps * work.factor[category.pattern]
    return size_lps


@compiled
def note_inflows(tables: Tables, work: Work, lanes: int) -> int:
    """Note which inflows are running, and return those of these lanes in which that has changed."""
    changed_lanes = 0
    for row, outlet in enumerate(tables.graph.inflows):
        running_lanes = lanes_where(_size_lps(tables, work, tables.outlets[outlet]) < 0)
        changed_lanes |= running_lanes ^ work.wetness.injects[row]
        work.wetness.injects[row] = running_lanes
    return changed_lanes & lanes


@compiled
def add_outlets(tables: Tables, start: Start, work: Work, fresh_lanes: int) -> None:
    """Add the network's own outlets to the equations. In the fresh lanes they start from the start's shares."""
    is_fresh = mask_of(fresh_lanes)
    outflow_lps = spread(0.0)
    for row, outlet in enumerate(tables.outlets):
        wet_lanes = work.wetness.wet[outlet.node]
        size_lps = _size_lps(tables, work, outlet)
        share = where(is_fresh, start.share[row], work.share[row])
        pressure = (work.head_m[outlet.node] - outlet.floor_m) * outlet.per_span
        if wet_lanes != ALL_LANES:
            size_lps = where(mask_of(wet_lanes), size_lps, 0.0)

        # A negative demand is an inflow, which does not depend on pressure.
        is_fixed = (size_lps <= 0) | ((share >= outlet.most) & (pressure >= 1))
        predicted = spread(1.0)
        slope = spread(0.0)
        if lanes_where(is_fixed) != ALL_LANES:
            predicted, slope = linearised_outlet(share, pressure, outlet.exponent, outlet.most)
            predicted = where(is_fixed, 1.0, predicted)
            slope = where(is_fixed, 0.0, slope * outlet.per_span)
            work.equations.ground[outlet.node] += size_lps * slope
        work.equations.surplus[outlet.node] -= size_lps * predicted
        outflow_lps += size_lps * predicted
        work.share[row] = share
        work.predicted[row] = predicted
        work.slope[row] = slope
    work.totals[OUTFLOW] = outflow_lps


@compiled
def update_outlets(tables: Tables, work: Work, damped_lanes: int) -> int:
    """Move the outlets' flows on, total the shortfall, and return the lanes in which any has not converged."""
    step_limit = where(mask_of(damped_lanes), _DAMPED_STEP, 1.0)
    shortfall_lps = spread(0.0)
    cut_off_lps = spread(0.0)
    failed_lanes = 0
    for row, outlet in enumerate(tables.outlets):
        wet_lanes = work.wetness.wet[outlet.node]
        pressure = (work.head_m[outlet.node] - outlet.floor_m) * outlet.per_span
        slope = work.slope[row]
        before = work.share[row]
        stays_full = (before >= outlet.most) & (slope <= 0) & (pressure >= 1)
        if lanes_where(stays_full) & wet_lanes == ALL_LANES:
            continue

        size_lps = max(_size_lps(tables, work, outlet), 0.0)
        is_wet = mask_of(wet_lanes)
        draws = is_wet & (size_lps > 0)
        wanted = work.predicted[row] + slope * work.equations.surplus[outlet.node]
        most_step = step_limit * outlet.most
        share = min(max(wanted, max(before - most_step, 0.0)), min(before + most_step, outlet.most))
        work.share[row] = where(draws, share, before)
        work.totals[OUTFLOW] += where(draws, size_lps * (share - work.predicted[row]), 0.0)
        is_settled = is_settled_outlet(wanted, share, pressure, outlet.exponent, outlet.most, 1 / outlet.per_span)
        failed_lanes |= lanes_where(draws & ~is_settled)
        if outlet.most == 1:
            counted_lps = size_lps * tables.nodes[outlet.node].weight
            shortfall_lps += where(is_wet, counted_lps * (1 - share), counted_lps)
            cut_off_lps += where(mask_of(work.wetness.reachable[outlet.node]), 0.0, counted_lps)
    work.totals[SHORTFALL] = shortfall_lps
    work.totals[CUT_OFF] = cut_off_lps
    return failed_lanes


@inlined
def is_drawing(draw: Draw, work: Work, lane: int) -> bool:
    """Return whether it is the draw's time, and its node has water."""
    return draw.start_s <= work.lanes[lane].time_s < draw.end_s and bool(work.wetness.wet[draw.node] >> lane & 1)


@compiled
def add_draws(draws: Rows[Draw], work: Work, lane: int) -> None:
    """Add one scenario's own draws to the equations."""
    for draw in draws:
        if is_drawing(draw, work, lane):
            pressure = (work.head_m[draw.node, lane] - draw.floor_m) / HYDRANT_SPAN_M
            draw.predicted, slope = linearised_outlet(draw.share, pressure, ORIFICE_EXPONENT, 1.0)
            draw.slope = slope / HYDRANT_SPAN_M
            work.equations.ground[draw.node, lane] += draw.flow_lps * draw.slope
            work.equations.surplus[draw.node, lane] -= draw.flow_lps * draw.predicted


@compiled
def update_draws(draws: Rows[Draw], work: Work, lane: int, is_damped: bool) -> bool:
    """Move one scenario's draws on, and return whether all have converged."""
    most_step = _DAMPED_STEP if is_damped else 1.0
    is_settled = True
    for draw in draws:
        if is_drawing(draw, work, lane):
            pressure = (work.head_m[draw.node, lane] - draw.floor_m) / HYDRANT_SPAN_M
            wanted = draw.predicted + draw.slope * work.equations.surplus[draw.node, lane]
            draw.share = min(max(wanted, draw.share - most_step, 0.0), draw.share + most_step, 1.0)
            is_settled &= is_settled_outlet(wanted, draw.share, pressure, ORIFICE_EXPONENT, 1.0, HYDRANT_SPAN_M)
    return is_settled
