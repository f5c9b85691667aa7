"""Diameters whose unit no heading gives."""

import re
from collections import Counter
from collections.abc import Iterable

from cutset_loaders.tables.reader import Row
from cutset_loaders.tables.units import MILLIMETRES, converted

_INCH_SIZES = (14, 18, 24, 30, 36, 42, 48, 54, 66, 72, 78, 84, 96, 108, 144)
"""Sizes that pipes are made to in inches, and hardly in millimetres."""
_SHARED_SIZES = (15, 16, 20, 60)
_SMALLEST_MM = 13
_LARGEST_MM = 4000
_SMALLEST_METRIC_MAIN = 63


def likely_unit(texts: Iterable[str]) -> str | None:
    """Return m, in or mm, as most of the bare numbers suggest; None if there are none."""
    votes: Counter[str] = Counter()
    for text, count in Counter(texts).items():
        if re.fullmatch(r"\d+([.,]\d+)?", text) and (size := float(text.replace(",", "."))):
            votes[_unit_of(size)] += count
    if not votes:
        return None
    return max(("mm", "in", "m"), key=lambda unit: (votes[unit], unit == "in"))


def _unit_of(size: float) -> str:
    if size < 0.7:
        return "m"
    if size in _SHARED_SIZES:
        return "either"
    return "in" if size < _SMALLEST_MM or size in _INCH_SIZES else "mm"


class OddDiameter(Exception):
    """A diameter that makes no sense in the unit of its column."""

    def __init__(self, message: str, likely_mm: float | None) -> None:
        super().__init__(message)
        self.likely_mm = likely_mm


def diameter_mm(row: Row) -> float | None:
    """Return a row's diameter. Raises InputError if it is no number, and OddDiameter if it is not plausible."""
    size_mm = row.measure("diameter", MILLIMETRES)
    if not size_mm:
        return None
    unit = row.cell_unit("diameter") or row.unit("diameter") or "mm"
    size = round(size_mm / MILLIMETRES[unit], 6)
    text = row.text("diameter")
    if not row.cell_unit("diameter"):
        is_metric_size = size >= _SMALLEST_METRIC_MAIN and size not in (*_INCH_SIZES, 120)
        if MILLIMETRES[unit] > MILLIMETRES["cm"] and is_metric_size and size <= _LARGEST_MM:
            raise OddDiameter(f"diameter {text} is too large for {unit}, and is read as {size:g} mm", size)
        if MILLIMETRES[unit] == 1 and 0.7 <= size < _SMALLEST_MM:
            likely_mm = converted(size, MILLIMETRES["in"])
            raise OddDiameter(f"diameter {text} is too small for mm, and is read as inches", likely_mm)
    if not 5 <= size_mm <= _LARGEST_MM:
        raise OddDiameter(f"diameter {text} would be {size_mm:,.0f} mm, and is left out", None)
    return size_mm
