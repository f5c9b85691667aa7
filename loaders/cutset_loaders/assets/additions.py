"""What can be added to a network that is loaded already, without its files."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from cutset_loaders.assets.valves import ValveLayer
from cutset_loaders.columns import records
from cutset_loaders.errors import InputError
from cutset_loaders.gis.crs import LON_LAT, could_be_degrees, crs_label, crs_name, is_local, reprojected
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.network import RoadNetwork

AnyNetwork = TypeVar("AnyNetwork", WaterNetwork, RoadNetwork)


def with_generated_valves(network: WaterNetwork, rule: str, seed: int, report: Report) -> WaterNetwork:
    """Return the network with made-up valves beside its own, in the places that a load would choose."""
    layer = ValveLayer(network, valve_types=())
    for valve in records(network.valves):
        layer.put(valve)
    layer.generate(rule, seed)
    if len(layer.places) == len(network.valves):
        raise InputError(f"the rule {rule} finds no crossing of pipes that lacks its valves")
    report.add(Topic.VALVES, f"valves named GEN-... are generated, not real (rule {rule}, seed {seed})")
    return layer.finish(report)


def with_crs(network: AnyNetwork, crs: str, report: Report) -> AnyNetwork:
    """Return the network with a coordinate system that its files did not state. Nothing is measured again."""
    if network.crs and not is_local(network.crs):
        raise InputError(f"the network is in {crs_label(network.crs)} already; load it again to change that")
    points = network.nodes[["x", "y"]].dropna().to_numpy(float)
    if not len(points):
        raise InputError("the network has no coordinates, so it has no use for a coordinate system")
    name = crs_name(crs)
    if not is_local(name):
        degrees = reprojected(points, name, LON_LAT)
        if not (np.isfinite(degrees).all() and could_be_degrees(degrees)):
            raise InputError(f"the network's coordinates have no place on the Earth in {crs_label(name)}")
    report.add(Topic.ASSUMED, f"the coordinates are in {crs_label(name)}")
    return replace(network, crs=name)
