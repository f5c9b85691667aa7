"""Tests the forecast on the last years of the record, beside two simpler rules."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cutset.arrays import FloatArray
from cutset.water.breaks.forecast import learn
from cutset.water.breaks.history import History, Window
from cutset.water.breaks.probability import BreakModel

RISKIEST_SHARE = 0.05
FORECAST = "forecast"
_MOST_YEARS = 5
_LEAST_RECORD_YEARS = 4


@dataclass(frozen=True)
class Backtest:
    """How three methods would have done on years that they did not see."""

    tested: Window
    breaks: int
    methods: pd.DataFrame
    """A row for each method, with its `share_caught`, `expected_breaks` and `total_error`."""

    @property
    def is_forecast_best(self) -> bool:
        """Return whether the forecast caught more breaks than each of the other methods."""
        caught = self.methods.set_index("method")["share_caught"]
        return bool(caught[FORECAST] > caught.drop(FORECAST).max())


def share_caught(expected: FloatArray, length_m: FloatArray, breaks: FloatArray) -> float:
    """Return the share of the breaks that fell on the riskiest 5% of the length.

    Pipes of equal risk are taken together, and in proportion where they straddle the limit, so row order is no matter.
    """
    has_length = length_m > 0
    _, level = np.unique(-(expected[has_length] / length_m[has_length]).round(12), return_inverse=True)
    lengths = np.cumsum([0, *np.bincount(level, length_m[has_length])])
    caught = np.cumsum([0, *np.bincount(level, breaks[has_length])])
    return float(np.interp(RISKIEST_SHARE * lengths[-1], lengths, caught) / breaks.sum())


def backtest(history: History, window: Window, formula: BreakModel) -> Backtest | None:
    """Return the test on the last third of the record, at most five years; or None if the record is too short."""
    if len(window.years) < _LEAST_RECORD_YEARS:
        return None
    count = min(_MOST_YEARS, len(window.years) // 3)
    years = window.years.tolist()
    known = window.part(window.first, years[-count - 1])
    return backtest_on(history, known, window.part(years[-count], window.last), formula)


def backtest_on(history: History, known: Window, tested: Window, formula: BreakModel) -> Backtest | None:
    """Return how the methods do on some years, given the years before; or None if either span has no breaks."""
    count = tested.last - tested.first + 1
    existed = history.is_in_service(tested.first)
    breaks = history.breaks(tested.first, tested.last)[existed]
    own = history.breaks(known.first, known.last)
    if not breaks.any() or not own.any():
        return None

    pipes = history.pipes
    length_m = pipes["length_m"].to_numpy()
    laid = pipes["laid"].to_numpy()
    years = tested.length_years
    middle_age = np.maximum(tested.first + (count - 1) / 2 - laid, 0)
    by_age = formula.breaks_per_km_year(middle_age, pipes["diameter_mm"].to_numpy()) * length_m / 1000 * years
    shares = [known.share_of(year) * (laid <= year) for year in known.years.tolist()]
    years_watched = np.maximum(np.sum(shares, axis=0), 1)
    expected = {
        FORECAST: learn(history, known).forecast(history, tested.first, count).expected * years / count,
        "own record, else age": np.where(own > 0, own / years_watched * years, by_age),
        "age": by_age,
    }
    rows = [
        {
            "method": method,
            "share_caught": share_caught(values[existed], length_m[existed], breaks),
            "expected_breaks": values[existed].sum(),
            "total_error": values[existed].sum() / breaks.sum() - 1,
        }
        for method, values in expected.items()
    ]
    return Backtest(tested, int(breaks.sum()), pd.DataFrame(rows))
