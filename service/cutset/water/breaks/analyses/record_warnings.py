"""What a reader should know about the record of breaks that a forecast learns from."""

import calendar
from collections.abc import Iterator, Sequence
from itertools import groupby

from cutset.analyses.options import RecordOptions
from cutset.analyses.outcome import count, listed, share, verb
from cutset.water.breaks.history import History
from cutset.water.breaks.window import Window, is_dated_by_year, missing_years

FEW_BREAKS = 50
_FEW_YEARS = 5
_OLD_RECORD_YEARS = 2
_SPANS_NAMED = 8
_TELLING_BREAKS = 3
"""Months that would hold fewer breaks than this make no difference worth a warning."""


def record_warnings(history: History, window: Window, options: RecordOptions) -> Iterator[str]:
    """Yield how thin the record is, and which of its years and breaks do not count in full."""
    breaks = int(history.breaks(window.first, window.last).sum())
    if breaks < FEW_BREAKS or len(window.years) < _FEW_YEARS:
        years = f"in {window.first}" if window.first == window.last else f"from {window.first} to {window.last}"
        yield (
            f"There is too little history to learn much from: {count(breaks, 'break')} {years}. "
            "The rates of single pipes are uncertain."
        )
    earlier = history.break_years[history.break_years < window.first].tolist()
    if earlier and options.records_from is None:
        yield (
            f"Recording is taken to have begun in {window.first}, so {count(len(earlier), 'earlier break')} "
            f"(of {_spans(earlier)}) {verb(len(earlier), 'is', 'are')} not used; --records-from sets another year."
        )
    yield from _empty_years(history, window, options)
    yield from _partial_years(history, window, options)
    has_ended = options.first_year - history.break_years.max() > _OLD_RECORD_YEARS
    if has_ended and options.records_to is None:
        yield f"The record ends in {window.last}. If nothing has broken since, say so with --records-to."
    if undated := int((~history.is_laid_known).sum()):
        counts_as = verb(undated, "counts as typical of its", "count as typical of their")
        yield f"{count(undated, 'pipe')} {verb(undated, 'has', 'have')} no install year, and {counts_as} material."


def _empty_years(history: History, window: Window, options: RecordOptions) -> Iterator[str]:
    if window.missing:
        yield (
            f"The record has no break in {_spans(window.missing)}, which is implausible at its own rate, so that time "
            "is left out as not recorded. If nothing broke then, give both --records-from and --records-to."
        )
    elif options.records_to is not None:
        days = [day for day in history.break_dates if window.first <= day.year <= window.last]
        if days and (empty := missing_years(days)):
            yield (
                f"The record has no break in {_spans(empty)}, which is implausible at its own rate. That time counts, "
                "as the record's first and last years are given, so the forecast is too low if it was not recorded."
            )


def _partial_years(history: History, window: Window, options: RecordOptions) -> Iterator[str]:
    days = [day for day in history.break_dates if window.first <= day.year <= window.last]
    if window.first_share < 1:
        yield (
            f"The record is taken to begin in {calendar.month_name[min(days).month]} {window.first}, so "
            f"{share(window.share_of(window.first))} of that year counts; --records-from {window.first} counts it "
            "from January."
        )
    if (1 - window.last_share) * len(days) / window.length_years >= _TELLING_BREAKS:
        yield (
            f"The record is taken to end in {calendar.month_name[max(days).month]} {window.last}, so "
            f"{share(window.share_of(window.last))} of that year counts; --records-to {window.last} counts it "
            "to December."
        )
    if is_dated_by_year(days) and None in (options.records_from, options.records_to):
        yield (
            "The breaks are dated by year alone, so the first and the last year count as whole. If either was "
            "recorded only in part, leave it out with --records-from or --records-to."
        )


def _spans(years: Sequence[int]) -> str:
    """Return years in a phrase such as `1970 and 2016 to 2022`."""
    spans = []
    for _, numbered in groupby(enumerate(sorted(set(years))), key=lambda pair: pair[1] - pair[0]):
        run = [year for _, year in numbered]
        spans.append(str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}")
    return listed(spans, _SPANS_NAMED)
