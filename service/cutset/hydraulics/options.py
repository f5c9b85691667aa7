"""The options that hydraulic analyses share."""

from dataclasses import dataclass

GRAVITY_M_S2 = 9.81
HOUR_S = 3600
DAY_S = 24 * HOUR_S


@dataclass(frozen=True)
class Delivery:
    """How much of its demand a junction gets at each pressure (Wagner, Shamir and Marks 1988).

    It gets nothing at the minimum pressure, and everything from the required pressure on.
    """

    min_pressure_m: float = 0.0
    required_pressure_m: float = 20.0


@dataclass(frozen=True)
class Period:
    """A stretch of the model's time. A duration of 0 makes it a snapshot."""

    start_s: int
    duration_s: int
