"""Mixed-integer programs, on HiGHS."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cutset.arrays import BoolArray, FloatArray

TOLERANCE = 1e-6
"""A relative gap up to this counts as optimal."""
_POLL_S = 0.1


class Clock:
    """A time limit that several solves share. `check` raises if the run is cancelled."""

    def __init__(self, limit_s: float, check: Callable[[], None] = lambda: None) -> None:
        self._deadline = time.monotonic() + limit_s
        self._check = check

    def left_s(self) -> float:
        """Return the seconds that are left, and raise if the run has been cancelled."""
        self._check()
        return max(self._deadline - time.monotonic(), 0.0)

    def part(self, share: float) -> "Clock":
        """Return a clock that runs out after this share of the time that is left."""
        return Clock(share * self.left_s(), self._check)


@dataclass(frozen=True)
class Solution:
    """The best values found for a program's variables."""

    values: FloatArray
    bound: float
    """No solution costs less."""


def gap(value: float, bound: float) -> float:
    """Return how far from the best possible a value may be, relative to the larger of the two."""
    if not np.isfinite(bound):
        return 1.0
    distance = abs(value - bound) / (max(abs(value), abs(bound)) or 1)
    return distance if distance > TOLERANCE else 0.0


def minimise(
    costs: FloatArray, rows: Any, at_most: FloatArray, *, binaries: int, start: FloatArray, clock: Clock
) -> Solution:
    """Return the x of least costs · x with rows · x ≤ at_most and x ≥ 0, whose first `binaries` are 0 or 1.

    `start` must be feasible: it is the answer if the time runs out before a better one is found.
    """
    import highspy

    if not (limit_s := clock.left_s()):
        return Solution(start, -np.inf)
    matrix = csr_array(rows)
    size = len(costs)
    # HiGHS's tolerances are absolute, and benefits here can be millionths.
    scale = 1000 / (np.abs(costs).max(initial=0) or 1)
    highs = highspy.Highs()
    options = {"output_flag": False, "time_limit": limit_s, "mip_rel_gap": TOLERANCE / 10, "mip_abs_gap": 0.0}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    everything = np.arange(size, dtype=np.int32)
    highs.addVars(size, np.zeros(size), np.where(everything < binaries, 1.0, np.inf))
    highs.changeColsCost(size, everything, costs * scale)
    highs.changeColsIntegrality(binaries, everything[:binaries], np.ones(binaries, dtype=np.uint8))
    first = matrix.indptr[:-1].astype(np.int32)
    columns = matrix.indices.astype(np.int32)
    highs.addRows(len(at_most), np.full(len(at_most), -np.inf), at_most, matrix.nnz, first, columns, matrix.data)
    highs.setSolution(size, everything, start)
    _run(highs, clock)
    info = highs.getInfo()
    values = np.array(highs.getSolution().col_value)
    is_better = info.primal_solution_status == highspy.kSolutionStatusFeasible and costs @ values < costs @ start
    is_trusted = highs.getModelStatus() in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit)
    return Solution(values if is_better else start, info.mip_dual_bound / scale if is_trusted else -np.inf)


def _run(highs: Any, clock: Clock) -> None:
    """Solve in another thread, so that this one can notice a cancellation."""
    stop = threading.Event()
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
    solving = threading.Thread(target=highs.run, daemon=True)
    solving.start()
    try:
        while solving.is_alive():
            solving.join(_POLL_S)
            clock.left_s()
    finally:
        stop.set()
        solving.join()


def knapsack(benefits: FloatArray, costs: FloatArray, budget: float, clock: Clock) -> tuple[BoolArray, float]:
    """Return the items of most benefit within the budget, and a bound on that benefit."""
    budget *= 1 + 1e-12  # Costs that add up to the budget must fit in spite of rounding.
    useful = np.flatnonzero((benefits > 0) & (costs <= budget))
    useful = useful[np.argsort(costs[useful] / benefits[useful], kind="stable")]
    worth = benefits[useful]
    price = costs[useful]
    chosen = np.zeros(len(benefits), dtype=bool)
    left = budget
    for item in useful:
        if costs[item] <= left:
            chosen[item] = True
            left -= costs[item]
    if chosen[useful].all():
        return chosen, float(worth.sum())
    # Filling the budget in this order with a fraction of the last item bounds the benefit. An item too far
    # from that last one's rate cannot be otherwise in any better plan, which leaves HiGHS a small core.
    last = int(np.argmin(chosen[useful]))
    surplus = worth - price * worth[last] / price[last]
    bound = float(surplus[:last].sum() + budget * worth[last] / price[last])
    core = np.abs(surplus) <= (bound - benefits[chosen].sum()) + TOLERANCE * bound
    settled = chosen[useful] & ~core
    room = budget - price[settled].sum()
    unit = price[last] / 1000
    found = minimise(
        -worth[core],
        [price[core] / unit],
        np.array([room / unit]),
        binaries=int(core.sum()),
        start=chosen[useful[core]].astype(float),
        clock=clock,
    )
    if price[core] @ (found.values > 0.5) <= room:
        chosen[useful[core]] = found.values > 0.5
    return chosen, min(bound, float(worth[settled].sum()) - found.bound)
