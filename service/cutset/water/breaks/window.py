"""The years that a record of breaks covers, and how its dates tell them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

import numpy as np
from scipy import special

from cutset.arrays import FloatArray, IntArray
from cutset.errors import UnsuitableNetworkError
from cutset_loaders.errors import InputError

_FULL_RECORD_SHARE = 0.25
"""A year with fewer breaks than this share of the later years' mean was not yet recorded in full."""
_TELLING_RATE = 8
"""With fewer breaks a year than this, a quiet year may be chance."""
_WHOLE_YEAR_SHARE = 0.85
_IMPLAUSIBLE = 0.01
"""Years are left out if they would be so quiet with less than this chance."""
_IMPLAUSIBLE_MONTHS = 0.05
"""The same for the first months of a record. Less is lost by leaving those out wrongly."""
_WEATHER_SHAPE = 10
"""The gamma shape of a year's own multiple of the rate, by which years differ by about a third."""
_FEW_STRAYS = 2
_MOST_STRAY_SHARE = 0.1
_DAYS_FOR_A_YEAR = {(1, 1), (7, 1)}
"""The months and days that stand for a whole year."""
_DAYS_FOR_A_MONTH = {1, 15}


@dataclass(frozen=True)
class Window:
    """The calendar years in which breaks were recorded."""

    first: int
    last: int
    last_share: float = 1.0
    """How much of the last year has passed when the record ends."""
    first_share: float = 1.0
    """How much of the first year is left when the record begins."""
    missing: tuple[int, ...] = ()
    """The years after the first, and before the forecast, that the record lacks."""

    @property
    def years(self) -> IntArray:
        """Return the recorded years, in order."""
        return np.setdiff1d(np.arange(self.first, self.last + 1), np.array(self.missing, dtype=np.int64))

    @property
    def length_years(self) -> float:
        """Return the time that the record covers."""
        return sum(self.share_of(year) for year in self.years.tolist())

    def share_of(self, year: int) -> float:
        """Return how much of one of its years the record covers."""
        share = self.last_share if year == self.last else 1.0
        return share - (1 - self.first_share) if year == self.first else share

    def part(self, first: int, last: int) -> "Window":
        """Return the record from one of its years to another."""
        return Window(
            first,
            last,
            self.last_share if last == self.last else 1.0,
            self.first_share if first == self.first else 1.0,
            tuple(year for year in self.missing if first < year < last),
        )


def window_of(days: Sequence[date], before_year: int, first: int | None, last: int | None) -> Window:
    """Return the years to learn from, given breaks of which some are from before the forecast.

    A year that is given counts as whole. If both are given, so does every year between them.
    """
    kept = [day for day in days if (first is None or day.year >= first) and (last is None or day.year <= last)]
    end = min(max(days).year if last is None else last, before_year - 1)
    start = first if first is not None else _first_year(kept or days, before_year, end)
    if start > end:
        raise InputError(f"the record would run from {start} to {end}, which leaves no year to learn from")
    kept = [day for day in kept if day.year >= start]
    if not kept or (first is not None and last is not None):
        return Window(start, end)

    missing = tuple(year for year in missing_years(kept) if year <= end)
    while end in missing:
        end -= 1
    window = Window(start, end, missing=missing)
    if last is None and end == max(kept).year:
        window = replace(window, last_share=_last_share(kept))
    if first is None:
        window = replace(window, first_share=_first_share(kept, window))
    return window


def missing_years(days: Sequence[date]) -> list[int]:
    """Return the runs of years without a break that are too long to be chance, at the rate of these breaks."""
    years, weights = _weights(days)
    # The first and the last break mark out the span, so they say nothing about how it is filled.
    breaks = max(float(weights.sum()) - 2, 0.0)
    span = int(years[-1] - years[0]) + 1
    runs = [range(before + 1, after) for before, after in pairwise(years.tolist())]
    missing: list[int] = []
    for run in sorted(filter(None, runs), key=len, reverse=True):
        places = span - len(run) + 1
        if places * (1 - len(run) / span) ** breaks >= _IMPLAUSIBLE:
            break
        missing += run
        span -= len(run)
    return sorted(missing)


def is_dated_by_year(days: Sequence[date]) -> bool:
    """Return whether these dates could all stand for whole years."""
    return all((day.month, day.day) in _DAYS_FOR_A_YEAR for day in days)


def _weights(days: Sequence[date]) -> tuple[IntArray, FloatArray]:
    """Return the years with breaks, and how many independent breaks each is worth, as a hard winter brings many."""
    years, counts = np.unique([day.year for day in days], return_counts=True)
    return years, _WEATHER_SHAPE * np.log1p(counts / _WEATHER_SHAPE)


def _first_year(days: Sequence[date], before_year: int, last: int) -> int:
    """Return the year in which recording began in earnest."""
    while (start := _year_after_strays(days)) is not None:
        days = [day for day in days if day.year >= start]
    years = [day.year for day in days if day.year < before_year]
    if not years:
        raise UnsuitableNetworkError(
            f"the record begins in {min(days).year}, and has only stray dates from before {before_year}; "
            "forecast a later year, or set its start with --records-from"
        )
    return _first_full_year(years, last)


def _year_after_strays(days: Sequence[date]) -> int | None:
    """Return the first year before which the breaks are few, and far too sparse to be part of the record."""
    years, weights = _weights(days)
    counts = Counter(day.year for day in days)
    span = years[-1] - years[0] + 1
    first_day = min(days)
    on_first_day = sum(day == first_day for day in days)
    early = 0
    for at in range(1, len(years)):
        early += counts[years[at - 1]]
        # Any number of breaks may share the date that a system writes for "unknown".
        if early > max(_FEW_STRAYS, _MOST_STRAY_SHARE * len(days), on_first_day):
            return None
        early_years = years[at] - years[0]
        later_rate = (len(days) - early) / (span - early_years)
        # The binomial chance of so few breaks in the early years, at one rate throughout.
        chance = special.betainc(weights[at:].sum(), weights[:at].sum(), 1 - early_years / span)
        if chance < _IMPLAUSIBLE and early / early_years < _FULL_RECORD_SHARE * later_rate:
            return int(years[at])
    return None


def _first_full_year(years: list[int], last: int) -> int:
    """Return the first year that has a fair share of the breaks of a later one."""
    first = min(years)
    counts = np.bincount(np.array(years) - first, minlength=max(last - first + 1, 1))
    for at, count in enumerate(counts):
        later = counts[at:]
        usual = later.sum() / max(np.count_nonzero(later), 1)
        if count and (usual < _TELLING_RATE or count >= _FULL_RECORD_SHARE * usual):
            return first + at
    return first


def _first_share(days: Sequence[date], window: Window) -> float:
    """Return the share of the first year from the month of its first break, if the months before are too quiet."""
    oldest = min(days)
    share = (13 - oldest.month) / 12
    if share >= _WHOLE_YEAR_SHARE or is_dated_by_year([day for day in days if day.year == oldest.year]):
        return 1.0
    later_years = max(days).year - oldest.year - len(window.missing)
    if later_years:
        # Breaks have seasons, so the empty months are set beside the same months of the later years.
        in_those_months = sum(day.month < oldest.month for day in days)
        chance = (later_years / (later_years + 1)) ** in_those_months
    elif len(days) < _TELLING_RATE:
        return 1.0
    else:
        chance = (1 - (1 - share) / window.last_share) ** len(days)
    return share if chance < _IMPLAUSIBLE_MONTHS else 1.0


def _last_share(days: Sequence[date]) -> float:
    """Return the share of the last year up to its last break, or 1 if nothing suggests that the record stops there."""
    newest = max(days)
    earlier = [day for day in days if day.year < newest.year]
    is_end_of_season = bool(earlier) and all((day.month, day.day) <= (newest.month, newest.day) for day in earlier)
    if is_end_of_season or is_dated_by_year([day for day in days if day.year == newest.year]):
        return 1.0
    is_dated_by_month = all(day.day in _DAYS_FOR_A_MONTH for day in days)
    share = newest.month / 12 if is_dated_by_month else newest.timetuple().tm_yday / 365
    return share if share < _WHOLE_YEAR_SHARE else 1.0
