"""The options that hydraulic analyses share."""

from dataclasses import dataclass

import numpy as np

from cutset.arrays import FloatArray
from cutset_loaders.model import Model
from cutset_loaders.network import WaterNetwork

GRAVITY_M_S2 = 9.81
HOUR_S = 3600
DAY_S = 24 * HOUR_S
LEAST_PRESSURE_RANGE_M = 0.1
"""EPANET needs the required pressure to lie this far above the minimum."""


@dataclass(frozen=True)
class Delivery:
    """How much of its demand a junction gets at each pressure (Wagner, Shamir and Marks 1988).

    It gets nothing at the minimum pressure, and everything from the required pressure on.
    """

    min_pressure_m: float = 0.0
    required_pressure_m: float = 20.0
    """For every junction that has no required pressure of its own."""
    exponent: float = 0.5

    def unless_stated_in(self, model: Model) -> "Delivery":
        """Return these values, with the model's own in their place if it is pressure-driven and states them."""
        if not model.switches.get("DEMAND MODEL", "").upper().startswith("PDA"):
            return self
        least_m = model.options.get("MINIMUM PRESSURE", self.min_pressure_m)
        required_m = model.options.get("REQUIRED PRESSURE", self.required_pressure_m)
        exponent = model.options.get("PRESSURE EXPONENT") or self.exponent
        return Delivery(least_m, max(required_m, least_m + LEAST_PRESSURE_RANGE_M), exponent)

    def required_at(self, network: WaterNetwork) -> FloatArray:
        """Return the pressure from which each node gets all its demand: its own, where it has one."""
        own_m = network.nodes["required_pressure_m"].to_numpy(float)
        usable_m = np.maximum(own_m, self.min_pressure_m + LEAST_PRESSURE_RANGE_M)
        return np.where(np.isnan(own_m), self.required_pressure_m, usable_m)


@dataclass(frozen=True)
class Period:
    """A stretch of the model's time. A duration of 0 makes it a snapshot."""

    start_s: int
    duration_s: int
