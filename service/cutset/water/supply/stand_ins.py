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
        nodes = network.nodes
        links = network.links
        if network.demand_lps.any():
            return cls("L/s", network.demand_lps, np.zeros(len(links)))
        at_nodes, on_links = (table["customers"].to_numpy(float, na_value=0) for table in (nodes, links))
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
        return self.unit == "L/s"


def lacks_hydraulics(network: WaterNetwork) -> bool:
    return bool(
        network.links["roughness"][network.links_of(PIPE)].isna().any() or network.nodes["elevation_m"].isna().any()
    )


def with_stand_ins(network: WaterNetwork) -> WaterNetwork:
    """For measures that use only shares of the demand and ratios of friction."""
    load = Load.of(network)
    links = network.links
    is_junction = network.nodes_of(JUNCTION)
    halves = np.bincount(network.ends.ravel(), np.repeat(load.on_links / 2, 2), len(is_junction))
    usual = {"roughness": _USUAL_ROUGHNESS, "diameter_mm": _USUAL_DIAMETER_MM}
    filled = {name: links[name].fillna(links[name].median()).fillna(value) for name, value in usual.items()}
    nodes = network.nodes if load.is_demand else network.nodes.assign(demand_lps=(load.at_nodes + halves) * is_junction)
    return replace(network, nodes=nodes, links=links.assign(**filled))
