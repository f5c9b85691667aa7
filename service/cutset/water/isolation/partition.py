"""A division of a network's nodes and stretches into numbered parts, and what each part holds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset_loaders.network import WaterNetwork, apportioned, positions


@dataclass(frozen=True)
class Partition:
    """A division of a network's nodes and stretches into numbered parts."""

    network: WaterNetwork
    of_node: IntArray
    of_stretch: IntArray
    """-1 for a link that is itself a valve."""

    @cached_property
    def count(self) -> int:
        """Return the number of parts."""
        return int(max(self.of_node.max(), self.of_stretch.max())) + 1

    @cached_property
    def of_link(self) -> IntArray:
        """The part that holds each link, or the longest stretch of one that valves divide."""
        return self.of_stretch[self.network.stretches.longest]

    @cached_property
    def of_customer(self) -> IntArray:
        """Return the part that serves each listed customer."""
        return self._of_connections(self.network.customers)

    @cached_property
    def of_hydrant(self) -> IntArray:
        """Return the part that feeds each hydrant."""
        return self._of_connections(self.network.hydrants)

    def _of_connections(self, table: pd.DataFrame) -> IntArray:
        if table.empty:
            return np.zeros(0, dtype=np.int64)
        stretch = connection_stretches(self.network, table)
        node = positions(table["node"], self.network.nodes["id"])
        return np.where(stretch >= 0, self.of_stretch[stretch], self.of_node[node])

    def segment_ids(self, parts: BoolArray) -> list[str]:
        """Return the segments that these parts lie in."""
        raise NotImplementedError

    def over_nodes(self, values: FloatArray | BoolArray) -> FloatArray:
        """Return each part's sum of a value of the nodes."""
        return np.bincount(self.of_node, np.nan_to_num(values), self.count).astype(float)

    def over_stretches(self, values: FloatArray) -> FloatArray:
        """Return each part's sum of a value of the stretches."""
        inside = self.of_stretch >= 0
        return np.bincount(self.of_stretch[inside], np.nan_to_num(values[inside]), self.count).astype(float)

    def over_links(self, values: FloatArray | BoolArray) -> FloatArray:
        """Return each part's sum of a value of the links. A divided link's value is shared out by length."""
        stretches = self.network.stretches
        return self.over_stretches(values[stretches.link] * stretches.share)

    def per_link(self, values: FloatArray) -> FloatArray:
        """Return for each link the value of its part, or the mean by length over its parts; 0 if it is in none."""
        stretches = self.network.stretches
        weighted = np.append(values, 0)[self.of_stretch] * stretches.share
        return np.bincount(stretches.link, weighted).astype(float)

    def stretches_in(self, parts: BoolArray) -> BoolArray:
        """Return which stretches lie in these parts."""
        return np.append(parts, False)[self.of_stretch]

    def links_in(self, parts: BoolArray) -> BoolArray:
        """Return the links that lie in these parts, wholly or partly."""
        found = np.zeros(len(self.network.links), dtype=bool)
        found[self.network.stretches.link[self.stretches_in(parts)]] = True
        return found

    @cached_property
    def demand_lps(self) -> FloatArray:
        """Return each part's mean demand."""
        return self.over_nodes(self.network.demand_lps)

    @cached_property
    def customers(self) -> FloatArray:
        """NaN throughout where the network has no customer data."""
        return self._counted("customers", "count")

    @cached_property
    def critical_customers(self) -> FloatArray:
        """Return the number of critical customers in each part, or NaN without such data."""
        return self._counted("critical_customers", "critical_count")

    def _counted(self, total: str, listed: str) -> FloatArray:
        network = self.network
        if network.nodes[total].isna().all() and network.links[total].isna().all():
            return np.full(self.count, np.nan)
        counts = customer_counts(network, total, listed)
        return self.over_nodes(counts[: len(network.nodes)]) + self.over_stretches(counts[len(network.nodes) :])

    @cached_property
    def length_m(self) -> FloatArray:
        """Return the length of pipe in each part."""
        return self.over_stretches(self.network.stretches.length_m)

    @cached_property
    def volume_m3(self) -> FloatArray:
        """Return the volume of the pipes in each part."""
        links = self.network.links
        return self.over_links((np.pi / 4 * (links["diameter_mm"] / 1000) ** 2 * links["length_m"]).to_numpy(float))


def connection_stretches(network: WaterNetwork, table: pd.DataFrame) -> IntArray:
    """Return the stretch of each customer or hydrant, or -1 for one at a node."""
    link = positions(table["link"], network.links["id"])
    return np.where(link >= 0, network.stretches.at(np.maximum(link, 0), table["along_m"].to_numpy(float)), -1)


def customer_counts(network: WaterNetwork, total: str = "customers", listed: str = "count") -> FloatArray:
    """Return the customers at each node, and then on each stretch.

    `total` is the column of the pipes and nodes, and `listed` the column of the customers that it includes.
    """
    customers = network.customers
    counts = customers[listed].to_numpy(float, na_value=0)
    node = positions(customers["node"], network.nodes["id"]) if len(customers) else np.zeros(0, dtype=np.int64)
    listed_at_nodes = np.bincount(node[node >= 0], counts[node >= 0], len(network.nodes))
    at_nodes = np.maximum(network.nodes[total].to_numpy(float, na_value=0), listed_at_nodes)
    listed_on_stretches = _on_stretches(network, customers, counts)
    return np.concatenate([at_nodes, listed_on_stretches + _unlisted(network, total, listed_on_stretches)])


def unplaced_counts(network: WaterNetwork) -> FloatArray:
    """Return the customers that are counted on each stretch although only their pipe is known."""
    customers = network.customers
    counts = customers["count"].to_numpy(float, na_value=0)
    without_position = _on_stretches(network, customers, counts * customers["along_m"].isna().to_numpy())
    return without_position + _unlisted(network, "customers", _on_stretches(network, customers, counts))


def _on_stretches(network: WaterNetwork, table: pd.DataFrame, values: FloatArray) -> FloatArray:
    if table.empty:
        return np.zeros(len(network.stretches))
    stretch = connection_stretches(network, table)
    return np.bincount(stretch[stretch >= 0], values[stretch >= 0], len(network.stretches)).astype(float)


def _unlisted(network: WaterNetwork, total: str, listed_on_stretches: FloatArray) -> FloatArray:
    """Share out by length the customers that a pipe counts beyond those that are listed."""
    stretches = network.stretches
    listed = np.bincount(stretches.link, listed_on_stretches)
    unlisted = np.maximum(network.links[total].to_numpy(float, na_value=0) - listed, 0)
    shares: FloatArray = unlisted[stretches.link]
    lengths_m = stretches.length_m
    for link in np.flatnonzero((stretches.first != stretches.last) & (unlisted > 0)).tolist():
        rows = slice(stretches.first[link], stretches.last[link] + 1)
        shares[rows] = apportioned(int(unlisted[link]), lengths_m[rows].tolist())
    return shares
