"""When the breaks of a history happened: on a day, or only in some month or year."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from cutset_loaders.tables.dates import parse_date
from cutset_loaders.tables.reader import Row

_YEAR = re.compile(r"(\d{4})(?:[.,]0+|年)?")
_YEAR_AND_MONTH = re.compile(r"(?P<year>\d{4})[-/年](?P<month>\d{1,2})月?")
_PACKED_MONTH = re.compile(r"(?P<year>(?:19|20)\d\d)\.?(?P<month>[01]\d)")
_MONTH_AND_YEAR = re.compile(r"(?P<month>\d{1,2})[-/.](?P<year>\d{4})")
_NAMED_MONTH = re.compile(r"[a-zA-Z]{3,9}\W{1,2}\d{4}|\d{4}\W[a-zA-Z]{3,9}")
_MIDDLE_MONTH = 7
_MIDDLE_DAY = 15
_TELLING_DATES = 4
"""This many different dates do not all fall on the first of a month by chance."""


@dataclass(frozen=True)
class BreakDate:
    """When one break happened."""

    day: date
    """The day that is stored, which for a month or a year is its middle."""
    earliest: date
    is_exact: bool
    """Whether the day itself is known. Only then can a second report of the break be told from another break."""


def break_dates(row: Row) -> list[BreakDate]:
    """Return the dates in a row's cell, which may list several."""
    if period := _period(row.text("date")):
        return [period]
    periods = [period for text in row.items("date") if (period := _period(text))]
    if periods and len(periods) == len(row.items("date")):
        return periods
    return [BreakDate(day, day, is_exact=True) for day in row.days("date")]


def are_months_as_days(dates: Sequence[BreakDate]) -> bool:
    """Return whether the days only stand for months or years, which a spreadsheet writes as their first day."""
    days = {one.day for one in dates if one.is_exact}
    return len(days) >= _TELLING_DATES and all(day.day == 1 for day in days)


def _period(text: str) -> BreakDate | None:
    """Return the year or the month that a text gives, or None if it gives a day or no date."""
    text = unicodedata.normalize("NFKC", text)
    with suppress(ValueError):
        if found := _YEAR.fullmatch(text):
            year = int(found[1])
            return BreakDate(date(year, _MIDDLE_MONTH, 1), date(year, 1, 1), is_exact=False)
        if found := _YEAR_AND_MONTH.fullmatch(text) or _PACKED_MONTH.fullmatch(text) or _MONTH_AND_YEAR.fullmatch(text):
            return _month(date(int(found["year"]), int(found["month"]), 1))
        if _NAMED_MONTH.fullmatch(text):
            return _month(parse_date(f"1 {text}"))
    return None


def _month(first_day: date) -> BreakDate:
    return BreakDate(first_day.replace(day=_MIDDLE_DAY), first_day, is_exact=False)
