"""Units for people. Every stored value is metric, and the end of its name says in what."""

import math
import re
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

from cutset_loaders.columns import camel_case

_M_PER_FT = 0.3048
_KM_PER_MILE = 1.609344
_LITRES_PER_GALLON = 3.785411784
# These two are EPANET's roundings, so that a model's own figures read as they were typed.
_PSI_PER_FT = 0.4333
_KW_PER_HP = 0.7457
_SMALLEST_DECIMAL = 1e-4
_METRIC_FIGURE = re.compile(r"(?<![\w'.,-])(-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?) (L/s|litres|m³|mm|km|m)(?![\w'/²])")
_ONE_UNIT = re.compile(r"\b[Aa] (kilo)?metre\b")
_NOMINAL_MM_PER_INCH = 25
_NAMES_OF_SYMBOLS = {"L/s": "flow_lps", "m³": "volume_m3", "mm": "diameter_mm", "km": "length_km", "m": "length_m"}


class UnitSystem(StrEnum):
    """The units in which figures are shown."""

    METRIC = "metric"
    US = "us"


@dataclass(frozen=True)
class Unit:
    """A unit, and what a stored value is multiplied by to be in it. A plain number has no symbol."""

    symbol: str = ""
    factor: float = 1.0

    def worded(self, value: float) -> str:
        """Return a stored value in this unit, such as `12.5 gpm`."""
        if self == PERCENT:
            return percent(value)
        return f"{number(value * self.factor)} {self.symbol}".rstrip()

    def heading(self, label: str) -> str:
        """Return a label with this unit, which shares its brackets with a paper's symbol."""
        if not self.symbol:
            return label
        return f"{label[:-1]}, {self.symbol})" if label.endswith(")") else f"{label} ({self.symbol})"


PERCENT = Unit("%", 100.0)


@dataclass(frozen=True)
class Rule:
    """The units of every name that matches a pattern. The pattern is for camel case, and JavaScript reads it too."""

    pattern: str
    metric: str
    us: Unit


RULES = (
    Rule(r"([pP]ressure[A-Za-z]*|Slack|largestRise)M$", "m", Unit("psi", _PSI_PER_FT / _M_PER_FT)),
    Rule(r"PerKmYear$", "per km a year", Unit("per mi a year", _KM_PER_MILE)),
    Rule(r"MinPerKm$", "min/km", Unit("min/mi", _KM_PER_MILE)),
    Rule(r"PerKm$", "per km", Unit("per mi", _KM_PER_MILE)),
    Rule(r"PerM$", "per m", Unit("per ft", _M_PER_FT)),
    Rule(r"Lps$", "L/s", Unit("gpm", 60 / _LITRES_PER_GALLON)),
    Rule(r"Mps$", "m/s", Unit("ft/s", 1 / _M_PER_FT)),
    Rule(r"CmS$", "cm/s", Unit("in/s", 1 / 2.54)),
    Rule(r"Kmh$", "km/h", Unit("mph", 1 / _KM_PER_MILE)),
    Rule(r"M3$", "m³", Unit("gal", 1000 / _LITRES_PER_GALLON)),
    Rule(r"M2$", "m²", Unit("ft²", 1 / _M_PER_FT**2)),
    Rule(r"Mm$", "mm", Unit("in", 1 / 25.4)),
    Rule(r"Km$", "km", Unit("mi", 1 / _KM_PER_MILE)),
    Rule(r"Kw$", "kW", Unit("hp", 1 / _KW_PER_HP)),
    Rule(r"M$", "m", Unit("ft", 1 / _M_PER_FT)),
    Rule(r"H$", "h", Unit("h")),
    Rule(r"S$", "s", Unit("s")),
    Rule(r"G$", "g", Unit("g")),
)
"""The first that matches holds."""


@lru_cache(maxsize=4096)
def _rule_of(name: str) -> Rule | None:
    return next((rule for rule in RULES if re.search(rule.pattern, camel_case(name))), None)


def unit_of(name: str, system: UnitSystem = UnitSystem.METRIC) -> Unit:
    """Return the unit in which to show a value of this name, in snake case or camel case."""
    rule = _rule_of(name)
    if rule is None:
        return Unit()
    return rule.us if system == UnitSystem.US else Unit(rule.metric)


def converted(value: float, name: str, system: UnitSystem) -> float:
    """Return a stored value of this name in the system's unit."""
    return value * unit_of(name, system).factor


def worded(value: float, name: str, system: UnitSystem) -> str:
    """Return a stored value of this name with its unit, such as `198 gpm` for 12.5 and `demand_lps`."""
    return unit_of(name, system).worded(value)


def distance(length_m: float, system: UnitSystem) -> str:
    """Return a length in kilometres or miles, or in metres or feet if it is less than one of those."""
    is_long = abs(converted(length_m / 1000, "length_km", system)) >= 1
    return worded(length_m / 1000, "length_km", system) if is_long else worded(length_m, "length_m", system)


def retold(text: str, system: UnitSystem) -> str:
    """Return a stored sentence, such as a warning, with the system's figure in brackets after each metric one.

    The metric figure stays, since the options that a warning points to are metric. Metres are a pressure in a text
    that speaks of pressure. A nominal size of pipe gains the nominal size in inches.
    """
    if system == UnitSystem.METRIC:
        return text

    def with_figure(found: re.Match[str]) -> str:
        value = float(found[1].replace(",", ""))
        if found[2] == "litres":
            return f"{found[0]} [{worded(value / 1000, 'volume_m3', system)}]"
        if found[2] == "mm" and value % _NOMINAL_MM_PER_INCH == 0:
            return f"{found[0]} [{number(value / _NOMINAL_MM_PER_INCH)} in]"
        is_pressure = found[2] == "m" and "pressure" in text
        name = "pressure_m" if is_pressure else _NAMES_OF_SYMBOLS[found[2]]
        return f"{found[0]} [{worded(value, name, system)}]"

    def with_length(found: re.Match[str]) -> str:
        return f"{found[0]} [{worded(1, 'length_km' if found[1] else 'length_m', system)}]"

    return _ONE_UNIT.sub(with_length, _METRIC_FIGURE.sub(with_figure, text))


def number(value: float) -> str:
    """Return a number to three significant digits, or whole from 100 on."""
    if abs(value) >= 100 or not math.isfinite(value):
        return f"{value:,.0f}"
    if 0 < abs(value) < _SMALLEST_DECIMAL:
        return f"{value:.1e}"
    # Adding 0.0 turns -0.0 into 0.0.
    return f"{value + 0.0:.3g}"


def percent(share: float) -> str:
    """Return a share as a percentage. Rounding never turns some into none, or most into all."""
    value = round(100 * share, 7) + 0.0
    if 0 < value < 0.1:
        return "under 0.1%"
    if 99.9 < value < 100:
        return "over 99.9%"
    if abs(value) < 10 or 99 < value < 100:
        return f"{round(value, 1) + 0.0:g}%"
    return f"{value:,.0f}%"
