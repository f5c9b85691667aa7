"""Demand over time."""

import numpy as np
from scipy.sparse import csr_array

from cutset.arrays import FloatArray
from cutset.hydraulics.options import DAY_S
from cutset_loaders.network import WaterNetwork


class Demands:
    """What each junction asks for at any time, from its base demands and patterns."""

    def __init__(self, network: WaterNetwork) -> None:
        self._model = network.model
        nodes = network.nodes
        column_of_pattern: dict[str, int] = {}
        entries = []
        for row, (bases, patterns) in enumerate(zip(nodes["base_demands_lps"], nodes["demand_patterns"], strict=True)):
            for base, pattern in zip(bases or (), patterns or (), strict=True):
                if base:
                    column = column_of_pattern.setdefault(pattern, len(column_of_pattern))
                    entries.append((base * self._model.demand_multiplier, row, column))
        bases_lps, rows, columns = np.reshape(entries, (-1, 3)).T
        rows = rows.astype(int)
        columns = columns.astype(int)
        self._bases = csr_array((bases_lps, (rows, columns)), shape=(len(nodes), len(column_of_pattern)))
        self._patterns = [self._model.demand_pattern(pattern) for pattern in column_of_pattern]
        self._last_step: int | None = None
        self._last_lps = np.zeros(len(nodes))
        goes_negative = np.array([min(pattern) < 0 for pattern in self._patterns], dtype=bool)
        self.can_inject = np.zeros(len(nodes), dtype=bool)
        """Whether each node has a demand that is ever negative, and so may be an inflow."""
        self.can_inject[rows[(bases_lps < 0) | goes_negative[columns]]] = True

    def required_lps(self, time_s: int) -> FloatArray:
        """Return what each node asks for at a time. An inflow counts as no demand."""
        times = self._model.times
        step = (time_s + times.pattern_start_s) // times.pattern_step_s
        if step != self._last_step:
            factors = np.array([pattern[step % len(pattern)] for pattern in self._patterns])
            self._last_step = step
            self._last_lps = np.maximum(self._bases @ factors, 0.0)
        return self._last_lps

    def peak_s(self) -> int:
        """Return the first moment of the first day's highest demand."""
        times = self._model.times
        first_change = -times.pattern_start_s % times.pattern_step_s
        moments = sorted({0, *range(first_change, DAY_S, times.pattern_step_s)})
        return max(moments, key=lambda time_s: self.required_lps(time_s).sum())


class TimeMean:
    """The mean of a value that holds from one moment to the next; of a snapshot, the value itself."""

    def __init__(self) -> None:
        self._total: FloatArray | float = 0.0
        self._time_s = 0
        self._value: FloatArray | float = 0.0

    def add(self, time_s: int, value: FloatArray | float) -> None:
        """Record the value that holds from this time on. The first time must be 0."""
        if time_s:
            self._total = self._total + self._value * (time_s - self._time_s)
        self._time_s = time_s
        self._value = value

    def end_at(self, time_s: int) -> None:
        """Let the last value hold until this time."""
        self.add(time_s, self._value)

    @property
    def mean(self) -> FloatArray:
        """Return the mean up to the last time recorded."""
        return np.asarray(self._total / self._time_s if self._time_s else self._value)
