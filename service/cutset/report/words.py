"""Numbers and users' text as a report prints them."""

import math
import re
from typing import Any

import pandas as pd

from cutset import units
from cutset.analyses.outcome import NEGLIGIBLE

MISSING = "\N{EN DASH}"
_MANY_TIMES = 10
_SINGULARS = {"customers": "customer", "people": "person"}
_ADVICE = re.compile(r"; [^;]*(?:`|(?<!\S)--[a-z]).*$")
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def number(value: Any) -> str:
    """Return a number to three significant digits, or whole from 100 on, or a dash if there is none."""
    if pd.isna(value) or math.isinf(value):
        return MISSING
    return units.number(0.0 if abs(value) < NEGLIGIBLE else float(value))


def percent(share: Any) -> str:
    """Return a share as a percentage, or a dash if there is none."""
    return MISSING if pd.isna(share) or math.isinf(share) else units.percent(float(share))


def figure(value: Any, unit: str) -> str:
    """Return one of the board's figures. Only a percentage carries its unit."""
    return percent(value / 100) if unit == "%" and not pd.isna(value) else number(value)


def unit_for(value: Any, unit: str) -> str:
    """Return the unit of a figure, in the singular if the figure is 1."""
    return _SINGULARS.get(unit, unit) if number(value) == "1" else unit


def change(before: Any, after: Any, unit: str = "") -> str:
    """Return how a figure changes: in percent, or in percentage points if it is a percentage itself."""
    if pd.isna(before) or pd.isna(after):
        return MISSING
    if math.isclose(before, after, abs_tol=NEGLIGIBLE):
        return "no change"
    sign = "+" if after > before else "−"
    difference = abs(after - before)
    if unit == "%":
        points = number(float(f"{difference:.2g}"))
        return f"{sign}{points} {'point' if points == '1' else 'points'}"
    if before == 0:
        return f"{sign}{number(difference)}"
    if after > _MANY_TIMES * before > 0:
        return f"×{number(after / before)}"
    share = percent(difference / abs(before))
    if share[0].isdigit():
        return f"{sign}{share}"
    return f"{'up' if after > before else 'down'} {share}"


def sentence(text: str) -> str:
    """Return a message with a full stop, and with a capital unless it begins with a name such as a file's."""
    if text.partition(" ")[0].isalpha():
        text = text[0].upper() + text[1:]
    return text if text.endswith(".") else f"{text}."


def without_advice(warning: str) -> str:
    """Return a warning without a last clause about commands and options, which a board cannot act on."""
    return _ADVICE.sub("", warning)


def printable(text: str) -> str:
    """Return a user's text without control characters, among them those that would reverse the text after it."""
    return _CONTROLS.sub("\ufffd", text)


def shortened(text: str, most: int) -> str:
    """Return a text of at most this many letters. It loses its middle, since ids tend to differ at their ends."""
    if len(text) <= most:
        return text
    kept = (most - 1) // 2
    return f"{text[:kept]}…{text[-kept:]}"


def css_text(text: str) -> str:
    """Return a user's text for use between quotes in a style sheet."""
    return "".join(letter if letter.isascii() and letter.isalnum() else f"\\{ord(letter):x} " for letter in text)
