"""A road's geometry as one run of vertices."""

import math
from typing import Any

import numpy as np
import shapely

from cutset_loaders.arrays import FloatArray
from cutset_loaders.errors import InputError


def line_of(shape: Any) -> FloatArray | None:
    """Return the vertices of a line, with its parts put end to end in whatever order they are stored."""
    if isinstance(shape, shapely.MultiLineString):
        merged = shapely.get_parts(shapely.line_merge(shape, directed=True))
        line = _chained([shapely.get_coordinates(part) for part in merged])
    else:
        line = shapely.get_coordinates(shape)
    return line if len(line) > 1 else None


def _chained(parts: list[FloatArray]) -> FloatArray:
    """Return the parts as one line, which grows by the nearest part at either end."""
    if not parts:
        return np.zeros((0, 2))
    line = parts.pop(0)
    while parts:
        choices = []
        for at, part in enumerate(parts):
            for turned in (part, part[::-1]):
                choices.append((math.dist(line[-1], turned[0]), at, (line, turned)))
                choices.append((math.dist(turned[-1], line[0]), at, (turned, line)))
        gap, at, (before, after) = min(choices, key=lambda choice: choice[0])
        line = np.vstack([before, after if gap else after[1:]])
        del parts[at]
    return line


def line_of_wkt(text: str, place: str) -> FloatArray | None:
    """Return the vertices of a line in WKT, or None for an empty text."""
    if not text:
        return None
    try:
        line = line_of(shapely.from_wkt(text))
    except (shapely.errors.ShapelyError, NotImplementedError):
        line = None
    if line is None or not np.isfinite(line).all():
        raise InputError(f"{place}: the geometry {text[:40]!r} is not a line in WKT")
    return line
