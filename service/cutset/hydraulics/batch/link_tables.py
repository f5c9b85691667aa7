"""Sorts a network's links into the solver's pipes and devices. Their nodes are still the network's own rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cutset.arrays import BoolArray, IntArray
from cutset.hydraulics.batch.coefficients import curve_pump, minor_resistance, pipe_rows, power_pump
from cutset.hydraulics.batch.devices import HIGHEST_POWER_LIFT_M
from cutset.hydraulics.batch.rows import Rows, rows_from
from cutset.hydraulics.batch.series import Series
from cutset.hydraulics.batch.tables import (
    ACTIVE,
    CLOSED,
    FCV,
    GATE,
    NONE,
    OPEN,
    PRV,
    PSV,
    TABLE_PUMP,
    THROTTLE,
    Device,
    Pipe,
)
from cutset_loaders.columns import records
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE, PUMP

COMMANDS = {"closed": CLOSED, "open": OPEN, "active": ACTIVE}
VALVE_KINDS = {"TCV": THROTTLE, "PRV": PRV, "PSV": PSV, "FCV": FCV}
_ANY_DIAMETER_MM = 100.0
"""For a pump that is shut for good, and so is kept as a closed pipe."""


@dataclass(frozen=True)
class Links:
    pipes: Rows[Pipe]
    pipe_links: IntArray
    """The network's link of each pipe."""
    devices: Rows[Device]
    """Their `link` is still the network's. The first device of a link is the one that controls act on."""
    gate_sites: IntArray
    """Each gate adds a node, after the network's own. These are the nodes that they stand at."""


def is_device(network: WaterNetwork) -> BoolArray:
    """Return the links that are pumps, or valves whose loss does not depend on their flow alone."""
    links = network.links
    regulates = (links["status"] == "active") & (links["valve_type"] != "TCV")
    is_controlled = links["id"].isin(network.model.controlled_links())
    is_special: BoolArray = (regulates | is_controlled | (links["valve_type"] == "GPV")).to_numpy(bool)
    return (network.links_of(PUMP) | (is_special & ~network.links_of(PIPE))) & ~network.permanently_closed


def sorted_links(network: WaterNetwork, series: Series, tank_of_node: IntArray) -> Links:
    """Return the pipes and devices. `tank_of_node` has each tank's row among the sources, and NONE elsewhere."""
    links = network.links
    ends = network.ends.copy()
    is_own_device = is_device(network)
    own_links = np.flatnonzero(is_own_device)
    devices = []
    for link, row in zip(own_links.tolist(), records(links.iloc[own_links]), strict=True):
        law = _pump(network, row, series) if row["kind"] == PUMP else _valve(row)
        devices.append(law | _between(link, *ends[link], *tank_of_node[ends[link]]))

    # A gate stands between its pipe and one of the pipe's nodes.
    has_check_valve = (links["has_check_valve"] & (links["status"] == "open")).to_numpy(bool)
    starts_closed = (links["status"] == "closed").to_numpy(bool)
    has_status = has_check_valve | links["id"].isin(network.model.controlled_links()).to_numpy(bool)
    may_have_gate = ~is_own_device & ~network.permanently_closed
    sites: list[int] = []
    for link in np.flatnonzero(may_have_gate & (has_status | (tank_of_node[network.start] != NONE))).tolist():
        site = ends[link, 0]
        ends[link, 0] = len(network.nodes) + len(sites)
        sites.append(site)
        gate = {"kind": GATE, "command": CLOSED if starts_closed[link] else OPEN, "is_one_way": has_check_valve[link]}
        devices.append(gate | _between(link, site, ends[link, 0], tank_of_node[site], NONE))
    for link in np.flatnonzero(may_have_gate & (tank_of_node[network.end] != NONE)).tolist():
        site = ends[link, 1]
        ends[link, 1] = len(network.nodes) + len(sites)
        sites.append(site)
        devices.append({"kind": GATE, "command": OPEN} | _between(link, ends[link, 1], site, NONE, tank_of_node[site]))

    pipe_links = np.flatnonzero(~is_own_device)
    pipes = _pipes(network, pipe_links)
    pipes["start"] = ends[pipe_links, 0]
    pipes["end"] = ends[pipe_links, 1]
    table = rows_from(Device, [{"speed_pattern": NONE} | device for device in devices])
    return Links(pipes, pipe_links, table, np.array(sites, dtype=np.int64))


def _between(link: int, start: int, end: int, start_tank: int, end_tank: int) -> dict[str, Any]:
    return {"link": link, "start": start, "end": end, "start_tank": start_tank, "end_tank": end_tank}


def _pipes(network: WaterNetwork, chosen: IntArray) -> Rows[Pipe]:
    links = network.links
    is_pipe = network.links_of(PIPE)
    throttles = ((links["valve_type"] == "TCV") & (links["status"] == "active")).to_numpy(bool)
    loss_coefficient = np.where(throttles, links["setting"].to_numpy(float), links["minor_loss"].to_numpy(float))
    return pipe_rows(
        network.model,
        length_m=np.where(is_pipe, links["length_m"].to_numpy(float), 0.0)[chosen],
        diameter_mm=links["diameter_mm"].to_numpy(float, na_value=_ANY_DIAMETER_MM)[chosen],
        roughness=np.where(is_pipe, links["roughness"].to_numpy(float), 1.0)[chosen],
        loss_coefficient=np.nan_to_num(loss_coefficient)[chosen],
    )


def _pump(network: WaterNetwork, row: dict[str, Any], series: Series) -> dict[str, Any]:
    if row["curve"]:
        curve = network.model.curves[row["curve"]]
        pump: dict[str, Any] = curve_pump(curve)._asdict()
        if pump["kind"] == TABLE_PUMP:
            pump |= series.curve(curve.x, curve.y)
    else:
        pump = power_pump(row["power_kw"], HIGHEST_POWER_LIFT_M)._asdict()
    if row["speed_pattern"]:
        pump["speed_pattern"] = series.pattern(row["speed_pattern"])
    speed = 0.0 if row["status"] == "closed" else row["speed"]
    return pump | {"is_one_way": True, "command": OPEN if speed > 0 else CLOSED, "setting": speed}


def _valve(row: dict[str, Any]) -> dict[str, Any]:
    per_loss_coefficient = float(minor_resistance(np.array(row["diameter_mm"])))
    return {
        "kind": VALVE_KINDS[row["valve_type"]],
        "command": COMMANDS[row["status"]],
        "setting": row["setting"] if row["status"] == "active" else 0.0,
        "per_loss_coefficient": per_loss_coefficient,
        "minor_resistance": per_loss_coefficient * (row["minor_loss"] or 0.0),
    }
