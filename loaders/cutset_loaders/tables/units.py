"""Units as people write them in a heading or a cell, each with its size in the metric unit that Cutset stores."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

Units = Mapping[str, float]


def converted(value: float, factor: float) -> float:
    """Return a value in another unit, without the noise that would make 6 inches 152.39999999999998 mm."""
    return value if factor == 1 else float(f"{value * factor:.14g}")


def _named(sizes: Mapping[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


METRES = _named(
    {
        "m metre metres meter meters mètre mètres metro metros 米": 1,
        "km kilometre kilometres kilometer kilometers 公里 千米": 1000,
        "ft foot feet pieds pies pés 英尺": 0.3048,
        "mi mile miles 英里": 1609.344,
        "yd yds yards": 0.9144,
        "mm millimetre millimetres millimeter millimeters 毫米": 0.001,
        "cm 厘米": 0.01,
        "in inch inches pouce pouces zoll pulg pulgada pulgadas pol polegada polegadas 英寸": 0.0254,
    }
)
MILLIMETRES = {name: 1000 * size for name, size in METRES.items()}
SECONDS = _named(
    {
        "s sec secs second seconds 秒": 1,
        "min mins minute minutes 分钟": 60,
        "h hr hrs hour hours 小时": 3600,
    }
)
KMH = _named(
    {
        "kmh kph kmph kmh1 kmhr 公里小时 千米小时": 1,
        "mph mih mihr mileshour milesperhour": 1.609344,
        "ms mps ms1 msec": 3.6,
        "ftmin": 0.018288,
        "fts fps": 1.09728,
        "knots kn": 1.852,
    }
)
METRES_OF_WATER = _named(
    {
        "m mh2o mwc mca metre metres meter meters 米": 1,
        "ft feet": 0.3048,
        "psi": 0.70307,
        "bar": 10.1972,
        "kpa": 0.101972,
        "mpa": 101.972,
    }
)
SQUARE_METRES = _named({"m2 sqm 平方米": 1, "ft2 sqft": 0.09290304, "ha": 10_000})
LITRES_PER_SECOND = _named(
    {
        "lps ls lsec": 1,
        "lpm lmin": 1 / 60,
        "lh": 1 / 3600,
        "lday lpd": 1 / 86_400,
        "m3s": 1000,
        "m3h cmh": 1 / 3.6,
        "m3d m3day cmd": 1 / 86.4,
        "gpm galmin": 0.0630901964,
        "gpd galday": 0.0630901964 / 1440,
        "mgd": 43.8126364,
        "cfs ft3s": 28.316846592,
    }
)
PER_KM_YEAR = _named(
    {
        "kmyear kmyr kma perkmyear perkmperyear 1kmyear 1kma": 1,
        "100kmyear 100kmyr 100kma per100kmperyear": 0.01,
        "mileyear miyr mileyr permileyear permileperyear": 1 / 1.609344,
    }
)
SHARE = {"%": 0.01, "percent": 0.01, "pct": 0.01, "01": 1.0}
ALL_UNITS = frozenset(
    {*METRES, *SECONDS, *KMH, *METRES_OF_WATER, *SQUARE_METRES, *LITRES_PER_SECOND, *PER_KM_YEAR, *SHARE}
)
_UNIT_SIGNS = {'"': "in", "''": "in", "\u201d": "in", "\u2032\u2032": "in", "'": "ft", "\u2032": "ft"}


@lru_cache(maxsize=4096)
def plain(heading: str) -> str:
    """Return the text in lower case, without spaces or signs."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).lower())


def unit_name(text: str) -> str:
    """Return a unit as the tables of this module spell it: `kmh` for `km/h`, and `in` for the inch sign."""
    if "%" in text:
        return "%"
    return _UNIT_SIGNS.get(text.strip()) or plain(text)


@lru_cache(maxsize=4096)
def split_heading(heading: str) -> tuple[str, str]:
    """Return the plain name and unit of `Length (ft)`, `length_ft` or `length/ft`. The unit may be empty."""
    text = unicodedata.normalize("NFKC", heading)
    if bracketed := re.match(r"([^(\[]*)[(\[]([^)\]]*)", text):
        return plain(bracketed[1]), unit_name(bracketed[2])
    if text.endswith("%"):
        return plain(text), "%"
    words = re.split(r"[\W_]+", text.lower(), maxsplit=8)
    for at in range(1, len(words)):
        unit = plain("".join(words[at:]))
        if unit in ALL_UNITS:
            return plain("".join(words[:at])), unit
    return plain(text), ""
