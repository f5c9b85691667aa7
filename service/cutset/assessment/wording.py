"""Phrases that the reasons for actions share. They hold no length or flow, so they read the same in any units."""

from cutset.analyses.outcome import count
from cutset.units import number

_RAREST_YEARS = 10_000


def rounded(value: float) -> float:
    """Return a value with two significant digits, which is all that an expected rate deserves."""
    return float(f"{value:.2g}")


def how_often(per_year: float) -> str:
    """Return a rate in words, such as `about once in 40 years`."""
    if per_year < 1 / _RAREST_YEARS:
        return "hardly ever"
    if per_year > 1.1:
        return f"about {number(rounded(per_year))} times a year"
    return "about once a year" if per_year > 0.9 else f"about once in {number(rounded(1 / per_year))} years"


def whole(value: float, noun: str, plural: str | None = None) -> str:
    """Return a number of customers or people. An estimate may be a fraction, and some is not to read as none."""
    return count(max(round(value), 1) if value > 0 else 0, noun, plural)
