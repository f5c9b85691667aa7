"""Reads results off the lanes that have converged."""

import math

from cutset.hydraulics.batch.compiling import compiled, inlined
from cutset.hydraulics.batch.lanes import mask_of, spread, where
from cutset.hydraulics.batch.outlets import is_drawing
from cutset.hydraulics.batch.rows import Rows
from cutset.hydraulics.batch.state import (
    CUSTOMERS_SERVED,
    LEAST_MARGIN,
    LIMITING_NODE,
    OUTFLOW,
    SHORTFALL,
    Batch,
    Draw,
    Piece,
    Results,
    Work,
)
from cutset.hydraulics.batch.tables import NONE, Tables
from cutset.hydraulics.options import HOUR_S

_LEAST_FLOW_LPS = 10.0
"""An imbalance is measured against at least this flow, so that rounding in a network at rest is none."""


@compiled
def find_least_margin(tables: Tables, work: Work) -> None:
    """Find the least margin among the watched nodes, and its node. A dry node has no pressure."""
    least = spread(math.inf)
    limiting_node = spread(NONE)
    for row, node in enumerate(tables.nodes):
        if node.margin_per_m:
            head_m = where(mask_of(work.wetness.wet[row]), work.head_m[row], node.elevation_m)
            margin = (head_m - node.served_head_m) * node.margin_per_m
            is_less = margin < least
            least = where(is_less, margin, least)
            limiting_node = where(is_less, row, limiting_node)
    work.totals[LEAST_MARGIN] = least
    work.totals[LIMITING_NODE] = limiting_node


@compiled
def survey(tables: Tables, work: Work, lanes: int, first_lanes: int) -> None:
    """Count the customers served, and add to each node's totals in these lanes. In `first_lanes` the totals start."""
    is_first = mask_of(first_lanes)
    customers_served = spread(0.0)
    for row, node in enumerate(tables.nodes):
        counts = mask_of(work.wetness.wet[row] & lanes)
        head_m = work.head_m[row]
        pressure_m = where(counts, max(head_m - node.elevation_m, 0.0), 0.0)
        served = where(counts & (head_m >= node.served_head_m), 1.0, 0.0)
        work.summed_pressure_m[row] = where(is_first, 0.0, work.summed_pressure_m[row]) + pressure_m
        work.hours_served[row] = where(is_first, 0.0, work.hours_served[row]) + served
        if node.is_customer:
            customers_served += served
    work.totals[CUSTOMERS_SERVED] = customers_served


@inlined
def _taken_lps(draw: Draw, work: Work, lane: int) -> float:
    return draw.flow_lps * draw.share if is_drawing(draw, work, lane) else 0.0


@inlined
def _pressure_m(tables: Tables, work: Work, node: int, lane: int) -> float:
    is_wet = work.wetness.wet[node] >> lane & 1
    return work.head_m[node, lane] - tables.nodes[node].elevation_m if is_wet else math.nan


@compiled
def imbalance(tables: Tables, draws: Rows[Draw], pieces: Rows[Piece], work: Work, lane: int) -> float:
    """Return by what share of the flow the water that leaves the network differs from the water that enters it."""
    leaving_lps: float = work.totals[OUTFLOW, lane]
    for draw in draws:
        leaving_lps += _taken_lps(draw, work, lane)
    for row in range(len(pieces) - 1):
        if pieces[row].carries or pieces[row + 1].carries:
            leaving_lps += pieces[row].orifice_lps * pieces[row].share
    moved_lps = abs(leaving_lps)
    for row in range(len(tables.sources)):
        leaving_lps += work.sources[lane, row].inflow_lps
        moved_lps += abs(work.sources[lane, row].inflow_lps)
    return abs(leaving_lps) / max(moved_lps / 2, _LEAST_FLOW_LPS)


@compiled
def record_hour(batch: Batch, work: Work, results: Results, lane: int) -> None:
    """Record a lane's survey of its present hour."""
    scenario = work.lanes[lane].scenario
    column = work.lanes[lane].time_s // HOUR_S - 1
    hour = results.hours[scenario, column]
    hour.shortfall_lps = work.totals[SHORTFALL, lane]
    hour.customers_served = work.totals[CUSTOMERS_SERVED, lane]
    for row in range(batch.first_draw[scenario], batch.first_draw[scenario + 1]):
        results.draw_lps[row, column] = _taken_lps(batch.draws[row], work, lane)


@compiled
def record_end(tables: Tables, batch: Batch, work: Work, results: Results, lane: int) -> None:
    """Record what is wanted of a scenario that has reached its end."""
    scenario = work.lanes[lane].scenario
    outcome = results.outcomes[scenario]
    outcome.is_solved = True
    outcome.least_margin = work.totals[LEAST_MARGIN, lane]
    outcome.limiting_node = int(work.totals[LIMITING_NODE, lane])
    for row in range(batch.first_draw[scenario], batch.first_draw[scenario + 1]):
        draw = batch.draws[row]
        draw.taken_lps = _taken_lps(draw, work, lane)
        draw.pressure_m = _pressure_m(tables, work, draw.node, lane)
    for row in range(results.pressure_m.shape[1]):
        results.pressure_m[scenario, row] = _pressure_m(tables, work, row, lane)
    for row in range(results.hours_served.shape[1]):
        results.summed_pressure_m[scenario, row] = work.summed_pressure_m[row, lane]
        results.hours_served[scenario, row] = work.hours_served[row, lane]
