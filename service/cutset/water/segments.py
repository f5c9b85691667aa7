"""Segments, and what closing each one cuts off (Li 2008, sections 3.1 and 3.2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cutset.errors import UnsuitableNetworkError
from cutset.graphs.cut_offs import cut_off_sums
from cutset.graphs.reach import Reach, components
from cutset_loaders.network import BoolArray, FloatArray, IntArray, WaterNetwork
from cutset_loaders.schema import PIPE, RESERVOIR, TANK

PROPERTIES_READ = (
    "kind",
    "demand_lps",
    "customers",
    "critical_customers",
    "length_m",
    "diameter_mm",
    "normally_closed",
    "broken",
)


def source_nodes(network: WaterNetwork, *, tanks_are_sources: bool = True) -> BoolArray:
    stores = network.nodes_of(RESERVOIR, TANK) if tanks_are_sources else network.nodes_of(RESERVOIR)
    return stores | (network.nodes["demand_lps"] < 0).to_numpy(bool)


@dataclass(frozen=True)
class Segmentation:
    network: WaterNetwork
    of_node: IntArray
    of_link: IntArray
    """-1 for a link that is itself a valve."""

    @classmethod
    def numbered(cls, network: WaterNetwork, node_part: IntArray, link_part: IntArray) -> "Segmentation":
        """Numbers the parts by their first member in order of id, whatever the order of the rows."""
        in_order = np.concatenate(
            [
                part[np.argsort(table["id"].to_numpy())]
                for table, part in ((network.nodes, node_part), (network.links, link_part))
            ]
        )
        parts = pd.Index(pd.unique(in_order[in_order >= 0]))
        return cls(network, *(parts.get_indexer(pd.Index(p)).astype(np.int64) for p in (node_part, link_part)))

    @classmethod
    def stored(cls, network: WaterNetwork) -> "Segmentation":
        """The segments that the tables' `segment` columns name."""
        of_node, of_link = (
            np.array([int(name[1:]) - 1 if name else -1 for name in table["segment"]], dtype=np.int64)
            for table in (network.nodes, network.links)
        )
        is_valve = np.zeros(len(of_link), dtype=bool)
        is_valve[network.valve_link[network.valve_node < 0]] = True
        if (of_node < 0).any() or ((of_link < 0) != is_valve).any():
            raise UnsuitableNetworkError("the graph was edited after its segments were found; run `segments`")
        return cls(network, of_node, of_link)

    @cached_property
    def count(self) -> int:
        return int(max(self.of_node.max(), self.of_link.max())) + 1

    @cached_property
    def ids(self) -> np.ndarray:
        return np.array([f"S{number + 1}" for number in range(self.count)], dtype=object)

    @cached_property
    def sides(self) -> IntArray:
        """The two segments of each valve."""
        network = self.network
        link, node = network.valve_link, network.valve_node
        near = np.where(node < 0, self.of_node[network.start[link]], self.of_link[link])
        return np.column_stack([near, self.of_node[np.where(node < 0, network.end[link], node)]])

    @cached_property
    def joins(self) -> BoolArray:
        """The valves through which water passes from one segment to another."""
        different: BoolArray = self.sides[:, 0] != self.sides[:, 1]
        return different & ~self.network.valves["normally_closed"].to_numpy(np.bool_)

    def members(self) -> pd.DataFrame:
        parts = (("node", self.network.nodes, self.of_node), ("link", self.network.links, self.of_link))
        return pd.concat(
            pd.DataFrame({"kind": kind, "id": assets["id"][of >= 0], "segment": self.ids[of[of >= 0]]})
            for kind, assets, of in parts
        )

    def units(self) -> IntArray:
        """A label shared by the segments that broken open valves tie into one shut-off."""
        ties = self.sides[self.joins & self.network.valves["broken"].to_numpy(bool)]
        return components(self.count, ties[:, 0], ties[:, 1])

    def shutoffs(self) -> list[frozenset[int]]:
        """For each segment, what must be closed to work on it: itself, and all behind its broken valves."""
        unit = self.units()
        members = {label: frozenset(map(int, rows)) for label, rows in pd.Series(unit).groupby(unit).indices.items()}
        return [members[label] for label in unit]

    def over_nodes(self, values: FloatArray | BoolArray) -> FloatArray:
        return np.bincount(self.of_node, np.nan_to_num(values), self.count).astype(float)

    def over_links(self, values: FloatArray | BoolArray) -> FloatArray:
        inside = self.of_link >= 0
        return np.bincount(self.of_link[inside], np.nan_to_num(values[inside]), self.count).astype(float)

    def links_in(self, segments: BoolArray) -> BoolArray:
        return np.append(segments, False)[self.of_link]

    @cached_property
    def demand_lps(self) -> FloatArray:
        return self.over_nodes(self.network.demand_lps)

    @cached_property
    def customers(self) -> FloatArray:
        """NaN throughout where the network has no customer data."""
        return self._counted("customers")

    @cached_property
    def critical_customers(self) -> FloatArray:
        return self._counted("critical_customers")

    def _counted(self, name: str) -> FloatArray:
        network = self.network
        at_nodes, on_pipes = (table[name].to_numpy(float, na_value=np.nan) for table in (network.nodes, network.links))
        if np.isnan(at_nodes).all() and np.isnan(on_pipes).all():
            return np.full(self.count, np.nan)
        return self.over_nodes(at_nodes) + self.over_links(on_pipes)

    @cached_property
    def length_m(self) -> FloatArray:
        return self.over_links(self.network.links["length_m"].to_numpy(float))

    @cached_property
    def volume_m3(self) -> FloatArray:
        links = self.network.links
        return self.over_links((np.pi / 4 * (links["diameter_mm"] / 1000) ** 2 * links["length_m"]).to_numpy(float))

    def has_source(self, *, tanks_are_sources: bool = True) -> BoolArray:
        return self.over_nodes(source_nodes(self.network, tanks_are_sources=tanks_are_sources)) > 0

    def supply(self, *, tanks_are_sources: bool = True) -> Reach:
        """The segment graph, searched from the sources."""
        return Reach(self.count, self.sides[self.joins], self.has_source(tanks_are_sources=tanks_are_sources))


def segment_table(segments: Segmentation, *, tanks_are_sources: bool = True) -> pd.DataFrame:
    """Each segment's contents, and the unintended isolation when it alone is closed."""
    network = segments.network
    supply = segments.supply(tanks_are_sources=tanks_are_sources)
    supplied = supply.reached()
    own = np.column_stack(
        [
            np.ones(segments.count),
            segments.demand_lps,
            segments.customers,
            segments.critical_customers,
            segments.length_m,
        ]
    )
    cut = np.where(np.isnan(own), np.nan, cut_off_sums(supply, np.nan_to_num(own)))
    cut_segments, cut_demand_lps, cut_customers, _, _ = cut.T
    # With no source at all, what a segment holds is all that can be said of it.
    _, _, lost_customers, lost_critical, lost_length_m = ((supplied | ~supplied.any())[:, None] * own + cut).T
    return pd.DataFrame(
        {
            "segment": segments.ids,
            "lost_demand_lps": supplied * segments.demand_lps + cut_demand_lps,
            "demand_lps": segments.demand_lps,
            "unintended_demand_lps": cut_demand_lps,
            "unintended_segments": cut_segments.astype(int),
            "customers": pd.Series(segments.customers).astype("Int64"),
            "unintended_customers": pd.Series(cut_customers).astype("Int64"),
            "valve_count": np.bincount(segments.sides[segments.joins].ravel(), minlength=segments.count),
            "pipe_count": segments.over_links(network.links_of(PIPE)).astype(int),
            "node_count": np.bincount(segments.of_node, minlength=segments.count),
            "length_m": segments.length_m,
            "lost_customers": pd.Series(lost_customers).astype("Int64"),
            "lost_critical_customers": pd.Series(lost_critical).astype("Int64"),
            "lost_length_m": lost_length_m,
            "volume_m3": segments.volume_m3,
            "has_source": segments.has_source(tanks_are_sources=tanks_are_sources),
            "is_supplied": supplied,
        }
    )


def islands(segments: Segmentation) -> list[BoolArray]:
    """The connected groups of segments that no source reaches, most demand first."""
    group, dry = island_labels(segments)
    return [group == label for label in dry]


def island_labels(segments: Segmentation) -> tuple[IntArray, IntArray]:
    """Each segment's connected group, and the groups that no source reaches: most demand, then length, first."""
    edges = segments.sides[segments.joins]
    group = components(segments.count, edges[:, 0], edges[:, 1])
    dry = np.unique(group[~segments.supply().reached()])
    sizes = [-np.bincount(group, values)[dry] for values in (segments.length_m, segments.demand_lps)]
    return group, dry[np.lexsort(sizes)]
