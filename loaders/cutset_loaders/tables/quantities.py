"""Numbers as people type them, with or without a unit. The one parser for every cell of a table or a layer."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from cutset_loaders.errors import some
from cutset_loaders.tables.units import ALL_UNITS, Units, unit_name

_BARE = re.compile(r"-?\d{1,15}(?:\.(?:\d\d?|\d{4,}))?")
"""A number that has one reading in any locale. Most cells are like this."""
_UNCLEAR = re.compile(r"-?[1-9]\d{0,2}([,.])\d{3}")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([,.])\d{3}(?:(?:\1\d{3})+|(?:\1\d{3})*(?!\1)[,.]\d+)")
_FRACTION = re.compile(r"(?:(\d+)[\s.-]+)?(\d{1,2})/(2|4|8|16|32)")
_FRACTION_SIGN = re.compile("(?<=\\d)(?=[\u00bc-\u00be\u215b-\u215e])")
_FEET_AND_INCHES = re.compile(r"(\d+)\s*(?:'|ft\.?)[\s-]*(\d{1,2}(?:\.\d+)?)\s*(?:\"|in\.?)")
_QUANTITY = re.compile(
    r"""
    (?:(?:~|≈|±|approx\.?|about|ca\.?|env\.?|aprox\.?|约)\s*)?
    (?:(?P<size>dn|de|da|od|nw|d|ø|φ|⌀|∅)[\s.:=-]*)?
    (?P<number>(?:\d+[\s.-]+)?\d{1,2}/\d{1,2}(?!\d)|[-+]?[.,]?\d(?:[\d.,]|[\s'](?=\d{3}(?!\d)))*(?:e[-+]?\d+)?)
    (?P<wall>\s*[x×]\s*\d+(?:[.,]\d+)?)?
    [\s-]*(?P<unit>[^(\[]*?)[\s*?]*
    (?:[(\[](?P<remark>[^)\]]*)[)\]])?
    """,
    re.VERBOSE,
)
_SIGNS = str.maketrans({"\u2212": "-", "\u2044": "/", "\u2019": "'", "\u2032": "'", "\u201d": '"', "\u201c": '"'})
_REMARKS = {"est", "estimated", "approx", "assumed", "nominal", "nom"}
_METRIC_SIZE_MARKS = {"dn", "de", "da", "nw"}
_SMALL_METRIC_SIZES = {25, 32, 40}
_LARGEST_INCH_SIZE = 48
_LONGEST = 60


@dataclass(frozen=True, slots=True)
class Quantity:
    """A number as it was written, and its unit as `units.unit_name` spells it. The unit is empty if there is none."""

    value: float
    unit: str = ""

    def in_metric(self, units: Units, default: float = 1.0) -> float:
        """Return the value in the metric unit of `units`. Raises ValueError if its unit is not among them."""
        if self.unit and self.unit not in units:
            raise ValueError(f"is in {self.unit!r}, which is not one of {some(units)}")
        return self.value * units.get(self.unit, default)


class UnclearMark(ValueError):
    """A point or a comma could mark either decimals or thousands."""


def parse_number(text: str, *, decimal_mark: str | None = None, point_may_group: bool = False) -> float:
    """Return a number with a decimal point or comma, and any grouping of thousands. Raises ValueError.

    `1,200` needs the `decimal_mark` of its column, and so does `1.200` where a `point_may_group` thousands.
    """
    digits = re.sub(r"[\s']", "", text.translate(_SIGNS))
    unclear = _UNCLEAR.fullmatch(text.translate(_SIGNS).strip())
    if unclear and (unclear[1] == "," or point_may_group):
        if decimal_mark is None:
            raise UnclearMark("could hold decimals or thousands; add a decimal place, or drop the mark")
        if decimal_mark != unclear[1]:
            digits = digits.replace(unclear[1], "")
    if grouped := _GROUPED.fullmatch(digits):
        digits = digits.replace(grouped[1], "")
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        raise ValueError("is not a number") from None
    if not math.isfinite(value):
        raise ValueError("is not a number")
    return value


def parse_quantity(text: str, *, decimal_mark: str | None = None, point_may_group: bool = False) -> Quantity:
    """Return the number and the unit of a text such as `1.2 km`, `1 1/2"`, `DN150` or `50 (est)`.

    Raises ValueError with a cause that reads after the text.
    """
    if _BARE.fullmatch(text):
        return Quantity(float(text))
    return _typed_quantity(text, decimal_mark, point_may_group)


def measured(text: str, units: Units, default: float = 1.0) -> float | None:
    """Return a bare text's quantity in the metric unit of `units`, or None if it is no such quantity.

    `default` is the size of the unit of a text that names none.
    """
    try:
        return parse_quantity(text).in_metric(units, default)
    except ValueError:
        return None


@lru_cache(maxsize=4096)
def _typed_quantity(text: str, decimal_mark: str | None, point_may_group: bool) -> Quantity:
    if len(text) > _LONGEST:
        raise ValueError("is not a number")
    # Without the space, the plain form of 1½ would be 11/2.
    text = unicodedata.normalize("NFKC", _FRACTION_SIGN.sub(" ", text))
    text = text.lower().translate(_SIGNS).replace("''", '"').strip()
    if mixed := _FEET_AND_INCHES.fullmatch(text):
        return Quantity(int(mixed[1]) + float(mixed[2]) / 12, "ft")
    found = _QUANTITY.fullmatch(text)
    if not found:
        raise ValueError("is not a number")
    if "/" in found["number"]:
        value = _fraction(found["number"])
    else:
        value = parse_number(found["number"], decimal_mark=decimal_mark, point_may_group=point_may_group)
    return Quantity(value, _unit(found, value))


def _fraction(text: str) -> float:
    """Return the value of a fraction as inch sizes are written. Others, such as 30/50, are two values."""
    found = _FRACTION.fullmatch(text)
    if not found or int(found[2]) >= int(found[3]):
        raise ValueError("is not a number")
    return int(found[1] or 0) + int(found[2]) / int(found[3])


def _unit(found: re.Match[str], value: float) -> str:
    unit = unit_name(found["unit"])
    remark = unit_name(found["remark"] or "")
    if found["unit"] and unit not in ALL_UNITS and unit not in _REMARKS:
        raise ValueError("is not a number")
    # Two numbers are a pipe's diameter and wall only if the second is much the smaller.
    if found["wall"] and 4 * float(found["wall"].strip(" x×").replace(",", ".")) > value:
        raise ValueError("is not a number")
    if unit in ALL_UNITS:
        return unit
    if remark in ALL_UNITS:
        return remark
    if found["size"] in _METRIC_SIZE_MARKS:
        return "mm"
    # The diameter sign goes with inches too, so it shows millimetres only on a size that no inch pipe has.
    if found["size"] and (value > _LARGEST_INCH_SIZE or value in _SMALL_METRIC_SIZES):
        return "mm"
    return ""
