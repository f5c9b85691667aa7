"""The options and the S, F and V that the road analyses share."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses.declaration import Context, Parameters
from cutset.arrays import FloatArray
from cutset.errors import UnsuitableNetworkError
from cutset_loaders.errors import some
from cutset_loaders.roads.network import RoadNetwork
from cutset_loaders.roads.reach import trips_without_path

if TYPE_CHECKING:
    from cutset.roads.robustness.sections import Sections
    from cutset.roads.travel import Travel

TRAVEL_READS = (
    *("is_centroid", "is_connector", "one_way", "doubt"),
    *("length_m", "time_s", "reverse_length_m", "reverse_time_s"),
)
EXPOSURE_READS = (*TRAVEL_READS, "susceptibility", "traffic_count", "route")


class Weight(StrEnum):
    """What a shortest path is shortest in."""

    DISTANCE = "distance"
    TIME = "time"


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


class WeightOptions(Parameters):
    weight: Weight = Field(Weight.DISTANCE, description="What paths are shortest in: distance or time.")


class ExposureOptions(WeightOptions):
    space: Space = Field(Space.PHYSICAL, description="physical, or p for places linked by their routes.")
    flow: FlowSource | None = Field(
        None, description="counts or trips. Default: counts if every road has one or there are no trips."
    )
    section_rule: SectionRule = Field(
        SectionRule.LOWEST, description="In Space P, the S of a link over several sections: lowest or highest."
    )


class AccessibilityOptions(ExposureOptions):
    beta: float | None = Field(
        None, ge=0, le=1000, description="Decay for each km, or each minute. Default: 1 over the mean between places."
    )


def doubt_warnings(network: RoadNetwork) -> list[str]:
    """Return a warning of the roads that cars may not be able to use, if there are any."""
    doubted = network.links[network.links["doubt"].notna()]
    if doubted.empty:
        return []
    roads = some(doubted["id"] + " (" + doubted["doubt"] + ")", 3)
    return [f"Paths may use {len(doubted):,} roads that are not known to be open to cars: {roads}."]


def stranded_warnings(network: RoadNetwork) -> list[str]:
    """Return a warning of the trips that have no path even with every road open, if there are any."""
    sentence = trips_without_path(network)
    return [f"{sentence}."] if sentence else []


@dataclass
class Exposure:
    """Works each thing out when it is first asked for, and collects the warnings."""

    context: Context
    options: ExposureOptions
    warnings: list[str]

    @cached_property
    def travel(self) -> "Travel":
        from cutset.roads.travel import Travel

        self.warnings += doubt_warnings(self.context.roads)
        return Travel.of(self.context.roads, by_time=self.options.weight == Weight.TIME)

    @cached_property
    def space_p(self) -> tuple["Sections", pd.DataFrame]:
        from cutset.roads.robustness.sections import space_p

        self._warn_of_stranded_trips()
        places = self.context.roads.places
        if left_out := places["id"][~places["routes"].map(bool).astype(bool)].tolist():
            self.warnings.append(f"On no route, and so not in Space P: {some(left_out)}.")
        return space_p(self.context.roads, self.travel, highest=self.options.section_rule == SectionRule.HIGHEST)

    @cached_property
    def sections(self) -> "Sections":
        from cutset.roads.robustness.sections import physical

        return self.space_p[0] if self.options.space == Space.P else physical(self.context.roads, self.travel)

    def _warn_of_stranded_trips(self) -> None:
        self.warnings += [text for text in stranded_warnings(self.context.roads) if text not in self.warnings]

    def lacks(self) -> str | None:
        """Why V cannot be worked out, if it cannot."""
        network = self.context.roads
        if network.links["susceptibility"].isna().all():
            return "no road has a susceptibility; run `landslide-susceptibility`, or load a column of that name"
        return self.lacks_flow()

    def lacks_flow(self) -> str | None:
        """Why F cannot be worked out, if it cannot."""
        network = self.context.roads
        if self._uses_counts and network.links["traffic_count"].isna().all():
            return "there are no trips or counts; load an OD table (--od) or a `count` column, or run `trips`"
        if network.trips.empty and (not self._uses_counts or self.options.space == Space.P):
            return "there are no trips; load an OD table (--od), or run `trips`"
        return None

    @property
    def _uses_counts(self) -> bool:
        network = self.context.roads
        are_whole = network.links["traffic_count"][network.can_fail].notna().all()
        return self.options.flow == FlowSource.COUNTS if self.options.flow else bool(are_whole or network.trips.empty)

    @cached_property
    def roads(self) -> pd.DataFrame:
        """Every road but the connectors, with its S, F and V."""
        from cutset.roads.robustness.sections import vulnerability
        from cutset.roads.travel import Demand
        from cutset.roads.trips.flows import loaded_flows

        network = self.context.roads
        flow = network.links["traffic_count"].to_numpy(float)
        if not self._uses_counts:
            progress = partial(self.context.progress, "Loading trips onto paths")
            flow, _ = loaded_flows(self.travel, Demand.of(network), progress)
            self._warn_of_stranded_trips()
        table = network.links.assign(road=network.links["id"], flow=flow)[network.can_fail]
        for column, what in (("susceptibility", "susceptibility"), ("flow", "count")):
            if (unknown := table["road"][table[column].isna()].tolist()) and len(unknown) < len(table):
                self.warnings.append(f"{len(unknown):,} roads have no {what}, and so a V of 0: {some(unknown, 5)}.")
        return table.assign(vulnerability=vulnerability(table["susceptibility"].to_numpy(), table["flow"].to_numpy()))

    @cached_property
    def pairs(self) -> pd.DataFrame:
        from cutset.roads.robustness.sections import vulnerability

        table = self.space_p[1]
        return table.assign(vulnerability=vulnerability(table["susceptibility"].to_numpy(), table["flow"].to_numpy()))

    @cached_property
    def vulnerability(self) -> FloatArray:
        """V of each of the sections."""
        if cause := self.lacks():
            raise UnsuitableNetworkError(cause)
        scores = (self.pairs if self.options.space == Space.P else self.roads)["vulnerability"].to_numpy(float)
        if not scores.any():
            raise UnsuitableNetworkError("V is 0 everywhere: no link has both a susceptibility and a flow above 0")
        return scores

    def beta(self, given: float | None) -> tuple[float, float]:
        """For each metre or second, and for each km or minute."""
        unit = 60 if self.options.weight == Weight.TIME else 1000
        if self.context.roads.places.empty:
            self.warnings.append("The network has no places, so every intersection counts as one of weight 1.")
        beta = given / unit if given is not None else float(np.nan_to_num(1 / self.sections.gravity.mean_cost()))
        return beta, beta * unit

    def accessibility(self, order: np.ndarray, beta: float) -> FloatArray:
        """After 0, 1, 2 and more of the sections are removed in this order."""
        progress = partial(self.context.progress, "Accessibility")
        return self.sections.gravity.curve(self.sections.links[order], beta, progress)
