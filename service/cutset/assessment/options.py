"""The options of `assessment`, with the placeholders that stand in for a utility's own costs."""

from enum import StrEnum
from typing import Any, Self

from pydantic import Field

from cutset.analyses.budgets import SizeCost
from cutset.analyses.options import BreakOptions, BreakRates, DeliveryOptions
from cutset.analyses.solving import SolverOptions
from cutset.roads.traffic.analyses.congestion import CongestionOptions
from cutset.store.database import Database
from cutset.store.networks import WATER, NetworkInfo
from cutset.water.breaks.analyses.rates import FEW_BREAKS, break_count
from cutset_loaders.roads.network import RoadNetwork

MAIN_FROM_MM = 300.0
USUAL_BUDGET_SHARE = 0.01
_SIZES_MM = (100, 150, 200, 300, 400, 600, 1000, 100_000)


def _by_size(*costs: float) -> tuple[SizeCost, ...]:
    return tuple(SizeCost(diameter_mm=size, cost=cost) for size, cost in zip(_SIZES_MM, costs, strict=True))


PLACEHOLDER_PIPE_COSTS = _by_size(250, 300, 400, 550, 750, 1200, 2200, 4000)
PLACEHOLDER_VALVE_COSTS = _by_size(4000, 5000, 6000, 9000, 15_000, 35_000, 80_000, 150_000)
PLACEHOLDER_MEND_COST = 3000.0
PLACEHOLDER_SERVICE_COST = 300.0
PLACEHOLDER_ROAD_COST_PER_M = 500.0


class ActionKind(StrEnum):
    """What can be done."""

    MEND_VALVE = "mend_valve"
    SERVICE_VALVE = "service_valve"
    ADD_VALVE = "add_valve"
    RENEW_PIPE = "renew_pipe"
    REINFORCE_ROAD = "reinforce_road"


class WaterOptions(BreakOptions, DeliveryOptions, SolverOptions):
    """The options that apply to water."""

    only: tuple[ActionKind, ...] = Field(
        (),
        title="Kinds of action",
        description="A kind of action to consider: mend_valve, service_valve, add_valve or renew_pipe; repeat for "
        "more. Default: all.",
    )
    pipe_cost: tuple[SizeCost, ...] = Field(
        (),
        title="Cost of a metre of new pipe",
        description="Cost per metre up to a diameter, as MM=COST; repeat for more. Default: placeholders.",
    )
    new_valve_cost: tuple[SizeCost, ...] = Field(
        (),
        title="Cost of a new valve",
        description="Cost of a new valve up to a diameter, as MM=COST; repeat for more. Default: placeholders.",
    )
    mend_cost: float | None = Field(
        None, gt=0, title="Cost of mending a valve", description="Cost of mending a valve. Default: a placeholder."
    )
    service_cost: float | None = Field(
        None, gt=0, title="Cost of servicing a valve", description="Cost of servicing a valve. Default: a placeholder."
    )
    repair_h: float = Field(
        8.0, ge=0.1, le=720, title="Length of a repair", description="How long the water is off for a repair."
    )
    main_repair_h: float | None = Field(
        None,
        ge=0.1,
        le=720,
        title="Length of a repair on a large main",
        description="The same for a main of 300 mm or more. Default: three times as long.",
    )
    valve_failure_probability: float = Field(
        0.043,
        ge=0,
        le=1,
        title="Chance that a valve fails",
        description="The chance that a valve fails to close, unless it has its own.",
    )
    serviced_failure_probability: float = Field(
        0.01,
        ge=0,
        le=1,
        title="Chance that a serviced valve fails",
        description="The chance that a new, mended or serviced valve fails to close.",
    )
    hydraulics: bool = Field(
        True,
        title="Simulate each repair",
        description="Whether to simulate each repair, where there is a model. Without that, it is quicker, tanks last "
        "by their volume and low pressure is not seen.",
    )
    customer_litres_per_day: float = Field(
        600.0,
        gt=0,
        title="Litres a day for one customer",
        description="Without customer data, this much demand counts as one customer.",
    )
    customer_spacing_m: float = Field(
        20.0,
        gt=0,
        title="Pipe for one customer",
        description="Without customer data or demand, this much pipe counts as one customer.",
    )
    break_rates: BreakRates | None = Field(  # type: ignore[assignment]
        None,
        description="formula: by age, or a pipe's own recorded rate. forecast: learnt from the break history. "
        f"Default: forecast if there are {FEW_BREAKS} breaks or more.",
    )

    @property
    def main_hours(self) -> float:
        """Return how long the repair of a large main takes."""
        return self.main_repair_h or min(3 * self.repair_h, 720)

    def with_break_rates(self, breaks: int) -> Self:
        """Return the options with the source of the break rates settled, for a history of this many breaks."""
        allowed = BreakRates.FORECAST if breaks >= FEW_BREAKS else BreakRates.FORMULA
        return self.model_copy(update={"break_rates": self.break_rates or allowed})


class RoadOptions(CongestionOptions):
    """The options that apply to roads."""

    road_cost_per_m: float | None = Field(
        None,
        gt=0,
        title="Cost of reinforcing a metre of road",
        description="Cost of reinforcing a metre of road. Default: a placeholder.",
    )
    reduction: float = Field(
        0.8,
        gt=0,
        le=1,
        title="Share of closures avoided",
        description="The share of its closures that a reinforced road avoids.",
    )
    closures_per_km_year: float = Field(
        0.1,
        gt=0,
        le=1000,
        title="Closures of the most susceptible road",
        description="How often a road with a susceptibility of 1 closes. Others close in proportion to theirs.",
    )
    default_susceptibility: float = Field(
        0.2, ge=0, le=1, title="Susceptibility if unknown", description="The susceptibility of a road that has none."
    )
    closure_h: float = Field(48.0, gt=0, le=8784, title="Length of a closure", description="How long a road is closed.")
    trips_period_h: float = Field(
        24.0, gt=0, le=8784, title="Time that the trips cover", description="The time that the trips or counts cover."
    )
    default_traffic: float = Field(
        1000.0, ge=0, title="Traffic if unknown", description="Without trips, the traffic of a road that has no count."
    )
    lost_trip_h: float = Field(
        2.0,
        ge=0,
        le=8784,
        title="Worth of a lost trip",
        description="Where no population is known, a trip that cannot be made counts as this much delay.",
    )


class AssessmentOptions(WaterOptions, RoadOptions):
    """The options of `assessment`."""

    budget: float | None = Field(
        None,
        ge=0,
        le=1e18,
        description="What the actions may cost in all, in the currency of the costs. "
        "Default: 1% of renewing every pipe, or of reinforcing every road.",
    )

    def completed(self, db: Database, network: NetworkInfo) -> Self:
        """Return the options with a water model's own pressures filled in."""
        return super().completed(db, network) if network.kind == WATER else self

    def idle(self, network: Any) -> dict[str, str]:
        if isinstance(network, RoadNetwork):
            own = RoadOptions(congestion=self.congestion).idle(network)
            return own | dict.fromkeys(WaterOptions.model_fields.keys() - {"year"}, "this is a road network")
        water = WaterOptions(**self.model_dump(include=set(WaterOptions.model_fields)))
        own = water.with_break_rates(break_count(network)).idle(network)
        return own | dict.fromkeys(RoadOptions.model_fields, "this is a water network")

    def budget_for(self, cost_of_all: float) -> float:
        """Return the budget that was given, or else the usual share of doing everything, as a round figure."""
        return float(f"{USUAL_BUDGET_SHARE * cost_of_all:.2g}") if self.budget is None else self.budget
