"""The options and the warnings of every analysis that lets roads fill up."""

import os
from typing import Any

import numpy as np
from pydantic import Field

from cutset.analyses.declaration import Context, Parameters
from cutset.errors import UnsuitableNetworkError
from cutset.roads.traffic.capacities import Traffic
from cutset.roads.traffic.equilibrium import Watcher
from cutset_loaders.errors import some
from cutset_loaders.roads.network import RoadNetwork

THREADS = os.cpu_count() or 1
NO_CONGESTION = (
    "Roads never fill up in this answer, although the network has capacities and trips. With congestion, losses can be "
    "many times larger and rank differently; add --congestion to `assess`, `road-closure`, `road-vulnerability` or "
    "`closure`."
)
_HARDLY_CREDIBLE_LOAD = 5


class TrafficOptions(Parameters):
    """How closely the equilibrium is found, and what drivers weigh beside time."""

    gap: float = Field(
        1e-6,
        ge=1e-12,
        le=0.1,
        description="The relative gap at which the equilibrium counts as found.",
        title="Relative gap of the equilibrium",
    )
    toll_min: float = Field(
        0.0,
        ge=0,
        le=1000,
        description="The minutes that one unit of toll is worth to a driver.",
        title="Minutes that a unit of toll is worth",
    )
    distance_min_per_km: float = Field(
        0.0,
        ge=0,
        le=1000,
        description="The minutes that a kilometre is worth to a driver, beside its time.",
        title="Worth of distance",
    )
    demand_factor: float = Field(
        1.0,
        gt=0,
        le=1000,
        description="Multiplies the trips, such as 0.1 for the peak hour of a day's trips.",
        title="Factor on the trips",
    )

    def traffic(self, network: RoadNetwork) -> Traffic:
        """Return the network's arcs with these costs, or raise if it has no trips."""
        if network.trips.empty:
            raise UnsuitableNetworkError(
                "there are no trips to fill the roads; load an OD table (--od), or run `trips` or `gravity-trips`"
            )
        return Traffic(network, 60 * self.toll_min, 0.06 * self.distance_min_per_km, self.demand_factor)

    def traffic_warnings(self, traffic: Traffic, flows: Any, gap_reached: float) -> list[str]:
        """Return what to know before relying on an equilibrium with these flows."""
        network = traffic.network
        names = network.links["id"].to_numpy()
        warnings = []
        assumed = np.unique(traffic.link[traffic.is_assumed & network.can_fail[traffic.link]])
        if len(assumed):
            warnings.append(
                f"{len(assumed):,} roads have no capacity, so it is assumed from their class and lanes, in vehicles an "
                f"hour: {some(names[assumed], 5)}. The trips must be an hour's; --demand-factor scales them."
            )
        if not self.toll_min and np.nan_to_num(traffic.stated("toll")).any():
            warnings.append("Some roads have tolls, which drivers ignore unless --toll-min says what they are worth.")
        if len(jammed := np.unique(traffic.link[flows > _HARDLY_CREDIBLE_LOAD * traffic.assignment.curves.capacity])):
            warnings.append(
                f"{len(jammed):,} roads carry over {_HARDLY_CREDIBLE_LOAD} times their capacity: "
                f"{some(names[jammed], 5)}. Check that trips and capacities are for the same period."
            )
        if gap_reached > self.gap:
            warnings.append(f"The solver stopped at a relative gap of {gap_reached:.2g}, short of {self.gap:g}.")
        return warnings


class CongestionOptions(TrafficOptions):
    """Whether roads fill up."""

    congestion: bool = Field(
        False, description="Whether roads fill up, and drivers settle into an equilibrium.", title="Let roads fill up"
    )

    def idle(self, network: RoadNetwork) -> dict[str, str]:
        if self.congestion:
            return super().idle(network)
        return super().idle(network) | dict.fromkeys(TrafficOptions.model_fields, "--congestion is not given")


def free_flow_warnings(network: RoadNetwork) -> list[str]:
    """Return a warning for an answer without congestion, if the network has what congestion needs."""
    return [NO_CONGESTION] if len(network.trips) and network.links["capacity"].notna().any() else []


def watcher(context: Context) -> Watcher:
    """Return what reports an assignment's progress, and stops it when its run is cancelled."""
    return lambda iteration, gap: context.progress(f"Assigning traffic, at a gap of {gap:.0e}")
