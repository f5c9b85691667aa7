"""Units as people write them in a heading, each with its size in the metric unit that Cutset stores."""

import re
import unicodedata
from collections.abc import Mapping

Units = Mapping[str, float]


def _named(sizes: Mapping[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


METRES = _named(
    {
        "m metre metres meter meters 米": 1,
        "km kilometre kilometres kilometer kilometers 公里 千米": 1000,
        "ft foot feet": 0.3048,
        "mi mile miles": 1609.344,
        "yd": 0.9144,
        "mm millimetres millimeters 毫米": 0.001,
        "cm": 0.01,
        "in inch inches": 0.0254,
    }
)
MILLIMETRES = {name: 1000 * size for name, size in METRES.items()}
SECONDS = _named({"s sec seconds 秒": 1, "min mins minutes 分钟": 60, "h hr hours 小时": 3600})
KMH = _named({"kmh kph kmph kmh1": 1, "mph": 1.609344, "ms mps": 3.6, "ftmin": 0.018288})
SQUARE_METRES = _named({"m2 sqm 平方米": 1, "ft2 sqft": 0.09290304, "ha": 10_000})
LITRES_PER_SECOND = _named(
    {
        "lps ls": 1,
        "lpm lmin": 1 / 60,
        "m3s": 1000,
        "m3h cmh": 1 / 3.6,
        "m3d m3day cmd": 1 / 86.4,
        "gpm": 0.0630901964,
        "mgd": 43.8126364,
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
_SUFFIXES = {*METRES, *SECONDS, *KMH, *SQUARE_METRES, *LITRES_PER_SECOND, *PER_KM_YEAR, *SHARE}


def plain(heading: str) -> str:
    """In lower case, without spaces or signs."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).lower())


def split_heading(heading: str) -> tuple[str, str]:
    """The plain name and unit of `Length (ft)`, `length_ft` or `length/ft`. The unit is empty if there is none."""
    text = unicodedata.normalize("NFKC", heading)
    if bracketed := re.match(r"([^(\[]*)[(\[]([^)\]]*)", text):
        return plain(bracketed[1]), "%" if "%" in bracketed[2] else plain(bracketed[2])
    if text.endswith("%"):
        return plain(text), "%"
    words = re.split(r"[\W_]+", text.lower(), maxsplit=8)
    for at in range(1, len(words)):
        if (unit := plain("".join(words[at:]))) in _SUFFIXES:
            return plain("".join(words[:at])), unit
    return plain(text), ""
