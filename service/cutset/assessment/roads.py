"""Assesses a road network: the people that closures cut off, the delay, and the roads to reinforce."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cutset.analyses.declaration import Context
from cutset.analyses.outcome import count
from cutset.arrays import FloatArray
from cutset.assessment.edits import edits_of
from cutset.assessment.options import PLACEHOLDER_ROAD_COST_PER_M, ActionKind, AssessmentOptions
from cutset.assessment.tables import LEFT_OUT, Assessed, Assumption, Figure, Gap, middles, worth_listing
from cutset.assessment.wording import how_often, rounded, whole
from cutset.errors import UnsuitableNetworkError
from cutset.graphs.mip import Clock, knapsack
from cutset.roads.closures.analyses.road_closure import NO_TRIPS, ROAD_CLOSURE, RoadClosureOptions
from cutset.roads.closures.analyses.routing import Weight
from cutset.roads.closures.people import People
from cutset.roads.traffic.analyses.congestion import CongestionOptions
from cutset.roads.what_if.editor import edited_roads
from cutset.units import number, percent
from cutset_loaders.roads.network import RoadNetwork

_CHOOSING_S = 30.0
_HOUR_S = 3600
_HALF_TO_DOUBLE = (0.5, 2.0)


@dataclass(frozen=True)
class _Closures:
    """What one closure of each road does. The arrays have a value for each link."""

    people: FloatArray
    """NaN throughout if no population is known."""
    cut_off_h: FloatArray
    """The person-hours of those cut off; without populations, the worth of the trips that cannot be made."""
    delay_h: FloatArray
    has_no_detour: np.ndarray

    @classmethod
    def of(cls, network: RoadNetwork, roads: pd.DataFrame, options: AssessmentOptions) -> "_Closures":
        """Return the effects, given the table of `road-closure`."""
        rows = roads.set_index("road").reindex(network.links["id"])
        has_no_detour = rows["has_detour"].eq(False).to_numpy(bool)
        if network.trips.empty:
            traffic = network.links["traffic_count"].fillna(options.default_traffic).to_numpy(float)
            extra_h = traffic * rows["detour_s"].to_numpy(float) / _HOUR_S
            lost_trips = traffic * has_no_detour
        else:
            extra_h = rows["extra_travel_h"].to_numpy(float)
            lost_trips = rows["trips_cut_off"].to_numpy(float)
        periods = options.closure_h / options.trips_period_h
        people = rows["people_cut_off"].to_numpy(float)
        by_trips = np.nan_to_num(lost_trips) * periods * options.lost_trip_h
        cut_off_h = np.where(people > 0, people * options.closure_h, by_trips)
        # A closure that speeds traffic up is no reason to let a road fail.
        return cls(people, cut_off_h, np.nan_to_num(extra_h).clip(min=0) * periods, has_no_detour)

    @property
    def loss_h(self) -> FloatArray:
        """Return all that one closure of each road costs."""
        return self.cut_off_h + self.delay_h


def _rates(network: RoadNetwork, options: AssessmentOptions, if_unknown: float) -> FloatArray:
    links = network.links
    per_year = links["susceptibility"].fillna(if_unknown) * links["length_m"] / 1000 * options.closures_per_km_year
    return np.asarray(per_year.fillna(0).to_numpy(float) * network.can_fail)


def assess_roads(context: Context, options: AssessmentOptions) -> Assessed:
    """Return the assessment of the context's road network."""
    network = context.roads
    if not network.can_fail.any():
        raise UnsuitableNetworkError("the network has no roads to assess, only zone connectors")
    traffic = options.model_dump(include=set(CongestionOptions.model_fields))
    closed = ROAD_CLOSURE.compute(context, RoadClosureOptions(weight=Weight.TIME, **traffic))
    closures = _Closures.of(network, closed.tables["roads"], options)
    rates = _rates(network, options, options.default_susceptibility)

    per_m = options.road_cost_per_m or PLACEHOLDER_ROAD_COST_PER_M
    costs = network.links["length_m"].fillna(0).to_numpy(float) * per_m
    budget = options.budget_for(costs[network.can_fail].sum())
    gains = rates * closures.loss_h * options.reduction
    if options.budget is None and gains.any():
        # A usual share of a small network may not pay for even its first road.
        budget = max(budget, float(np.ceil(costs[np.argmax(gains / np.where(costs > 0, costs, np.inf))])))
    is_chosen, _ = knapsack(gains, costs, budget, Clock(_CHOOSING_S, partial(context.progress, "Choosing roads")))
    chosen = np.flatnonzero(is_chosen)
    chosen = chosen[np.argsort(costs[chosen] / gains[chosen], kind="stable")]
    chosen = chosen[: worth_listing(gains[chosen].tolist())]
    places = middles(network, chosen)
    actions = [
        _action(network, closures, road, rates[road], options)
        | places[road]
        | {"rank": rank, "cost": costs[road], "loss_avoided": gains[road]}
        for rank, road in enumerate(chosen.tolist(), start=1)
    ]
    planned = edited_roads(network, edits_of(actions, options, None))
    rates_after = _rates(planned, options, options.default_susceptibility)

    links = pd.DataFrame(
        {
            "link": network.links["id"],
            "loss_per_year": rates * closures.loss_h,
            "loss_per_year_after": rates_after * closures.loss_h,
            "failures_per_year": rates,
            "cut_off": closures.people,
            "is_single_feed": closures.has_no_detour,
            "delay_h": closures.delay_h,
        }
    )[network.can_fail]
    worst = links.sort_values(["cut_off", "loss_per_year"], ascending=False, kind="stable").iloc[0]
    worst_road = worst["link"] if worst["cut_off"] > 0 else None
    summary = {
        "loss_unit": "person-hours",
        "largest_outage_link": worst_road,
        "failures_per_year": rates.sum(),
        "budget": budget,
        "costs_are_placeholders": options.road_cost_per_m is None,
    }
    return Assessed(
        figures=_figures(network, closures, rates, rates_after, worst_road),
        actions=actions,
        links=links,
        assumptions=list(_assumptions(network, options)),
        gaps=list(_gaps(network, closures, options)),
        summary=summary,
        warnings=[*_warnings(network), *(warning for warning in closed.warnings if warning != NO_TRIPS)],
    )


def _action(
    network: RoadNetwork, closures: _Closures, road: int, rate: float, options: AssessmentOptions
) -> dict[str, Any]:
    link = network.links.iloc[road]
    effects = []
    if closures.people[road] > 0:
        effects.append(f"cuts off {whole(closures.people[road], 'person', 'people')}")
    elif closures.cut_off_h[road]:
        effects.append("leaves trips with no way round")
    if closures.delay_h[road]:
        effects.append(f"adds {count(rounded(closures.delay_h[road]), 'hour')} of travel")
    name = f" ({link['name']})" if isinstance(link["name"], str) and link["name"] else ""
    return {
        "kind": ActionKind.REINFORCE_ROAD.value,
        "action": f"Reinforce road {link['id']}{name}",
        "link": link["id"],
        "length_m": link["length_m"],
        "why": f"It closes {how_often(rate)}, and a closure of {count(options.closure_h, 'hour')} "
        f"{' and '.join(effects)}. Reinforced, it closes {how_often(rate * (1 - options.reduction))}.",
    }


def _figures(
    network: RoadNetwork, closures: _Closures, before: FloatArray, after: FloatArray, worst_road: str | None
) -> list[Figure]:
    def expected(name: str, label: str, unit: str, per_closure: FloatArray, note: str | None) -> Figure:
        return Figure(name, label, unit, float(before @ per_closure), float(after @ per_closure), note)

    people = People(network)
    splitting = np.flatnonzero(closures.people > 0)
    places = [people.cut_off(np.arange(len(before)) == road) for road in splitting]
    _, on_one_road = people.counts(np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *places])))
    is_known = not np.isnan(on_one_road)
    largest = float(np.nanmax(closures.people)) if is_known else np.nan
    unknown = "The places have no populations."
    worst_note = f"It follows a closure of road {worst_road}." if worst_road else "No one road cuts a place off."
    return [
        expected(
            "loss_per_year",
            "Expected time lost to closures",
            "person-hours a year",
            closures.loss_h,
            "It is the time cut off and the delay together.",
        ),
        expected(
            "cut_off_person_hours",
            "Time cut off",
            "person-hours a year",
            closures.cut_off_h,
            None if is_known else f"{unknown} Trips that cannot be made count instead.",
        ),
        expected("delay_hours", "Delay", "person-hours a year", closures.delay_h, "Each trip counts as one person."),
        Figure(
            "largest_outage",
            "Most people cut off by one closure",
            "people",
            largest,
            largest,
            worst_note if is_known else unknown,
        ),
        Figure(
            "on_single_feed",
            "People who depend on one road",
            "people",
            on_one_road,
            on_one_road,
            "Reinforcing makes a closure rarer, but adds no second road." if is_known else unknown,
        ),
    ]


def _without_susceptibility(network: RoadNetwork) -> int:
    return int((network.can_fail & network.links["susceptibility"].isna()).sum())


def _warnings(network: RoadNetwork) -> Iterator[str]:
    if unknown := _without_susceptibility(network):
        yield f"The susceptibility of {count(unknown, 'road')} is unknown, so it is taken to be the same for all."
    if network.trips.empty:
        yield "The network has no trips, so all the traffic of a closed road is taken to go round from end to end."


def _assumptions(network: RoadNetwork, options: AssessmentOptions) -> Iterator[Assumption]:
    fields = AssessmentOptions.model_fields
    yield Assumption(
        "Closures",
        f"Roads close one at a time, for {count(options.closure_h, 'hour')}. A kilometre with a susceptibility of 1 "
        f"closes {how_often(options.closures_per_km_year)}, and others in proportion; where it is unknown, it is "
        f"{options.default_susceptibility:g}.",
        options.closures_per_km_year == fields["closures_per_km_year"].default,
    )
    period = count(options.trips_period_h, "hour")
    if network.trips.empty:
        text = f"A road carries its counted traffic in {period}, or else {number(options.default_traffic)} trips."
    else:
        way = "settle into an equilibrium" if options.congestion else "take the fastest path, without congestion"
        text = f"The trips are those of {period}. Drivers {way}."
    yield Assumption("Traffic", text, network.trips.empty)
    yield Assumption(
        "Loss",
        "An hour cut off and an hour of delay count the same. Where a closure cuts off no known population, each trip "
        f"that cannot be made counts as {count(options.lost_trip_h, 'hour')}.",
    )
    yield Assumption("Reinforcing", f"It avoids {percent(options.reduction)} of a road's closures.")
    yield Assumption("Ranking", f"Roads are ranked by the loss that they avoid in a year for their cost. {LEFT_OUT}")
    per_m = number(options.road_cost_per_m or PLACEHOLDER_ROAD_COST_PER_M)
    yield Assumption("Cost of reinforcing", f"A metre costs {per_m}.", options.road_cost_per_m is None)
    if options.budget is None:
        text = "The budget is 1% of the cost of reinforcing every road, or else what the first road costs."
        yield Assumption("Budget", text, True)


def _gaps(network: RoadNetwork, closures: _Closures, options: AssessmentOptions) -> Iterator[Gap]:
    rates = _rates(network, options, options.default_susceptibility)
    loss = float(rates @ closures.loss_h) or np.inf
    if _without_susceptibility(network):
        shares = [float(_rates(network, options, value) @ closures.loss_h) / loss for value in (0.05, 0.5)]
        advice = "Run the landslide susceptibility analysis, or load a value for each road."
        yield Gap.between("Susceptibility", "If the unknown values are from 0.05 to 0.5", shares, advice)
    if options.closures_per_km_year == AssessmentOptions.model_fields["closures_per_km_year"].default:
        advice = "Give how often and how long your roads close as options."
        yield Gap.between(
            "Closure records", "If roads are closed for half or twice as long in all", _HALF_TO_DOUBLE, advice
        )
    if network.trips.empty:
        effect = "Without them a busy road and an empty one look alike, unless they have counts."
        advice = "Load a table of trips, or make one from traces or from populations."
        yield Gap("Trips", effect, advice, is_grave=bool(network.links["traffic_count"].isna().all()))
    if np.isnan(closures.people).all():
        yield Gap(
            "Populations", "The people whom a closure cuts off are unknown.", "Load places with their populations."
        )
    if options.road_cost_per_m is None:
        effect = "They do not change the loss, but they decide what the budget buys."
        yield Gap("Your own costs", effect, "Give the cost of a metre as an option.")
