"""What the graph holds of a network beside its assets."""

import json

import pandas as pd

from cutset.store.database import Record
from cutset.store.networks import WATER, NetworkInfo
from cutset.store.roads import trips_property
from cutset.units import UnitSystem
from cutset_loaders.customary import water_is_customary
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report
from cutset_loaders.roads.network import INTERSECTION, PLACE, ROAD, RoadNetwork

NOTICE_PREFIX = "Notice:"
"""A line of a model's title that begins so is shown with the network, on the map page and in reports."""


def model_properties(network: WaterNetwork | RoadNetwork) -> Record:
    """Return the properties of the element that holds whatever belongs to no asset."""
    if isinstance(network, RoadNetwork):
        return trips_property(network.trips, are_modelled=network.trips_are_modelled) | {"crs": network.crs}
    return {"json": network.model.model_dump_json(), "crs": network.crs}


def report_property(report: Report) -> Record:
    """Return a load's report as a property of that element."""
    return {"report": json.dumps([list(vars(finding).values()) for finding in report.findings])}


def network_properties(network: WaterNetwork | RoadNetwork, segments: int) -> Record:
    """Return the properties of the Network node that follow from the tables."""
    if isinstance(network, RoadNetwork):
        counts = {INTERSECTION: len(network.nodes), ROAD: len(network.links), PLACE: len(network.places)}
        properties = {"kind": ROAD, "hasGeneratedValves": False}
    else:
        kinds = pd.concat([network.nodes["kind"], network.links["kind"]]).value_counts()
        counts = {str(kind): int(count) for kind, count in kinds.items()}
        counts |= {"valve": len(network.valves), "segment": segments}
        connected = {"customer": len(network.customers), "hydrant": len(network.hydrants)}
        counts |= {kind: count for kind, count in connected.items() if count}
        properties = {"kind": WATER, "hasGeneratedValves": bool((network.valves["origin"] == "generated").any())}
        properties["notice"] = _notice(network.model.title)
    return properties | {"crs": network.crs, "kinds": list(counts), "counts": list(counts.values())}


def _notice(title: list[str]) -> str | None:
    lines = [line.removeprefix(NOTICE_PREFIX).strip() for line in title if line.startswith(NOTICE_PREFIX)]
    return " ".join(lines).strip() or None


def origin_properties(fork_of: NetworkInfo | None) -> Record:
    """Return the properties that say which network this is a fork of, if any."""
    return {"forkOf": fork_of and fork_of.name, "forkedAtRevision": fork_of and fork_of.revision}


def units_property(
    network: WaterNetwork | RoadNetwork, are_roads_customary: bool, fork_of: NetworkInfo | None
) -> Record:
    """Return the property that says which units a network's files came in. A fork has those of its origin."""
    if fork_of and fork_of.units:
        return {"units": fork_of.units.value}
    is_customary = are_roads_customary if isinstance(network, RoadNetwork) else water_is_customary(network)
    return {"units": (UnitSystem.US if is_customary else UnitSystem.METRIC).value}
