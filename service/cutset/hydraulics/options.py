"""The options that hydraulic analyses share."""

from dataclasses import dataclass

GRAVITY_M_S2 = 9.81
HOUR_S = 3600
DAY_S = 24 * HOUR_S


@dataclass(frozen=True)
class Delivery:
    """Pressure-driven delivery (Wagner, Shamir and Marks 1988): none at the minimum, all at the required."""

    min_pressure_m: float = 0.0
    required_pressure_m: float = 20.0


@dataclass(frozen=True)
class Period:
    start_s: int
    duration_s: int
    """0 for a snapshot."""
