"""Parameters that several analyses share."""

from dataclasses import replace
from datetime import date
from enum import StrEnum
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from cutset.analyses.declaration import Parameters
from cutset.hydraulics.options import HOUR_S, LEAST_PRESSURE_RANGE_M, Delivery, Period
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, read_model
from cutset.water.breaks.probability import BreakModel
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import Supply, joint_passage
from cutset.water.supply.demand import Demands
from cutset.water.supply.simulable import check_simulable
from cutset_loaders.errors import InputError
from cutset_loaders.model import Model
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE, TANK

TWO_WAY_LINKS = "Whether water passes pumps, check valves and pressure valves both ways, as in Li 2008."
LONGEST_H = 24 * 366
_NO_RANGE = f"required_pressure_m must be at least {LEAST_PRESSURE_RANGE_M} above min_pressure_m"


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

    two_way_links: bool = Field(False, description=TWO_WAY_LINKS, title="Let water pass one-way devices backwards")

    def idle(self, network: WaterNetwork) -> dict[str, str]:
        idle = super().idle(network)
        if joint_passage(network).is_free.all():
            idle["two_way_links"] = "the network has no one-way device"
        return idle


class SourceOptions(DirectionOptions):
    """What counts as a path from a source."""

    tanks_are_sources: bool = Field(
        True, description="Whether a tank counts as a source.", title="Count tanks as sources"
    )

    def idle(self, network: WaterNetwork) -> dict[str, str]:
        idle = super().idle(network)
        if not network.nodes_of(TANK).any():
            idle["tanks_are_sources"] = "the network has no tank"
        return idle

    def supply(self, segments: Segmentation) -> Supply:
        """Return the paths of supply through these segments."""
        return Supply(segments, tanks_are_sources=self.tanks_are_sources, two_way_links=self.two_way_links)


class DeliveryOptions(Parameters):
    """How much of its demand a junction gets at each pressure."""

    usual_delivery: ClassVar[Delivery] = Delivery()
    """What holds where neither the user nor the model says otherwise."""

    min_pressure_m: float | None = Field(
        None,
        ge=0,
        le=1000,
        description="At or below this pressure nothing is delivered. Default: a pressure-driven model's own, or 0.",
        title="Pressure that delivers nothing",
    )
    required_pressure_m: float | None = Field(
        None,
        gt=0,
        le=1000,
        description="From this pressure on, all is delivered, unless a junction has its own. "
        "Default: a pressure-driven model's own, or 20.",
        title="Pressure that delivers all",
    )

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.required_pressure_m is not None and not _is_range(self.min_pressure_m or 0, self.required_pressure_m):
            raise ValueError(_NO_RANGE)
        return self

    def completed(self, db: Database, network: NetworkInfo) -> Self:
        """Return the options with both pressures filled in."""
        delivery = self._delivery(read_model(db, network.scope))
        pressures = {"min_pressure_m": delivery.min_pressure_m, "required_pressure_m": delivery.required_pressure_m}
        return self.model_copy(update=pressures)

    def delivery(self, network: WaterNetwork) -> Delivery:
        """Return the delivery with the user's values, or else the model's, or else the usual ones."""
        return self._delivery(network.model)

    def _delivery(self, model: Model) -> Delivery:
        given = self.model_dump(include={"min_pressure_m", "required_pressure_m"}, exclude_none=True)
        delivery = replace(self.usual_delivery.unless_stated_in(model), **given)
        if not _is_range(delivery.min_pressure_m, delivery.required_pressure_m):
            raise InputError(
                f"{_NO_RANGE}, but they are {delivery.required_pressure_m:g} and {delivery.min_pressure_m:g}"
            )
        return delivery

    def delivery_notes(self, network: WaterNetwork) -> list[str]:
        """Return a line for the reader if the model has unusual pressure-driven settings, whether used or not."""
        stated = self.usual_delivery.unless_stated_in(network.model)
        if stated == self.usual_delivery:
            return []
        used = self.delivery(network)
        if used == stated:
            return [f"The model's own pressure-driven settings are used: {_in_words(used)}."]
        return [f"The model's own pressure-driven settings ({_in_words(stated)}) give way to {_in_words(used)}."]


def _in_words(delivery: Delivery) -> str:
    pressures = f"nothing at {delivery.min_pressure_m:.4g} m, all from {delivery.required_pressure_m:.4g} m"
    return f"{pressures}, exponent {delivery.exponent:g}"


def _is_range(min_pressure_m: float, required_pressure_m: float) -> bool:
    return round(required_pressure_m - min_pressure_m, 9) >= LEAST_PRESSURE_RANGE_M


class ClosureOptions(DeliveryOptions):
    start_h: float | None = Field(
        None,
        ge=0,
        le=LONGEST_H,
        description="When the closure starts. Default: the first day's peak demand.",
        title="Start, in the model's time",
    )
    duration_h: float = Field(0.0, ge=0, le=LONGEST_H, description="How long it lasts; 0 is a snapshot.")

    def period(self, network: WaterNetwork) -> Period:
        """Raises if the network cannot be simulated."""
        check_simulable(network)
        start_s = Demands(network).peak_s() if self.start_h is None else round(self.start_h * HOUR_S)
        return Period(start_s, round(self.duration_h * HOUR_S))


class FireOptions(Parameters):
    """What a hydrant must give."""

    needed_flow_lps: float = Field(
        63.0, gt=0, le=10_000, description="What a fire needs; 63 L/s are 1,000 US gpm.", title="Flow that a fire needs"
    )
    residual_pressure_m: float = Field(
        14.0,
        ge=1,
        le=1000,
        description="What the hydrant and every customer must keep; 14 m are 20 psi.",
        title="Pressure to keep in a fire",
    )


class SizeFactor(Pair):
    """A factor on the break rate of pipes up to a diameter."""

    diameter_mm: float = Field(gt=0, description="The widest pipe that it applies to.")
    factor: float = Field(ge=0, le=1000, description="The factor.")


class BreakRates(StrEnum):
    """Where break rates come from."""

    FORMULA = "formula"
    FORECAST = "forecast"


class RecordOptions(Parameters):
    """The year that is asked about, and the years that the break history covers."""

    year: int | None = Field(None, ge=1800, le=2300, description="The year that ages count up to. Default: this one.")
    default_age_years: float = Field(
        30.0,
        ge=0,
        le=500,
        description="The age of a pipe with no install year.",
        title="Age of undated pipes, in years",
    )
    records_from: int | None = Field(
        None,
        ge=1800,
        le=2300,
        description="The first year in which every break was recorded. Default: from the dates.",
        title="First year of the break record",
    )
    records_to: int | None = Field(
        None,
        ge=1800,
        le=2300,
        description="The last year that the record covers. Default: that of its last break.",
        title="Last year of the break record",
    )

    @model_validator(mode="before")
    @classmethod
    def _pin_the_year(cls, values: Any) -> Any:
        """Fill in this year, so that the run records it and is not reused in the next."""
        return {"year": date.today().year} | values

    @property
    def first_year(self) -> int:
        """Return the year that is asked about."""
        return self.year or date.today().year


class BreakOptions(RecordOptions):
    """How often pipes break."""

    new_pipe_breaks_per_mile_year: float = Field(
        0.02577, ge=0, le=1000, description="The break rate at age 0.", title="Breaks of new pipe, per mile and year"
    )
    ageing_per_year: float = Field(
        0.0207,
        ge=0,
        le=0.5,
        description="The yearly growth of the rate's logarithm.",
        title="Yearly growth of the break rate",
    )
    size_factor: tuple[SizeFactor, ...] = Field(
        (),
        description="A factor on the rate of pipes up to a diameter, as MM=FACTOR; repeat for more. Default: 1.",
        title="Factors by diameter",
    )
    break_rates: BreakRates = Field(
        BreakRates.FORMULA,
        description="formula: by age, or a pipe's own recorded rate. forecast: learnt from the break history.",
    )

    def idle(self, network: WaterNetwork) -> dict[str, str]:
        idle = super().idle(network)
        of_formula = ("new_pipe_breaks_per_mile_year", "ageing_per_year", "size_factor")
        if self.break_rates == BreakRates.FORECAST:
            return idle | dict.fromkeys(of_formula, "the rates are learnt from the break history")
        idle |= dict.fromkeys(("records_from", "records_to"), "it applies only with --break-rates forecast")
        by_formula = network.links[network.links_of(PIPE) & network.links["breaks_per_km_year"].isna()]
        if by_formula.empty:
            return idle | dict.fromkeys(("default_age_years", *of_formula), "every pipe has a break rate of its own")
        if by_formula["install_year"].notna().all():
            idle["default_age_years"] = "every pipe has an install year"
        return idle

    def break_model(self) -> BreakModel:
        """Return the age formula that these options describe."""
        return BreakModel(
            self.first_year,
            self.default_age_years,
            self.new_pipe_breaks_per_mile_year,
            self.ageing_per_year,
            tuple((size.diameter_mm, size.factor) for size in self.size_factor),
        )
