"""The options and the scores that road vulnerability, percolation and reinforcement share.

A link's susceptibility S says how prone it is to landslides, its flow F how much traffic it carries, and its
vulnerability V is their product over the largest such product.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses.declaration import Context
from cutset.arrays import FloatArray, IntArray
from cutset.errors import UnsuitableNetworkError
from cutset.roads.closures.analyses.routing import (
    TRAFFIC_READS,
    Weight,
    WeightOptions,
    doubt_warnings,
    trip_warnings,
)
from cutset.roads.robustness.sections import Sections, SpaceP, physical, space_p, vulnerability
from cutset.roads.traffic.analyses.congestion import THREADS, CongestionOptions, free_flow_warnings, watcher
from cutset.roads.travel import Demand, Travel
from cutset.roads.trips.flows import loaded_flows
from cutset_loaders.errors import some
from cutset_loaders.roads.network import RoadNetwork

SCORE_READS = (*TRAFFIC_READS, "susceptibility", "traffic_count", "route")


class Space(StrEnum):
    """The roads themselves, or Space P: places, linked wherever one route passes both."""

    PHYSICAL = "physical"
    P = "p"


class FlowSource(StrEnum):
    """Where a road's flow comes from."""

    COUNTS = "counts"
    TRIPS = "trips"


class SectionRule(StrEnum):
    """Which S a link of Space P takes from the sections that it spans."""

    LOWEST = "lowest"
    HIGHEST = "highest"


class ScoreOptions(WeightOptions, CongestionOptions):
    """Which links are scored, and where their flows come from."""

    space: Space = Field(
        Space.PHYSICAL,
        description="physical for the roads themselves, or p for Space P: places, linked where one route passes both.",
        title="Links to score",
    )
    flow: FlowSource | None = Field(
        None,
        description="Where each road's traffic comes from: counts or trips. Default: counts if every road has one or "
        "there are no trips.",
        title="Source of the traffic",
    )
    section_rule: SectionRule = Field(
        SectionRule.LOWEST,
        description="In Space P, whether a link over several sections takes their lowest or highest susceptibility.",
        title="Susceptibility of a link of several sections",
    )

    def idle(self, network: RoadNetwork) -> dict[str, str]:
        if self.space == Space.P:
            reason = "the flows of Space P are always the trips between two places"
            return super().idle(network) | {"flow": reason, "congestion": reason}
        idle = super().idle(network) | {"section_rule": "it applies only in Space P"}
        if self.flow == FlowSource.COUNTS:
            idle["congestion"] = "the flows are counts"
        return idle


class AccessibilityOptions(ScoreOptions):
    """The scores' options, and how fast accessibility fades."""

    beta: float | None = Field(
        None,
        ge=0,
        le=1000,
        description="How fast accessibility fades, for each km or each minute. Default: 1 over the mean distance or "
        "time between places.",
        title="Fading with distance (β)",
    )


class Decay(NamedTuple):
    """How fast accessibility fades with the cost of a path."""

    per_cost: float
    """For each metre or second."""
    as_shown: float
    """For each km or minute."""


@dataclass
class RoadScores:
    """One run's S, F and V. Each is worked out when it is first asked for, and adds its warnings then."""

    context: Context
    options: ScoreOptions
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def travel(self) -> Travel:
        """Return the roads with the run's kind of cost."""
        self.warnings += doubt_warnings(self.context.roads)
        return Travel.of(self.context.roads, by_time=self.options.weight == Weight.TIME)

    @cached_property
    def _space_p(self) -> SpaceP:
        self._warn_of_stranded_trips()
        places = self.context.roads.places
        is_on_route = places["routes"].map(bool).astype(bool)
        if left_out := places["id"][~is_on_route].tolist():
            self.warnings.append(f"On no route, and so not in Space P: {some(left_out)}.")
        return space_p(self.context.roads, self.travel, highest=self.options.section_rule == SectionRule.HIGHEST)

    @cached_property
    def sections(self) -> Sections:
        """Return the links that can fail, in the run's space."""
        if self.options.space == Space.P:
            return self._space_p.sections
        return physical(self.context.roads, self.travel)

    def _warn_of_stranded_trips(self) -> None:
        self.warnings += [text for text in trip_warnings(self.context.roads) if text not in self.warnings]

    def why_no_vulnerability(self) -> str | None:
        """Return why V cannot be worked out, if it cannot."""
        if self.context.roads.links["susceptibility"].isna().all():
            return "no road has a susceptibility; run `landslide-susceptibility`, or load a column of that name"
        return self.why_no_flow()

    def why_no_flow(self) -> str | None:
        """Return why F cannot be worked out, if it cannot."""
        network = self.context.roads
        if self._uses_counts and network.links["traffic_count"].isna().all():
            return "there are no trips or counts; load --od or a `count` column, or run `trips` or `gravity-trips`"
        if network.trips.empty and (not self._uses_counts or self.options.space == Space.P):
            return "there are no trips; load an OD table (--od), or run `trips` or `gravity-trips`"
        return None

    @property
    def _uses_counts(self) -> bool:
        if self.options.flow:
            return self.options.flow == FlowSource.COUNTS
        if self.options.congestion:
            return False
        network = self.context.roads
        are_all_counted = network.links["traffic_count"][network.can_fail].notna().all()
        return bool(are_all_counted or network.trips.empty)

    def _flows(self) -> FloatArray:
        network = self.context.roads
        if self._uses_counts:
            return network.links["traffic_count"].to_numpy(float)
        self._warn_of_stranded_trips()
        if self.options.congestion:
            traffic = self.options.traffic(network)
            found = traffic.assignment.solve(self.options.gap, threads=THREADS, watch=watcher(self.context))
            self.warnings += self.options.traffic_warnings(traffic, found.flows, found.gap)
            return traffic.road_flows(found.flows)
        self.warnings += free_flow_warnings(network)
        progress = partial(self.context.progress, "Loading trips onto paths")
        flows, _ = loaded_flows(self.travel, Demand.of(network), progress)
        return flows

    @cached_property
    def roads(self) -> pd.DataFrame:
        """Return every road but the connectors, with its S, F and V."""
        network = self.context.roads
        table = network.links.assign(road=network.links["id"], flow=self._flows())[network.can_fail]
        for column, what in (("susceptibility", "susceptibility"), ("flow", "count")):
            unknown = table["road"][table[column].isna()].tolist()
            if 0 < len(unknown) < len(table):
                self.warnings.append(f"{len(unknown):,} roads have no {what}, and so a V of 0: {some(unknown, 5)}.")
        return _with_vulnerability(table)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Return every link of Space P, with its S, F and V."""
        return _with_vulnerability(self._space_p.links)

    @cached_property
    def vulnerability(self) -> FloatArray:
        """Return V for each of the sections, and raise if it cannot rank them."""
        if cause := self.why_no_vulnerability():
            raise UnsuitableNetworkError(cause)
        table = self.pairs if self.options.space == Space.P else self.roads
        scores = table["vulnerability"].to_numpy(float)
        if not scores.any():
            raise UnsuitableNetworkError("V is 0 everywhere: no link has both a susceptibility and a flow above 0")
        return scores

    def decay(self, beta: float | None) -> Decay:
        """Return the user's beta, or else the one that the mean cost between places gives."""
        unit = 60 if self.options.weight == Weight.TIME else 1000
        if self.context.roads.places.empty:
            self.warnings.append("The network has no places, so every intersection counts as one of weight 1.")
        per_cost = float(np.nan_to_num(1 / self.sections.gravity.mean_cost())) if beta is None else beta / unit
        return Decay(per_cost, per_cost * unit)

    def accessibility(self, order: IntArray, decay: Decay) -> FloatArray:
        """Return the accessibility after 0, 1, 2 and more of the sections are removed in this order."""
        progress = partial(self.context.progress, "Accessibility")
        return self.sections.gravity.curve(self.sections.links[order], decay.per_cost, progress)


def _with_vulnerability(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(vulnerability=vulnerability(table["susceptibility"].to_numpy(), table["flow"].to_numpy()))
