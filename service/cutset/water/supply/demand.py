"""Demand over time."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from cutset.arrays import BoolArray, FloatArray
from cutset.hydraulics.options import DAY_S
from cutset_loaders.network import WaterNetwork

_CONSTANT_PATTERN = "\n"
"""No user's pattern can have this name."""


class Demands:
    """What each junction asks for at any time, from its base demands and patterns."""

    def __init__(self, network: WaterNetwork) -> None:
        self._model = network.model
        nodes = network.nodes
        column_of_pattern: dict[str, int] = {}
        entries = []
        listed = zip(nodes["base_demands_lps"].tolist(), nodes["demand_patterns"].tolist(), strict=True)
        for row, (bases, patterns) in enumerate(listed):
            for base, pattern in zip(bases or (), patterns or (), strict=True):
                if base:
                    column = column_of_pattern.setdefault(pattern, len(column_of_pattern))
                    entries.append((base, row, column))
        bases_lps, rows, columns = np.reshape(entries, (-1, 3)).T
        rows = rows.astype(int)
        columns = columns.astype(int)
        self._bases = csr_array(
            (bases_lps * self._model.demand_multiplier, (rows, columns)), shape=(len(nodes), len(column_of_pattern))
        )
        self._patterns = [self._model.demand_pattern(pattern) for pattern in column_of_pattern]
        self._last_step: int | None = None
        self._last_lps = np.zeros(len(nodes))
        goes_negative = np.array([min(pattern) < 0 for pattern in self._patterns], dtype=bool)
        self.can_inject = np.zeros(len(nodes), dtype=bool)
        """Whether each node has a demand that is ever negative, and so may be an inflow."""
        self.can_inject[rows[(bases_lps < 0) | goes_negative[columns]]] = True

    def required_lps(self, time_s: int) -> FloatArray:
        """Return what each node asks for at a time. An inflow counts as no demand."""
        if (step := self._step(time_s)) != self._last_step:
            self._last_step = step
            self._last_lps = np.maximum(self.net_lps(time_s), 0.0)
        return self._last_lps

    def net_lps(self, time_s: int) -> FloatArray:
        """Return each node's demand at a time, which is negative for an inflow."""
        step = self._step(time_s)
        return np.asarray(self._bases @ np.array([pattern[step % len(pattern)] for pattern in self._patterns]))

    def _step(self, time_s: int) -> int:
        times = self._model.times
        return (time_s + times.pattern_start_s) // times.pattern_step_s

    def mean_total_lps(self, duration_s: int) -> float:
        """Return what all junctions ask for, as a mean from time 0."""
        total = TimeMean()
        for time_s in self._changes_s(duration_s):
            total.add(time_s, float(self.required_lps(time_s).sum()))
        total.end_at(duration_s)
        return float(total.mean)

    def mean_lps(self, start_s: int, duration_s: int) -> FloatArray:
        """Return what each node asks for, as a mean over a period."""
        mean = TimeMean()
        for time_s in (start_s, *(each for each in self._changes_s(start_s + duration_s) if each > start_s)):
            mean.add(time_s - start_s, self.required_lps(time_s))
        mean.end_at(duration_s)
        return np.asarray(mean.mean)

    def peak_s(self) -> int:
        """Return the first moment of the first day's highest demand."""
        return max(self._changes_s(DAY_S), key=lambda time_s: self.required_lps(time_s).sum())

    def _changes_s(self, until_s: int) -> list[int]:
        """Return time 0, and each later time at which the patterns move on."""
        times = self._model.times
        first_change_s = -times.pattern_start_s % times.pattern_step_s
        return sorted({0, *range(first_change_s, until_s, times.pattern_step_s)})


def with_constant_demands(network: WaterNetwork, which: BoolArray, demand_lps: FloatArray) -> WaterNetwork:
    """Return the network in which these junctions each have one demand, which never changes."""
    model = network.model
    lumped = {
        "base_demands_lps": [[lps / (model.demand_multiplier or 1)] for lps in demand_lps.tolist()],
        "demand_patterns": [[_CONSTANT_PATTERN]] * len(which),
        "demand_categories": [[""]] * len(which),
    }
    columns = {name: network.nodes[name].mask(which, pd.Series(cells, dtype=object)) for name, cells in lumped.items()}
    model = model.model_copy(update={"patterns": model.patterns | {_CONSTANT_PATTERN: [1.0]}})
    return replace(network, nodes=network.nodes.assign(**columns), model=model)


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
