"""What the engine must know about a network besides its INP text, as arrays."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.hydraulics.options import Delivery
from cutset_loaders.model import Model
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, PUMP, TANK, VALVE_LINK

_SHUT_OFF_OVER_DESIGN_HEAD = 1.33334
"""EPANET's head at no flow for a pump curve of one point."""


class Tanks(NamedTuple):
    """The tanks whose level moves, with their levels in m."""

    rows: IntArray
    initial_m: FloatArray
    lowest_m: FloatArray
    highest_m: FloatArray
    can_overflow: BoolArray


@dataclass(frozen=True)
class Layout:
    """Nodes and links are numbered by the rows of the network's tables."""

    model: Model
    delivery: Delivery
    base_demands_lps: list[list[float]]
    required_m: FloatArray
    """The pressure at which each of the network's own nodes gets all its demand."""
    ends: IntArray
    has_head: BoolArray
    has_emitter: BoolArray
    is_closed: BoolArray
    """The links that nothing ever opens."""
    tanks: Tanks
    pumps: IntArray
    shut_off_head_m: FloatArray
    """Each pump's head at no flow and full speed. It is infinite for a constant-power pump."""
    power_kw: FloatArray
    """Each pump's constant power, or NaN if it has a curve."""
    check_valves: IntArray
    regulators: IntArray
    """The valve links that follow a setting, when they have one."""
    reducers: IntArray
    """The pressure reducing valves."""

    @classmethod
    def of(cls, network: WaterNetwork, delivery: Delivery) -> Self:
        """Return the layout of a network that `for_epanet` has prepared."""
        nodes = network.nodes
        links = network.links
        pumps = np.flatnonzero(network.links_of(PUMP))
        # EPANET takes a tank with no area for a reservoir.
        tank_rows = np.flatnonzero(network.nodes_of(TANK) & ((nodes["diameter_m"] > 0) | nodes["volume_curve"].notna()))
        tanks = nodes.iloc[tank_rows]
        has_emitter = (nodes["emitter_coefficient"] > 0).to_numpy(bool, copy=True)
        has_emitter[network.ends[(links["leak_area"] > 0).to_numpy(bool)]] = True
        return cls(
            model=network.model,
            delivery=delivery,
            base_demands_lps=nodes["base_demands_lps"].tolist(),
            required_m=delivery.required_at(network),
            ends=network.ends,
            has_head=~network.nodes_of(JUNCTION),
            has_emitter=has_emitter,
            is_closed=network.permanently_closed,
            tanks=Tanks(
                rows=tank_rows,
                initial_m=tanks["initial_level_m"].to_numpy(float),
                lowest_m=tanks["min_level_m"].to_numpy(float),
                highest_m=tanks["max_level_m"].to_numpy(float),
                can_overflow=tanks["can_overflow"].to_numpy(bool),
            ),
            pumps=pumps,
            shut_off_head_m=np.array([_shut_off_head_m(network.model, curve) for curve in links["curve"].iloc[pumps]]),
            power_kw=np.array([network.constant_power_kw.get(pump, np.nan) for pump in links["id"].iloc[pumps]]),
            check_valves=np.flatnonzero(links["has_check_valve"].to_numpy(bool) & ~network.permanently_closed),
            regulators=np.flatnonzero(network.links_of(VALVE_LINK) & (links["valve_type"] != "GPV")),
            reducers=np.flatnonzero(links["valve_type"] == "PRV"),
        )

    def extended(self, node_count: int, ends: IntArray, closed: list[int], check_valves: list[int]) -> Self:
        """Return the layout with more junctions, which all leak, and with more links, some closed or one-way."""
        new_nodes = (0, node_count - len(self.has_head))
        is_closed = np.pad(self.is_closed, (0, len(ends) - len(self.ends)))
        is_closed[closed] = True
        return replace(
            self,
            ends=ends,
            has_head=np.pad(self.has_head, new_nodes),
            has_emitter=np.pad(self.has_emitter, new_nodes, constant_values=True),
            is_closed=is_closed,
            check_valves=np.append(self.check_valves, check_valves).astype(np.int64),
        )


def _shut_off_head_m(model: Model, curve: object) -> float:
    if not isinstance(curve, str):
        return np.inf
    heads_m = model.curves[curve].y
    return heads_m[0] * _SHUT_OFF_OVER_DESIGN_HEAD if len(heads_m) == 1 else max(heads_m)
