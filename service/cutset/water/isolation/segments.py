"""Segments: the smallest parts that valves can isolate (Li 2008, section 3.1)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cutset.arrays import BoolArray, IntArray
from cutset.errors import UnsuitableNetworkError
from cutset.graphs.reach import Reach, components
from cutset.water.isolation.elements import joints, valve_joints, valve_stretches
from cutset.water.isolation.partition import Partition
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import RESERVOIR, TANK

PROPERTIES_READ = (
    "kind",
    "demand_lps",
    "customers",
    "critical_customers",
    "count",
    "critical_count",
    "length_m",
    "along_m",
    "diameter_mm",
    "normally_closed",
    "broken",
    "may_not_isolate",
)


def source_nodes(network: WaterNetwork, *, tanks_are_sources: bool = True) -> BoolArray:
    """Return the reservoirs, the junctions with a net inflow and, if they count, the tanks."""
    stores = network.nodes_of(RESERVOIR, TANK) if tanks_are_sources else network.nodes_of(RESERVOIR)
    return stores | (network.nodes["demand_lps"] < 0).to_numpy(bool)


@dataclass(frozen=True)
class Segmentation(Partition):
    """The parts that stay connected once every valve is cut."""

    @classmethod
    def numbered(cls, network: WaterNetwork, node_part: IntArray, stretch_part: IntArray) -> "Segmentation":
        """Number the parts by their first member in order of id, whatever the order of the rows."""
        by_node = node_part[np.argsort(network.nodes["id"].to_numpy())]
        nodeless = np.flatnonzero((stretch_part >= 0) & ~np.isin(stretch_part, node_part))
        parts = pd.Index(pd.unique(np.concatenate([by_node, stretch_part[_in_order_of_id(network, nodeless)]])))
        of_node = parts.get_indexer(pd.Index(node_part)).astype(np.int64)
        return cls(network, of_node, parts.get_indexer(pd.Index(stretch_part)).astype(np.int64))

    @classmethod
    def of_nodes(cls, network: WaterNetwork, node_part: IntArray) -> "Segmentation":
        """Return the segments, given a label that the nodes of each share."""
        return cls.numbered(network, node_part, _stretch_parts(network, node_part))

    @classmethod
    def found(cls, network: WaterNetwork) -> "Segmentation":
        """Return the segments of tables that are not stored, without the database."""
        is_whole = np.bincount(network.valve_link, minlength=len(network.links)) == 0
        return cls.of_nodes(network, components(len(network.nodes), *network.ends[is_whole].T))

    @classmethod
    def stored(cls, network: WaterNetwork) -> "Segmentation":
        """Return the segments that the tables' `segment` columns name."""
        of_node, of_link = (
            np.array([int(name[1:]) - 1 if name else -1 for name in table["segment"]], dtype=np.int64)
            for table in (network.nodes, network.links)
        )
        found = cls(network, of_node, _stretch_parts(network, of_node))
        if (of_node < 0).any() or not np.array_equal(found.of_link, of_link):
            raise UnsuitableNetworkError("the graph was edited after its segments were found; run `segments`")
        return found

    @cached_property
    def ids(self) -> np.ndarray:
        """Return each segment's id."""
        return np.array([f"S{number + 1}" for number in range(self.count)], dtype=object)

    def segment_ids(self, parts: BoolArray) -> list[str]:
        """Return the ids of the segments that a mask picks."""
        return list(self.ids[parts])

    @cached_property
    def sides(self) -> IntArray:
        """The two segments of each valve: first that on the side of its link, then that on the side of its node."""
        network = self.network
        of_vertex = np.concatenate([self.of_node, self.of_stretch])
        of_vertex[len(self.of_node) + valve_stretches(network)] = self.of_node[
            network.start[network.valve_link[network.valve_node < 0]]
        ]
        along_link = of_vertex[joints(network)[valve_joints(network)]]
        is_at_start = network.valve_node == network.start[network.valve_link]
        return np.where(is_at_start[:, None], along_link[:, ::-1], along_link)

    @cached_property
    def joins(self) -> BoolArray:
        """The open valves between two different segments."""
        different: BoolArray = self.sides[:, 0] != self.sides[:, 1]
        return different & ~self.network.valves["normally_closed"].to_numpy(np.bool_)

    def members(self) -> pd.DataFrame:
        """Return a row for each node and each stretch. Only a part of a link has distances."""
        network = self.network
        stretches = network.stretches
        nodes = pd.DataFrame({"kind": "node", "id": network.nodes["id"], "segment": self.ids[self.of_node]})
        links = pd.DataFrame(
            {
                "kind": "link",
                "id": network.links["id"].to_numpy()[stretches.link],
                "segment": self.ids[self.of_stretch],
                "from_m": np.where(stretches.is_part, stretches.from_m, np.nan),
                "to_m": np.where(stretches.is_part, stretches.to_m, np.nan),
            }
        )
        return pd.concat([nodes, links[self.of_stretch >= 0]])

    def units(self) -> IntArray:
        """Return a label that the segments share which open valves that do not hold tie together."""
        ties = self.sides[self.joins & ~self.network.valve_holds]
        return components(self.count, ties[:, 0], ties[:, 1])

    def has_source(self, *, tanks_are_sources: bool = True) -> BoolArray:
        """Return which segments hold a source."""
        return self.over_nodes(source_nodes(self.network, tanks_are_sources=tanks_are_sources)) > 0

    def supply(self, *, tanks_are_sources: bool = True) -> Reach:
        """Return the graph of the segments, with every link two-way. `Supply` says what water can really reach."""
        return Reach(self.count, self.sides[self.joins], self.has_source(tanks_are_sources=tanks_are_sources))


def _in_order_of_id(network: WaterNetwork, stretches: IntArray) -> IntArray:
    ids = network.links["id"].to_numpy()[network.stretches.link[stretches]]
    return stretches[np.argsort(ids, kind="stable")]


def _stretch_parts(network: WaterNetwork, node_part: IntArray) -> IntArray:
    """A stretch is in the part of a node that it touches without a valve. Any other is a part of its own."""
    stretches = network.stretches
    is_valved = np.zeros(2 * len(network.links) + len(network.valves), dtype=bool)
    is_valved[valve_joints(network)] = True
    at_start, at_end = is_valved[: 2 * len(network.links)].reshape(-1, 2).T
    part = np.full(len(stretches), -1)
    part[stretches.last[~at_end]] = node_part[network.end[~at_end]]
    part[stretches.first[~at_start]] = node_part[network.start[~at_start]]
    alone = _in_order_of_id(network, np.flatnonzero(part < 0))
    part[alone] = node_part.max() + 1 + np.arange(len(alone))
    part[valve_stretches(network)] = -1
    return part
