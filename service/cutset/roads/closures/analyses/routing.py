"""What every analysis that follows paths over roads shares: its option, what it reads, and its warnings."""

from enum import StrEnum

from pydantic import Field

from cutset.analyses.declaration import Parameters
from cutset.roads.traffic import capacities
from cutset_loaders.errors import some
from cutset_loaders.roads.network import RoadNetwork
from cutset_loaders.roads.reach import trips_without_path

TRAVEL_READS = (
    "is_centroid",
    "is_connector",
    "one_way",
    "doubt",
    "length_m",
    "time_s",
    "reverse_length_m",
    "reverse_time_s",
)
TRAFFIC_READS = (*TRAVEL_READS, *capacities.PROPERTIES_READ)
MODELLED_TRIPS = "The trips come from a gravity model of the populations. They are not counted or surveyed."


class Weight(StrEnum):
    """What a shortest path is shortest in."""

    DISTANCE = "distance"
    TIME = "time"


class WeightOptions(Parameters):
    """The choice of what makes a path short."""

    weight: Weight = Field(
        Weight.DISTANCE, description="What paths are shortest in: distance or time.", title="Shortest paths by"
    )


class StructureOptions(Parameters):
    """Which bridges and tunnels a hazard on the ground does not reach."""

    spare_bridges: bool = Field(
        False, description="Whether bridges are safe from the hazard.", title="Bridges are safe"
    )
    spare_tunnels: bool = Field(
        False, description="Whether tunnels are safe from the hazard.", title="Tunnels are safe"
    )
    tunnel_portals: bool = Field(
        False,
        description="Whether a tunnel is exposed only at its portals.",
        title="Tunnels are exposed at their portals only",
    )


def doubt_warnings(network: RoadNetwork) -> list[str]:
    """Return a warning of the roads that cars may not be able to use, if there are any."""
    doubted = network.links[network.links["doubt"].notna()]
    if doubted.empty:
        return []
    roads = some(doubted["id"] + " (" + doubted["doubt"] + ")", 3)
    return [f"Paths may use {len(doubted):,} roads that are not known to be open to cars: {roads}."]


def trip_warnings(network: RoadNetwork) -> list[str]:
    """Return warnings of trips that have no path even with every road open, and of trips that are only modelled."""
    sentence = trips_without_path(network)
    warnings = [f"{sentence}."] if sentence else []
    return [*warnings, MODELLED_TRIPS] if network.trips_are_modelled else warnings
