"""Parameters that several analyses share."""

from datetime import date
from typing import Any, Self

from pydantic import Field, model_validator

from cutset.analyses.declaration import Parameters
from cutset.hydraulics.options import HOUR_S, Delivery, Period
from cutset.water.breaks.probability import BreakModel
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import Supply
from cutset.water.supply.demand import Demands
from cutset.water.supply.simulable import check_simulable
from cutset_loaders.network import WaterNetwork

TWO_WAY_LINKS = "Whether water passes pumps, check valves and pressure valves both ways, as in Li 2008."
LONGEST_H = 24 * 366
_LEAST_PRESSURE_RANGE_M = 0.1


class Pair(Parameters):
    """Two fields that the command line writes as FIRST=SECOND."""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if "=" not in value:
            raise ValueError(f"write it as {'='.join(cls.model_fields).upper()}")
        return dict(zip(cls.model_fields, value.rsplit("=", 1), strict=True))


class DirectionOptions(Parameters):
    """Whether one-way devices count as one-way."""

    two_way_links: bool = Field(False, description=TWO_WAY_LINKS)


class SourceOptions(DirectionOptions):
    """What counts as a path from a source."""

    tanks_are_sources: bool = Field(True, description="Whether a tank counts as a source.")

    def supply(self, segments: Segmentation) -> Supply:
        """Return the paths of supply through these segments."""
        return Supply(segments, tanks_are_sources=self.tanks_are_sources, two_way_links=self.two_way_links)


class DeliveryOptions(Parameters):
    min_pressure_m: float = Field(0.0, ge=0, le=1000, description="At or below this pressure nothing is delivered.")
    required_pressure_m: float = Field(20.0, gt=0, le=1000, description="From this pressure on, all is delivered.")

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.required_pressure_m - self.min_pressure_m < _LEAST_PRESSURE_RANGE_M:
            raise ValueError(f"required_pressure_m must be at least {_LEAST_PRESSURE_RANGE_M} above min_pressure_m")
        return self

    def delivery(self) -> Delivery:
        return Delivery(self.min_pressure_m, self.required_pressure_m)


class ClosureOptions(DeliveryOptions):
    start_h: float | None = Field(
        None, ge=0, le=LONGEST_H, description="When the closure starts. Default: the first day's peak demand."
    )
    duration_h: float = Field(0.0, ge=0, le=LONGEST_H, description="How long it lasts; 0 is a snapshot.")

    def period(self, network: WaterNetwork) -> Period:
        """Raises if the network cannot be simulated."""
        check_simulable(network)
        start_s = Demands(network).peak_s() if self.start_h is None else round(self.start_h * HOUR_S)
        return Period(start_s, round(self.duration_h * HOUR_S))


class SizeFactor(Pair):
    """A factor on the break rate of pipes up to a diameter."""

    diameter_mm: float = Field(gt=0, description="The widest pipe that it applies to.")
    factor: float = Field(ge=0, le=1000, description="The factor.")


class BreakOptions(Parameters):
    """How often pipes break."""

    year: int | None = Field(None, ge=1800, le=2300, description="The year that ages count up to. Default: this one.")
    default_age_years: float = Field(30.0, ge=0, le=500, description="The age of a pipe with no install year.")
    new_pipe_breaks_per_mile_year: float = Field(0.02577, ge=0, le=1000, description="The break rate at age 0.")
    ageing_per_year: float = Field(0.0207, ge=0, le=0.5, description="The yearly growth of the rate's logarithm.")
    size_factor: tuple[SizeFactor, ...] = Field(
        (), description="A factor on the rate of pipes up to a diameter, as MM=FACTOR; repeat for more. Default: 1."
    )

    @model_validator(mode="before")
    @classmethod
    def _pin_the_year(cls, values: Any) -> Any:
        """Fill in this year, so that the run records it and is not reused in the next."""
        return {"year": date.today().year} | values

    def break_model(self) -> BreakModel:
        """Return the break rates that these options describe."""
        return BreakModel(
            self.year or date.today().year,
            self.default_age_years,
            self.new_pipe_breaks_per_mile_year,
            self.ageing_per_year,
            tuple((size.diameter_mm, size.factor) for size in self.size_factor),
        )
