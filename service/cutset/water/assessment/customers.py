"""Where the customers are, from the utility's own counts or else from an estimate."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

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
