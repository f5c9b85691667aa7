"""Finds the most that each hydrant can draw before it, or a customer, falls to the residual pressure."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.hydraulics.physics import Flag

NO_NODE = -1
TOLERANCE_LPS = 0.02
TOLERANCE_SHARE = 0.001
_FIRST_FLOW_LPS = 30.0
_USUAL_EXPONENT = 1.85
_EXPONENT_LIMITS = (0.3, 6.0)
_GUESSED_ROUNDS = 8
"""After so many rounds every second one halves the interval, which always ends the search."""


class Probes(NamedTuple):
    """What happens with a flow drawn from each of some hydrants, one at a time."""

    strain: FloatArray
    """The largest share that any node loses of its pressure above the residual. NaN where there is no solution."""
    node: IntArray
    """That node."""
    flags: IntArray


class Available(NamedTuple):
    """The flow that one hydrant can give."""

    flow_lps: float
    """It has been solved, and keeps the residual pressure."""
    limiting_node: int
    """The node that more flow would take below the residual pressure; NO_NODE at the ceiling, or if not converged."""
    converged: bool = True
    """If not, the solver failed at a slightly higher flow, and more may be available."""
    flags: Flag = Flag.NONE


def available_flows(
    probe: Callable[[IntArray, FloatArray], Probes], nodes: IntArray, most_lps: float
) -> list[Available]:
    """Return the flow available at each of these junctions, all of which have pressure to spare.

    The flow is narrowed down between one that is known to keep the pressure and one that is known not to. The strain
    grows about as a power of the flow, so its last two values say where it reaches 1.
    """
    count = len(nodes)
    low_lps = np.zeros(count)
    high_lps = np.full(count, np.inf)
    limiting = np.full(count, NO_NODE)
    has_failed = np.zeros(count, dtype=bool)
    flags = np.zeros(count, dtype=np.int64)
    last_lps = np.full(count, np.nan)
    last_strain = np.full(count, np.nan)
    rows = np.arange(count)
    flow_lps = np.full(count, min(_FIRST_FLOW_LPS, most_lps))
    rounds = 0
    while len(rows):
        rounds += 1
        found = probe(nodes[rows], flow_lps)
        holds = found.strain <= 1
        low_lps[rows[holds]] = flow_lps[holds]
        flags[rows[holds]] = found.flags[holds]
        high_lps[rows[~holds]] = flow_lps[~holds]
        has_failed[rows[~holds]] = np.isnan(found.strain[~holds])
        limiting[rows[~holds]] = found.node[~holds]

        guess_lps = _where_strain_is_one(flow_lps, found.strain, last_lps[rows], last_strain[rows])
        last_lps[rows] = flow_lps
        last_strain[rows] = found.strain
        if rounds > _GUESSED_ROUNDS and rounds % 2:
            guess_lps[:] = np.nan
        is_open = (high_lps[rows] - low_lps[rows] > _tolerance_lps(low_lps[rows])) & (low_lps[rows] < most_lps)
        rows = rows[is_open]
        flow_lps = _next_flow_lps(guess_lps[is_open], low_lps[rows], high_lps[rows], most_lps)
    limiting[has_failed] = NO_NODE
    columns = zip(low_lps.tolist(), limiting.tolist(), has_failed.tolist(), flags.tolist(), strict=True)
    return [Available(flow, node, not failed, Flag(flag)) for flow, node, failed, flag in columns]


def _tolerance_lps(flow_lps: FloatArray) -> FloatArray:
    return TOLERANCE_LPS + TOLERANCE_SHARE * flow_lps


def _where_strain_is_one(
    flow_lps: FloatArray, strain: FloatArray, last_lps: FloatArray, last_strain: FloatArray
) -> FloatArray:
    with np.errstate(all="ignore"):
        exponent = np.log(strain / last_strain) / np.log(flow_lps / last_lps)
        exponent = np.clip(np.nan_to_num(exponent, nan=_USUAL_EXPONENT), *_EXPONENT_LIMITS)
        return np.asarray(flow_lps * np.maximum(strain, 1e-6) ** (-1 / exponent))


def _next_flow_lps(guess_lps: FloatArray, low_lps: FloatArray, high_lps: FloatArray, most_lps: float) -> FloatArray:
    """Aim just past the guess, on the side whose bound is further off, so that the two bounds close in on it."""
    middle_lps = np.where(np.isinf(high_lps), 2 * low_lps, (low_lps + high_lps) / 2)
    side = np.where(high_lps - guess_lps > guess_lps - low_lps, 1, -1)
    aimed_lps = guess_lps + side * 0.45 * _tolerance_lps(guess_lps)
    is_inside = (low_lps < aimed_lps) & (aimed_lps < high_lps)
    return np.asarray(np.minimum(np.where(is_inside, aimed_lps, middle_lps), most_lps))
