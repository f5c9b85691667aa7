"""SQL that turns the times of GPS traces into seconds, chosen by how their first rows are written."""

import re
from typing import Any

import numpy as np

from cutset_loaders.errors import InputError
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.dates import is_day_first

_TEXT = "trim(time::VARCHAR)"
_CLOCKS = ("%H:%M:%S", "%H:%M", "%H:%M:%S.%f")
_HALF_DAY_CLOCKS = ("%I:%M:%S %p", "%I:%M %p", "%I:%M:%S.%f %p")
_CLOCK = re.compile(r"\d{1,2}:\d\d\D.*|\d{1,2}:\d\d")
_HALF_DAY = re.compile(r"(?i)\d\s*(?:[ap]\.?\s?m\b)|[上下]午")
_PLAIN_HALF_DAY = (
    f"regexp_replace(regexp_replace(replace(replace({_TEXT}, '上午', 'AM'), '下午', 'PM'),"
    r" '([AP]M)\s*([\d:.]+)$', '\2 \1'), '[\s\pZ]*([ap])\.?[\s\pZ]?m\.?$', ' \1M', 'i')"
)
"""The time with AM or PM at its end, however that is spelled and wherever it stands."""
_SPREADSHEET_DAY_OF_1970 = 25569
_SPREADSHEET_DAYS = (30_000, 70_000)
"""From 1982 to 2091."""


def with_date(times: list[str], time_format: str | None) -> str | None:
    """Return SQL for the columns `day` and `time` as one text, or None if the times have dates of their own."""
    if time_format:
        has_date = any(code in time_format for code in ("%d", "%j", "%-d"))
        is_clock = all(_CLOCK.fullmatch(text) or len(text) <= 6 for text in times)
        return f"trim(day::VARCHAR) || ' ' || {_TEXT}" if has_date and is_clock else None
    day = r"regexp_replace(trim(day::VARCHAR), '[ T]00:00(:00)?$|\.0$', '')"
    day = rf"regexp_replace({day}, '^(\d{{4}})(\d\d)(\d\d)$', '\1-\2-\3')"
    serial = "(DATE '1899-12-30' + TRY_CAST(day::VARCHAR AS INTEGER))::VARCHAR"
    day = rf"CASE WHEN regexp_full_match(trim(day::VARCHAR), '\d{{5}}') THEN {serial} ELSE {day} END"
    clock = _clock(times)
    return clock and f"{day} || ' ' || {clock}"


def _clock(times: list[str]) -> str | None:
    """Return SQL for a time of day as text with colons, or None if these are no times of day."""
    middle = times[len(times) // 2]
    if _CLOCK.fullmatch(middle.lstrip("上下午 ")):
        return _TEXT
    numbers = [text for text in times if re.fullmatch(r"\d{1,6}(\.\d+)?", text)]
    if middle not in numbers:
        return None
    wholes = [text.partition(".")[0] for text in numbers]
    if set(wholes) == {"0"}:
        return _clock_of_seconds("86400 * TRY_CAST(time AS DOUBLE)")  # A spreadsheet's fraction of a day.
    digits = 4 if all(len(whole) == 4 for whole in wholes) else 6
    padded = [whole.zfill(digits).ljust(6, "0") for whole in wholes]
    if not all(re.fullmatch(r"([01]\d|2[0-3])[0-5]\d[0-5]\d", text) for text in padded):
        return _clock_of_seconds("TRY_CAST(time AS DOUBLE)")
    # Stored as a number, HHMMSS loses its leading zeros.
    whole = f"rpad(lpad(split_part({_TEXT}, '.', 1), {digits}, '0'), 6, '0')"
    return rf"regexp_replace({whole}, '(..)(..)(..)', '\1:\2:\3') || regexp_extract({_TEXT}, '\.\d+')"


def _clock_of_seconds(seconds: str) -> str:
    return f"(TIME '00:00:00' + to_milliseconds(TRY_CAST(round(1000 * {seconds}) AS INTEGER)))::VARCHAR"


def seconds_of(file: str, times: list[str], time_format: str | None, report: Report) -> tuple[str, list[Any]]:
    """Return SQL for the column `time` in seconds since 1970, and its parameters. `times` are its first values."""
    if time_format:
        return _parsed(_TEXT), [[time_format]]
    middle = times[len(times) // 2]
    if _is_number(middle):
        return _seconds_of_numbers(file, [text for text in times if _is_number(text)], middle, report)
    has_half_days = any(map(_HALF_DAY.search, times))
    is_year_first = middle[:4].isdecimal()
    if is_year_first and not has_half_days:
        is_zoned = middle.endswith("Z") or any(sign in middle[11:] for sign in "+-")
        # The cast would take an AM or PM further down for a time zone, and lose twelve hours.
        cast = f"epoch(TRY_CAST(time AS {'TIMESTAMPTZ' if is_zoned else 'TIMESTAMP'}))"
        return f"CASE WHEN NOT suffix(upper({_TEXT}), 'PM') THEN {cast} END", []
    mark = next((letter for letter in middle if letter in "./-"), "/")
    day = mark.join(("%Y", "%m", "%d") if is_year_first else _day_and_month(file, times, middle, mark))
    formats = [f"{day} {clock}" for clock in (*_CLOCKS, *_HALF_DAY_CLOCKS)]
    return _parsed(_PLAIN_HALF_DAY if has_half_days else _TEXT), [formats]


def _parsed(text: str) -> str:
    return f"epoch(try_strptime({text}, ?))"


def _is_number(text: str) -> bool:
    return text.isascii() and text.replace(".", "", 1).isdecimal()


def _day_and_month(file: str, times: list[str], example: str, mark: str) -> tuple[str, ...]:
    day_first = True if mark == "." else is_day_first(times)
    if day_first is None and example[:1].isdecimal():
        raise InputError(
            f"{file}: {example[:40]!r} could have the day or the month first; give time_format, such as "
            "%d/%m/%Y %H:%M:%S"
        )
    return ("%d", "%m", "%Y") if day_first else ("%m", "%d", "%Y")


def _seconds_of_numbers(file: str, times: list[str], example: str, report: Report) -> tuple[str, list[Any]]:
    digits = len(example.partition(".")[0])
    if digits == 14:
        return _parsed(_TEXT), [["%Y%m%d%H%M%S"]]
    if digits == 12 and example.startswith("20"):
        return _parsed(_TEXT), [["%Y%m%d%H%M"]]
    if _are_spreadsheet_days(times):
        return f"round((TRY_CAST(time AS DOUBLE) - {_SPREADSHEET_DAY_OF_1970}) * 86400, 3)", []
    if digits < 9:
        report.add(
            Topic.ASSUMED, f"{file}: times such as {example} have no date, and count as seconds; or give time_format."
        )
    # Seconds have ten digits, milliseconds thirteen, and so on.
    return f"TRY_CAST(time AS DOUBLE) / {10 ** (3 * ((max(digits, 10) - 9) // 3))}", []


def _are_spreadsheet_days(times: list[str]) -> bool:
    """Return whether the numbers have the size of a spreadsheet's days, and steps too fine to be seconds."""
    values = np.unique([float(text) for text in times])
    earliest, latest = _SPREADSHEET_DAYS
    if not earliest < np.median(values) < latest or all(len(text.partition(".")[2]) < 4 for text in times):
        return False
    return len(values) == 1 or bool(np.median(np.diff(values)) < 0.9)
