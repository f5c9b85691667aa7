"""What takes the place of demand and friction in a network that has no hydraulic data."""

from dataclasses import dataclass, replace

import numpy as np

from cutset.arrays import FloatArray
from cutset.water.isolation.partition import customer_counts
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, PIPE

_USUAL_ROUGHNESS = 120.0
_USUAL_DIAMETER_MM = 150.0


@dataclass(frozen=True)
class Load:
    """What is lost where water is: demand, or else customers, or else, without a model, length of pipe."""

    unit: str
    at_nodes: FloatArray
    on_links: FloatArray

    @classmethod
    def of(cls, network: WaterNetwork) -> "Load":
        """Return the best measure of load that the network has."""
        nodes = network.nodes
        links = network.links
        if network.demand_lps.any():
            return cls("L/s", network.demand_lps, np.zeros(len(links)))
        at_nodes = nodes["customers"].to_numpy(float, na_value=0)
        on_links = links["customers"].to_numpy(float, na_value=0)
        if at_nodes.any() or on_links.any():
            return cls("customers", at_nodes, on_links)
        if not lacks_hydraulics(network):
            return cls("L/s", network.demand_lps, np.zeros(len(links)))
        return cls("metres of pipe", np.zeros(len(nodes)), links["length_m"].fillna(0).to_numpy(float))

    def per_vertex(self, network: WaterNetwork) -> FloatArray:
        """Return the load at each node, and then on each stretch."""
        if self.unit == "customers":
            return customer_counts(network)
        return np.concatenate([self.at_nodes, self.on_links[network.stretches.link] * network.stretches.share])

    @property
    def is_demand(self) -> bool:
        """Return whether the load is real demand, and not a stand-in for it."""
        return self.unit == "L/s"


def lacks_hydraulics(network: WaterNetwork) -> bool:
    """Return whether a pipe has no roughness or a node no elevation, as in a network drawn in a GIS."""
    lacks_roughness = network.links["roughness"][network.links_of(PIPE)].isna().any()
    return bool(lacks_roughness or network.nodes["elevation_m"].isna().any())


def with_stand_ins(network: WaterNetwork) -> WaterNetwork:
    """Return the network with its gaps filled, for measures that use only shares of demand and ratios of friction."""
    load = Load.of(network)
    nodes = network.nodes
    if not load.is_demand:
        # Half of the load on a link goes to each of its ends.
        from_links = np.bincount(network.ends.ravel(), np.repeat(load.on_links / 2, 2), len(nodes))
        nodes = nodes.assign(demand_lps=np.where(network.nodes_of(JUNCTION), load.at_nodes + from_links, 0.0))
    links = network.links
    usual = {"roughness": _USUAL_ROUGHNESS, "diameter_mm": _USUAL_DIAMETER_MM}
    filled = {name: links[name].fillna(links[name].median()).fillna(value) for name, value in usual.items()}
    return replace(network, nodes=nodes, links=links.assign(**filled))
