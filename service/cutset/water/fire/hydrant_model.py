"""A snapshot of a network in which every hydrant is a junction."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.hydraulics.damaged import closed_positions
from cutset.hydraulics.options import Delivery
from cutset.hydraulics.restart import restart_at
from cutset.water.supply.demand import Demands, with_constant_demands
from cutset_loaders.columns import frame
from cutset_loaders.network import WaterNetwork, positions
from cutset_loaders.schema import JUNCTION, NODE_COLUMNS, PIPE, RESERVOIR

_TRACE_LPS = 1e-9
"""The demand of a junction that has none, so that a factor on it can add a fire's."""
_SHORTEST_PIECE_M = 0.1


@dataclass(frozen=True)
class HydrantModel:
    """The network's own nodes and links keep their rows. Each junction has one constant demand."""

    network: WaterNetwork
    delivery: Delivery
    """It gives every customer all their demand from the residual pressure on."""
    hydrant_node: IntArray
    is_customer: BoolArray
    demand_lps: FloatArray
    pieces: pd.DataFrame
    """For each link, the `link` of the whole network that it is part of, and its `from_m` and `to_m` along that."""
    lead_in_converged: bool

    @classmethod
    def of(cls, network: WaterNetwork, start_s: int, usual: Delivery, residual_m: float) -> Self:
        """Return the model of the state that the network has reached at a time, under its usual delivery."""
        restart = restart_at(network, start_s, usual, with_age=False)
        split, hydrant_node, pieces = _split_at_hydrants(restart.network)
        demand_lps = Demands(split).net_lps(0)
        demand_lps[demand_lps == 0] = _TRACE_LPS
        is_junction = split.nodes_of(JUNCTION)
        model = split.model.model_copy(update={"options": split.model.options | {"DEMAND MULTIPLIER": 1.0}})
        snapshot = replace(split, nodes=split.nodes.assign(required_pressure_m=np.nan), model=model)
        snapshot = with_constant_demands(snapshot, is_junction, demand_lps)
        is_customer = is_junction & (split.demand_lps > 0)
        return cls(snapshot, Delivery(0, residual_m), hydrant_node, is_customer, demand_lps, pieces, restart.converged)


def _split_at_hydrants(network: WaterNetwork) -> tuple[WaterNetwork, IntArray, pd.DataFrame]:
    """Return the network with a junction at each hydrant along a pipe, each hydrant's node, and the links' pieces."""
    hydrants = network.hydrants
    length_m = network.links["length_m"].to_numpy(float, na_value=0)
    link = positions(hydrants["link"], network.links["id"])
    node = np.where(link >= 0, network.start[link], positions(hydrants["node"], network.nodes["id"]))
    pieces = pd.DataFrame({"link": np.arange(len(length_m)), "from_m": 0.0, "to_m": length_m})
    on_pipe = np.flatnonzero((link >= 0) & network.links_of(PIPE)[link])
    if not len(on_pipe):
        return network, node, pieces

    link = link[on_pipe]
    # A hydrant whose place along its pipe is unknown stands in the middle.
    share = np.nan_to_num(hydrants["along_m"].to_numpy(float)[on_pipe] / length_m[link], nan=0.5)
    share = np.clip(share, 1e-6, 1 - 1e-6)
    places, place_of_hydrant = np.unique(np.column_stack([link, share]), axis=0, return_inverse=True)
    node[on_pipe] = len(network.nodes) + place_of_hydrant
    link = places[:, 0].astype(np.int64)
    share = places[:, 1]
    nodes = pd.concat([network.nodes, _junctions(network, link, share)], ignore_index=True)

    # A pipe keeps its row as its first piece, and each new junction starts a further one.
    new_node = len(network.nodes) + np.arange(len(link))
    is_last = np.append(link[1:] != link[:-1], True)
    is_first = np.roll(is_last, 1)
    parent = np.append(np.arange(len(length_m)), link)
    start = np.append(network.start, new_node)
    end = np.append(network.end, np.where(is_last, network.end[link], new_node + 1))
    end[link[is_first]] = new_node[is_first]
    from_share = np.append(np.zeros(len(length_m)), share)
    to_share = np.append(np.ones(len(length_m)), np.where(is_last, 1.0, np.roll(share, -1)))
    to_share[link[is_first]] = share[is_first]

    links = network.links.iloc[parent].reset_index(drop=True)
    is_new = np.arange(len(parent)) >= len(length_m)
    is_piece = np.isin(parent, link)
    links.loc[is_new, "id"] = nodes["id"].to_numpy()[new_node]
    links.loc[is_new, ["status", "has_check_valve", "minor_loss"]] = ("open", False, 0.0)
    from_m = from_share * length_m[parent]
    to_m = to_share * length_m[parent]
    links.loc[is_piece, "length_m"] = np.maximum(to_m - from_m, _SHORTEST_PIECE_M)[is_piece]
    links["from_node"] = nodes["id"].to_numpy()[start]
    links["to_node"] = nodes["id"].to_numpy()[end]
    for pipe, shares in closed_positions(network).items():
        if is_piece[pipe]:
            own = np.flatnonzero(parent == pipe)
            links.loc[own.tolist(), "status"] = "open"
            links.loc[own[np.searchsorted(to_share[own], shares)].tolist(), "status"] = "closed"
    # A valve still names its pipe's first piece, which it must not close unless it stands there.
    is_elsewhere = is_piece & (links["status"] != "closed").to_numpy(bool)
    valves = network.valves[~is_elsewhere[network.valve_link]].reset_index(drop=True)
    split = replace(network, nodes=nodes, links=links, valves=valves)
    return split, node, pd.DataFrame({"link": parent, "from_m": from_m, "to_m": to_m})


def _junctions(network: WaterNetwork, link: IntArray, share: FloatArray) -> pd.DataFrame:
    """Return a junction at each of these places, with the ground sloping evenly along the pipe."""
    ends = network.ends[link]
    ground_m = network.nodes["elevation_m"].to_numpy(float)[ends]
    # A reservoir's elevation is its water level, not the ground.
    at_one_reservoir = network.nodes_of(RESERVOIR)[ends].sum(axis=1, keepdims=True) == 1
    start_m, end_m = np.where(at_one_reservoir, ground_m.min(axis=1, keepdims=True), ground_m).T
    # No user's id holds a line break.
    ids = [f"\n{number}" for number in range(len(link))]
    elevation_m = start_m + share * (end_m - start_m)
    return frame([{"kind": JUNCTION}] * len(ids), NODE_COLUMNS).assign(id=ids, elevation_m=elevation_m)
