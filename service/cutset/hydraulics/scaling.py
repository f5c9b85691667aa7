"""Scales demands in EPANET: to stop those of dry junctions, and to give others their own required pressure."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from cutset.arrays import FloatArray
from cutset.hydraulics import toolkit as en
from cutset.hydraulics.layout import Layout
from cutset.hydraulics.physics import delivered_share
from cutset.hydraulics.values import NodeValue, Values, as_written

_TOLERANCE_LPS = 0.002
_TOLERANCE_OF_SHORTFALL = 1e-4
_JUST_ABOVE_M = 1e-6
_RELAXATION_LIMITS = (0.02, 10.0)


class DemandScaler:
    """Holds the factors on the demands during one simulation.

    EPANET has one required pressure for all junctions. A junction with its own gets a factor on its demand, such that
    EPANET's law delivers what its own law would at the pressure found. The factor changes that pressure, so the two
    are iterated until they agree.
    """

    def __init__(self, values: Values, layout: Layout) -> None:
        self._values = values
        self._layout = layout
        self._own = np.flatnonzero(layout.required_m != layout.delivery.required_pressure_m)
        self._own_factors = np.ones(len(self._own))
        self._given: Mapping[int, float] = {}
        self._paused: set[int] = set()
        self._last_error_lps: FloatArray | None = None
        self._relaxation = 1.0

    def _write(self, node: int, factor: float) -> None:
        values = self._values
        if node in self._paused:
            factor = 0.0
        for category, base_lps in enumerate(self._layout.base_demands_lps[node], start=1):
            en.setbasedemand(values.project, values.node_index[node], category, as_written(base_lps * factor))

    def begin(self, factors: Mapping[int, float]) -> None:
        """Scale these junctions' demands and inflows for the whole simulation."""
        self._given = factors
        for node, factor in factors.items():
            self._write(node, factor)

    def reset(self) -> None:
        """Put every demand back as it was."""
        for node in [*self._given, *self._own[self._own_factors != 1].tolist()]:
            self._write(node, 1.0)
        self._given = {}
        self._own_factors[:] = 1.0
        self.forget()

    @contextmanager
    def paused(self, node: int) -> Iterator[None]:
        """Stop a junction's inflow until the block ends."""
        self._paused.add(node)
        self._write(node, 0.0)
        yield
        self._paused.remove(node)
        own_factor = self._own_factors[self._own == node].prod()
        self._write(node, own_factor * self._given.get(node, 1.0))

    def is_paused(self, node: int) -> bool:
        """Return whether `paused` holds for a junction."""
        return node in self._paused

    def forget(self) -> None:
        """Start the iteration afresh from the present factors, because the network has changed."""
        self._last_error_lps = None
        self._relaxation = 1.0

    def correct(self) -> bool:
        """Move the factors of the junctions with their own required pressure. Return whether they had to move."""
        if not len(self._own):
            return False
        delivery = self._layout.delivery
        least_m = delivery.min_pressure_m
        # At the minimum pressure both laws give nothing, but their ratio has a limit.
        pressure_m = np.maximum(self._values.nodes(NodeValue.PRESSURE_M)[self._own], least_m + _JUST_ABOVE_M)
        demand_lps = self._values.nodes(NodeValue.REQUIRED_LPS)[self._own] / self._own_factors
        usual_share = delivered_share(pressure_m, least_m, delivery.required_pressure_m, delivery.exponent)
        own_share = delivered_share(pressure_m, least_m, self._layout.required_m[self._own], delivery.exponent)
        # An inflow does not depend on pressure.
        wanted = np.where(demand_lps > 0, own_share / usual_share, 1.0)
        error_lps = (wanted - self._own_factors) * np.where(demand_lps > 0, usual_share, 1.0) * np.abs(demand_lps)
        shortfall_lps = np.maximum(demand_lps, 0) @ (1 - own_share)
        if np.abs(error_lps).sum() <= _TOLERANCE_LPS + _TOLERANCE_OF_SHORTFALL * shortfall_lps:
            return False
        self._relax(error_lps)
        factors = self._own_factors + self._relaxation * (wanted - self._own_factors)
        # The true factor lies between 1, where both laws give everything, and their ratio at the lowest pressures.
        usual_range_m = delivery.required_pressure_m - least_m
        at_lowest = (usual_range_m / (self._layout.required_m[self._own] - least_m)) ** delivery.exponent
        factors = np.clip(factors, np.minimum(at_lowest, 1), np.maximum(at_lowest, 1))
        for at in np.flatnonzero(factors != self._own_factors).tolist():
            node = int(self._own[at])
            self._write(node, factors[at] * self._given.get(node, 1.0))
        self._own_factors = factors
        return True

    def _relax(self, error_lps: FloatArray) -> None:
        """Choose how far to step by Aitken's method, which shortens a step that overshoots and lengthens a slow one."""
        if self._last_error_lps is not None:
            change_lps = error_lps - self._last_error_lps
            if change_lps.any():
                ratio = -(self._last_error_lps @ change_lps) / (change_lps @ change_lps)
                self._relaxation = float(np.clip(self._relaxation * ratio, *_RELAXATION_LIMITS)) if ratio > 0 else 1.0
        self._last_error_lps = error_lps
