"""Collects the patterns and curves that a network uses into flat tables."""

from collections.abc import Sequence

import numpy as np

from cutset.arrays import FloatArray
from cutset.hydraulics.batch.rows import Rows, rows
from cutset.hydraulics.batch.tables import Pattern, Point
from cutset_loaders.model import Model

CONSTANT = 0
"""The row of the pattern that is always 1."""


class Series:
    """Gives each pattern and curve its rows as it is first asked for."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._row_of: dict[str, int] = {}
        self._patterns: list[list[float]] = [[1.0]]
        self._xs: list[float] = []
        self._ys: list[float] = []

    def pattern(self, name: object) -> int:
        """Return the row of a pattern. A missing or empty one is constant."""
        if not isinstance(name, str) or not self._model.patterns.get(name):
            return CONSTANT
        if name not in self._row_of:
            self._row_of[name] = len(self._patterns)
            self._patterns.append(self._model.patterns[name])
        return self._row_of[name]

    def curve(self, xs: Sequence[float], ys: Sequence[float]) -> dict[str, int]:
        """Return the fields by which a device or a tank refers to these points."""
        first = len(self._xs)
        self._xs.extend(xs)
        self._ys.extend(ys)
        return {"first_point": first, "last_point": len(self._xs) - 1}

    def patterns(self) -> Rows[Pattern]:
        """Return where each pattern stands among the factors."""
        lengths = np.array([len(pattern) for pattern in self._patterns])
        return rows(Pattern, len(lengths), first=np.cumsum(lengths) - lengths, length=lengths)

    def factors(self) -> FloatArray:
        """Return the factors of all patterns, end to end."""
        return np.concatenate(self._patterns, dtype=np.float64)

    def points(self) -> Rows[Point]:
        """Return the points of all curves, end to end."""
        return rows(Point, len(self._xs), x=self._xs, y=self._ys)
