"""Dates in the spellings that people use."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"[t\s]\d{1,2}:\d{2}.*")
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([./-])\s?(\d{1,2})[./-]\s?(\d{4})\.?")
_PACKED_DATE = re.compile(r"((?:1[89]|20)\d\d)(0[1-9]|1[0-2])([0-2]\d|3[01])(?:[0-2]\d(?:[0-5]\d){0,2})?")
_EXCEL_EPOCH = date(1899, 12, 30)
_UNIX_EPOCH = date(1970, 1, 1)
_HOUR_MS = 3_600_000
_QUARTER_HOUR_MS = 900_000


def _without_time(text: str) -> str:
    return _TIME.sub("", text.lower()).strip()


def is_day_first(texts: Iterable[str]) -> bool | None:
    """What a column's dates show about the order of day and month; None if they show neither, or both."""
    found = [match for text in texts if (match := _DAY_AND_MONTH.fullmatch(_without_time(text)))]
    orders = {int(match[1]) > 12 for match in found if max(int(match[1]), int(match[3])) > 12}
    return orders.pop() if len(orders) == 1 else None


def from_serial(text: str) -> date | None:
    """A spreadsheet's count of days. One of four digits could be a year, and is not taken for a count."""
    found = re.fullmatch(r"([1-6]\d{4})([.,]\d+)?", text)
    return _EXCEL_EPOCH + timedelta(days=int(found[1])) if found else None


def from_epoch(text: str) -> date | None:
    """Return the day of a count of milliseconds or seconds from 1970, as web maps store dates; else None."""
    if not re.fullmatch(r"-?\d{7,14}", text):
        return None
    count = int(text)
    is_long = len(text.lstrip("-")) > 10
    if count % _HOUR_MS == 0 or (is_long and count % _QUARTER_HOUR_MS == 0):
        milliseconds = count
    elif _PACKED_DATE.fullmatch(text) or len(text) < 9:
        return None
    else:
        milliseconds = count if is_long else 1000 * count
    # A round time is a local midnight, which east of Greenwich falls on the day before in UTC.
    if milliseconds % _QUARTER_HOUR_MS == 0:
        milliseconds += 11 * _HOUR_MS
    day = _UNIX_EPOCH + timedelta(milliseconds=milliseconds)
    return day if day.year < 2200 else None


def parse_date(text: str, day_first: bool | None = None) -> date:
    """Raises ValueError with the cause."""
    if counted := from_serial(text) or from_epoch(text):
        return counted
    day_text = _without_time(text)
    numbers = re.findall(r"\d+", day_text)
    months = [n for n, name in enumerate(_MONTHS, 1) if re.search(rf"(?<![a-z]){name}", day_text)]
    if found := _DAY_AND_MONTH.fullmatch(day_text):
        first = int(found[1])
        second = int(found[3])
        year = int(found[4])
        if max(first, second) > 12 or first == second:
            day_first = first > 12
        elif day_first is None and found[2] != ".":
            raise ValueError("could have the day or the month first; write it as YYYY-MM-DD")
        parts = (year, first, second) if day_first is False else (year, second, first)
    elif found := _PACKED_DATE.fullmatch(day_text) or re.fullmatch(
        r"(\d{4})\D{1,2}(\d{1,2})\D{1,2}(\d{1,2})\D?", day_text
    ):
        parts = (int(found[1]), int(found[2]), int(found[3]))
    elif len(months) == 1 and sorted(map(len, numbers)) in ([1, 4], [2, 4]):
        day, year = map(int, sorted(numbers, key=len))
        parts = (year, months[0], day)
    else:
        raise ValueError("is not a date with a four-digit year, such as 2024-03-31")
    try:
        return date(*parts)
    except ValueError:
        raise ValueError("is no day of the calendar") from None
