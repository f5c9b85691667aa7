"""Trips between places of which only the populations are known."""

import numpy as np

from cutset.arrays import FloatArray


def gravity_trips(
    populations: FloatArray, times_s: FloatArray, trips_per_person: float, beta_per_s: float
) -> FloatArray:
    """Return the trips from each place to each other, by a gravity model that is constrained at the origins.

    A place's trips go to the others in proportion to population × exp(-beta × time). Pairs without a path get none.
    """
    is_reached = np.isfinite(times_s) & ~np.eye(len(populations), dtype=bool)
    # Measuring from each origin's nearest destination changes no share, and keeps the exponential from vanishing.
    nearest_s = times_s.min(axis=1, where=is_reached, initial=np.finfo(float).max, keepdims=True)
    pull = is_reached * populations * np.exp(-beta_per_s * np.where(is_reached, times_s - nearest_s, 0))
    totals = pull.sum(axis=1, keepdims=True)
    return np.asarray(trips_per_person * populations[:, None] * pull / np.where(totals > 0, totals, 1))
