"""Reads typed coordinates, whichever way round and in whichever system they are."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from cutset.services.features import is_on_earth
from cutset_loaders.errors import InputError
from cutset_loaders.gis.crs import LON_LAT, reprojected

_NUMBER = r"\d{1,12}(?:\.\d+)?"
_PART = rf"([-+]?{_NUMBER})(?:\s*°(?:\s*({_NUMBER})\s*')?(?:\s*({_NUMBER})\s*\")?)?"
_PAIRS = (
    re.compile(rf"{_PART}\s*([NSEW]?)(?:\s*[,;/]\s*|\s+){_PART}\s*([NSEW]?)"),
    re.compile(rf"(?=([NSEW]))\1\s*{_PART}(?:\s*[,;/]\s*|\s+)([NSEW])\s*{_PART}"),
)
_PLAIN_SIGNS = str.maketrans({"\u2212": "-", "\u2032": "'", "\u2019": "'", "\u2033": '"', "\u201d": '"', "\u00ba": "°"})
_DECIMAL_COMMAS = re.compile(r"[-+]?\d+,\d+\s*[,;\s]\s*[-+]?\d+,\d+")
_MARGIN = 0.25
"""How far outside the network a point may lie, as a share of the network's size."""


def _value(degrees: str, minutes: str | None, seconds: str | None, side: str) -> float:
    size = abs(float(degrees)) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
    return -size if degrees.startswith("-") or side in ("S", "W") else size


def typed_pair(text: str) -> tuple[float, float] | None:
    """Return the two numbers of a text such as `38.2, -85.7` or `38°12'N 85°42'W`, or None if it is no such pair."""
    text = text.translate(_PLAIN_SIGNS).upper().strip("()[] ")
    if _DECIMAL_COMMAS.fullmatch(text):
        text = re.sub(r"(\d+),(\d+)", r"\1.\2", text)
    if found := _PAIRS[0].fullmatch(text):
        return _value(*found.group(1, 2, 3, 4)), _value(*found.group(5, 6, 7, 8))
    if found := _PAIRS[1].fullmatch(text):
        return _value(*found.group(2, 3, 4, 1)), _value(*found.group(6, 7, 8, 5))
    return None


def readings(pair: tuple[float, float], crs: str | None, extent: Sequence[float]) -> list[tuple[float, float, str]]:
    """Return x and y in the network's coordinates for each way to read a pair that lies near it, with that way."""
    first, second = pair
    ways: list[tuple[float, float, str]] = []
    if crs and is_on_earth(crs):
        for longitude, latitude in ((second, first), (first, second)):
            if abs(longitude) <= 180 and abs(latitude) <= 90:
                with suppress(InputError):
                    x, y = reprojected(np.array([[longitude, latitude]]), LON_LAT, crs)[0].tolist()
                    ways.append((x, y, f"Latitude {latitude:.8g}, longitude {longitude:.8g}"))
    ways += [(x, y, f"x {x:.10g}, y {y:.10g}") for x, y in ((first, second), (second, first))]
    west, south, east, north = extent
    margin = _MARGIN * max(east - west, north - south)
    near: dict[tuple[float, float], str] = {}
    for x, y, way in ways:
        if west - margin <= x <= east + margin and south - margin <= y <= north + margin:
            near.setdefault((x, y), way)
    return [(x, y, way) for (x, y), way in near.items()]
