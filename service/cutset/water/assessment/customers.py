"""Where the customers are, from the utility's own counts or else from an estimate."""

from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cutset.arrays import FloatArray
from cutset.hydraulics.options import DAY_S
from cutset.water.isolation.partition import customer_counts
from cutset_loaders.network import WaterNetwork


class Basis(Enum):
    """What the numbers of customers rest on."""

    COUNTED = "counted"
    DEMAND = "demand"
    LENGTH = "length"


@dataclass(frozen=True)
class Customers:
    """The customers at each node, and then on each stretch."""

    basis: Basis
    counts: FloatArray
    critical: FloatArray | None
    """None where the data does not say who is critical."""

    @classmethod
    def of(cls, network: WaterNetwork, *, litres_per_day: float, spacing_m: float) -> "Customers":
        """Return the counted customers; or else one for each `litres_per_day` of demand or each `spacing_m` of pipe."""
        counts = customer_counts(network)
        says_critical = any(table["critical_customers"].notna().any() for table in (network.nodes, network.links))
        critical = customer_counts(network, "critical_customers", "critical_count") if says_critical else None
        # A list of critical customers alone says nothing of where the others are.
        if counts.sum() > (0 if critical is None else critical.sum()):
            return cls(Basis.COUNTED, counts, critical)
        if network.demand_lps.any():
            by_demand = np.pad(network.demand_lps * DAY_S / litres_per_day, (0, len(network.stretches)))
            return cls(Basis.DEMAND, np.maximum(by_demand, counts), critical)
        by_length = np.pad(network.stretches.length_m / spacing_m, (len(network.nodes), 0))
        return cls(Basis.LENGTH, np.maximum(by_length, counts), critical)

    @property
    def total(self) -> float:
        """Return the number of all customers."""
        return float(self.counts.sum())

    def weights(self, network: WaterNetwork, demand_lps: FloatArray) -> FloatArray:
        """Return the factor that turns each node's share of the demand into its share of the customers.

        Customers along a pipe, or at a node that draws nothing, fare as the nearest node that draws water.
        """
        nodes = len(network.nodes)
        draws = np.flatnonzero(demand_lps > 0)
        if not len(draws):
            return np.ones(nodes)
        on_links = np.bincount(network.stretches.link, self.counts[nodes:], len(network.links))
        at_nodes = self.counts[:nodes] + np.bincount(network.ends.ravel(), np.repeat(on_links / 2, 2), nodes)
        # A link without a length would be no edge at all.
        length_m = network.links["length_m"].fillna(0).to_numpy(float) + 1
        graph = csr_array((length_m, tuple(network.ends.T.astype(np.int32))), shape=(nodes, nodes))
        _, _, nearest = dijkstra(graph, directed=False, indices=draws, min_only=True, return_predecessors=True)
        served = np.bincount(nearest[nearest >= 0], at_nodes[nearest >= 0], nodes)
        weights = np.zeros(nodes)
        weights[draws] = served[draws] / self.total * demand_lps.sum() / demand_lps[draws]
        return weights
