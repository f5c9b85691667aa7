"""A water network as tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from cutset_loaders.arrays import BoolArray, FloatArray, IntArray
from cutset_loaders.columns import frame
from cutset_loaders.model import Model
from cutset_loaders.schema import CUSTOMER_COLUMNS, HYDRANT_COLUMNS, JUNCTION, PUMP
from cutset_loaders.stretches import Stretches


def positions(ids: "pd.Series[str] | list[str]", among: "pd.Series[str]") -> IntArray:
    """The row of each id, or -1."""
    return pd.Index(among, dtype=object).get_indexer(pd.Index(ids, dtype=object)).astype(np.int64)


def apportioned(total: int, weights: Sequence[float]) -> list[int]:
    """Whole shares that add up to the total."""
    sizes = np.array(weights, dtype=float) + 1e-9
    return list(np.diff(np.round(total * np.cumsum(sizes) / sizes.sum()), prepend=0).astype(int).tolist())


def line_vertices(nodes: pd.DataFrame, links: pd.DataFrame, ends: IntArray) -> tuple[FloatArray, IntArray]:
    """Every link's points from start to end, each with the link's row. NaN at a node without coordinates."""
    counts = np.array([2 + len(xs or ()) for xs in links["vertices_x"]], dtype=np.int64)
    last = np.cumsum(counts) - 1
    points = np.empty((counts.sum(), 2))
    is_bend = np.ones(counts.sum(), dtype=bool)
    for rows, end in ((last - counts + 1, 0), (last, 1)):
        points[rows] = nodes[["x", "y"]].to_numpy(float)[ends[:, end]]
        is_bend[rows] = False
    for axis, name in enumerate(("vertices_x", "vertices_y")):
        points[is_bend, axis] = [value for values in links[name] for value in values or ()]
    return points, np.repeat(np.arange(len(links)), counts)


@dataclass(frozen=True)
class NodesAndLinks:
    """What water and road networks have in common."""

    nodes: pd.DataFrame
    links: pd.DataFrame

    @cached_property
    def start(self) -> IntArray:
        """Row of each link's start node."""
        return positions(self.links["from_node"], self.nodes["id"])

    @cached_property
    def end(self) -> IntArray:
        return positions(self.links["to_node"], self.nodes["id"])

    @cached_property
    def ends(self) -> IntArray:
        return np.column_stack([self.start, self.end])

    def vertices(self) -> tuple[FloatArray, IntArray]:
        return line_vertices(self.nodes, self.links, self.ends)


@dataclass(frozen=True)
class WaterNetwork(NodesAndLinks):
    """Tables with the columns of `cutset_loaders.schema`. Treat them as read-only."""

    valves: pd.DataFrame
    model: Model
    crs: str | None = None
    customers: pd.DataFrame = field(default_factory=lambda: frame([], CUSTOMER_COLUMNS))
    """Those that are known one by one. The counts on the pipes and nodes include them."""
    hydrants: pd.DataFrame = field(default_factory=lambda: frame([], HYDRANT_COLUMNS))

    @cached_property
    def valve_link(self) -> IntArray:
        """Row of each valve's link."""
        return positions(self.valves["link"], self.links["id"])

    @cached_property
    def valve_node(self) -> IntArray:
        """Row of each valve's node; -1 where the link itself is the valve."""
        return positions(self.valves["node"], self.nodes["id"])

    @cached_property
    def valve_holds(self) -> BoolArray:
        """The valves that a shut-off may rely on: those that are neither broken nor of an unknown type."""
        return ~(self.valves["broken"] | self.valves["may_not_isolate"]).to_numpy(np.bool_)

    @cached_property
    def stretches(self) -> Stretches:
        """The links, divided wherever a valve stands between their ends."""
        lengths_m = self.links["length_m"].fillna(0).to_numpy(np.float64)
        return Stretches.between(lengths_m, self.valve_link, self.valves["along_m"].to_numpy(np.float64))

    @cached_property
    def demand_lps(self) -> FloatArray:
        """Mean consumption at each node; an inflow counts as none."""
        return self.nodes["demand_lps"].fillna(0).clip(lower=0).to_numpy(np.float64)

    @cached_property
    def permanently_closed(self) -> BoolArray:
        """Links that never carry water: shut by a valve, or closed with nothing to open them."""
        links = self.links
        left_closed = (links["status"] == "closed") & (links["kind"] != PUMP)
        closed = (left_closed & ~links["id"].isin(self.model.controlled_links())).to_numpy(bool, copy=True)
        closed[self.valve_link[self.valves["normally_closed"].to_numpy(bool)]] = True
        return closed

    @cached_property
    def constant_power_kw(self) -> dict[str, float]:
        """By the id of each pump that has no curve."""
        pumps = self.links[self.links["power_kw"].notna() & self.links["curve"].isna()]
        return dict(zip(pumps["id"], pumps["power_kw"], strict=True))

    @property
    def is_plain_list(self) -> bool:
        """Whether this is a list of pipes that says neither where they lie nor how they connect."""
        has_own_ends = len(self.links) > 1 and len(np.unique(self.ends)) == self.ends.size
        return has_own_ends and bool(self.nodes_of(JUNCTION).all() and self.nodes["x"].isna().all())

    def nodes_of(self, *kinds: str) -> BoolArray:
        return self._node_kinds.isin(kinds)

    def links_of(self, *kinds: str) -> BoolArray:
        return self._link_kinds.isin(kinds)

    @cached_property
    def _node_kinds(self) -> pd.Categorical:
        return pd.Categorical(self.nodes["kind"])

    @cached_property
    def _link_kinds(self) -> pd.Categorical:
        return pd.Categorical(self.links["kind"])
