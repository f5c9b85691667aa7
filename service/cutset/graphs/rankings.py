"""Ordering by a score, and how well two scores agree."""

import numpy as np
import pandas as pd

from cutset.arrays import FloatArray, IntArray

_DIGITS = 9


def settled(scores: FloatArray) -> FloatArray:
    """Return the scores over their largest, without the rounding noise that would break true ties."""
    return np.asarray(np.round(scores / (np.abs(scores).max(initial=0) or 1), _DIGITS), dtype=float)


def highest_first(scores: FloatArray) -> IntArray:
    """Return the rows in order of falling score. Ties keep their order."""
    return np.argsort(-settled(scores), kind="stable")


def count_of(share: float, total: int) -> int:
    """Return a share of some items, rounded down, but at least one."""
    return min(max(int(share * total + 1e-9), 1), total)


def rank_correlation(a: FloatArray, b: FloatArray) -> float:
    """Return Spearman's rank correlation, or NaN if either score is constant."""
    ranks = pd.DataFrame({"a": settled(a), "b": settled(b)}).rank()
    return float(ranks.corr().to_numpy()[0, 1])


def top_overlap(a: FloatArray, b: FloatArray, share: float) -> float:
    """Return the share of one score's top items that are also the other's, as a mean over all ways to break ties."""
    if not len(a):
        return np.nan
    count = count_of(share, len(a))

    def chance_in_top(scores: FloatArray) -> FloatArray:
        edge = np.sort(scores)[-count]
        above = scores > edge
        tied = scores == edge
        return np.asarray(above + tied * (count - above.sum()) / tied.sum())

    return float(chance_in_top(settled(a)) @ chance_in_top(settled(b)) / count)
