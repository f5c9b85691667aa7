"""A part of a network, with what it holds."""

from dataclasses import dataclass

import numpy as np

from cutset.arrays import BoolArray, IntArray
from cutset.water.isolation.partition import Partition
from cutset_loaders.schema import PIPE


@dataclass(frozen=True)
class PipeStretch:
    """Part of a pipe, by its distances from the pipe's start."""

    pipe: str
    from_m: float
    to_m: float
    pipe_length_m: float


@dataclass(frozen=True)
class Area:
    """Some of the parts of a partition."""

    _of: Partition
    mask: BoolArray

    def __bool__(self) -> bool:
        return bool(self.mask.any())

    @property
    def segments(self) -> list[str]:
        """Return the ids of the segments that it covers, wholly or partly."""
        return self._of.segment_ids(self.mask)

    @property
    def pipes(self) -> list[str]:
        """Return the ids of the pipes that it covers, wholly or partly."""
        links = self._of.network.links
        rows = np.flatnonzero(self._of.links_in(self.mask))
        return list(links["id"].to_numpy()[rows[links["kind"].to_numpy()[rows] == PIPE]])

    @property
    def part_pipes(self) -> list[PipeStretch]:
        """Return what it covers of the pipes that it does not cover wholly."""
        network = self._of.network
        stretches = network.stretches
        if len(stretches) == len(network.links):
            return []
        is_inside = self._of.stretches_in(self.mask)
        is_whole = np.bincount(stretches.link, ~is_inside) == 0
        found: list[PipeStretch] = []
        for row in np.flatnonzero(is_inside & ~is_whole[stretches.link]).tolist():
            link = stretches.link[row]
            continues = row != stretches.first[link] and is_inside[row - 1]
            from_m = found.pop().from_m if continues else float(stretches.from_m[row])
            to_m, length_m = stretches.to_m[[row, stretches.last[link]]].tolist()
            found.append(PipeStretch(str(network.links["id"].iat[link]), from_m, to_m, length_m))
        return found

    @property
    def nodes(self) -> list[str]:
        """Return the ids of its nodes."""
        return list(self._of.network.nodes["id"].to_numpy()[self.mask[self._of.of_node]])

    @property
    def demand_lps(self) -> float:
        """Return the mean demand of its junctions."""
        return float(self._of.demand_lps[self.mask].sum())

    @property
    def customers(self) -> int | None:
        """Return the number of its customers, or None without customer data."""
        return None if np.isnan(self._of.customers[0]) else int(self._of.customers[self.mask].sum())

    @property
    def critical_customers(self) -> int | None:
        """Return the number of its critical customers, or None without such data."""
        counts = self._of.critical_customers
        return None if np.isnan(counts[0]) else int(counts[self.mask].sum())

    @property
    def customer_rows(self) -> IntArray:
        """Return the rows of its customers in the network's list of them."""
        return np.flatnonzero(self.mask[self._of.of_customer])

    @property
    def customer_ids(self) -> list[str]:
        """Return the ids of the customers that are known one by one, the critical ones first."""
        return critical_first(self._of, self.customer_rows)

    @property
    def hydrant_ids(self) -> list[str]:
        """Return the ids of its hydrants."""
        return list(self._of.network.hydrants["id"].to_numpy()[self.mask[self._of.of_hydrant]])

    @property
    def length_m(self) -> float:
        """Return the length of its pipes."""
        return float(self._of.length_m[self.mask].sum())

    @property
    def volume_m3(self) -> float:
        """Return the volume of water in its pipes."""
        return float(self._of.volume_m3[self.mask].sum())

    @property
    def summary(self) -> str:
        """Return who is in it, for a message: its customers, or else its demand, or else its length."""
        if customers := self.customers:
            critical = f" ({self.critical_customers:,} critical)" if self.critical_customers else ""
            noun = "customer" if customers == 1 else "customers"
            return f"{customers:,} {noun}{critical}"
        return f"{self.demand_lps:.3g} L/s" if self.demand_lps else f"{self.length_m:,.0f} m of pipe"


def critical_first(of: Partition, rows: IntArray) -> list[str]:
    """Return the ids of these customers, the critical ones first."""
    customers = of.network.customers
    is_ordinary = ~customers["critical"].to_numpy(bool)[rows]
    return list(customers["id"].to_numpy()[rows[np.argsort(is_ordinary, kind="stable")]])
