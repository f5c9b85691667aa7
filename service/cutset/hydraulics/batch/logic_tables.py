"""The solver's table of a network's controls."""

from typing import Any

import numpy as np

from cutset.arrays import IntArray
from cutset.hydraulics.batch.link_tables import COMMANDS
from cutset.hydraulics.batch.node_tables import tank_volume_l
from cutset.hydraulics.batch.rows import Rows, rows_from
from cutset.hydraulics.batch.tables import (
    ACTIVE,
    AT_CLOCK_TIME,
    AT_TIME,
    CLOSED,
    CURVE_PUMP,
    GATE,
    NONE,
    OPEN,
    PRESSURE_ABOVE,
    PRESSURE_BELOW,
    TANK_ABOVE,
    TANK_BELOW,
    Control,
    Device,
)
from cutset_loaders.columns import records
from cutset_loaders.model import Action
from cutset_loaders.network import WaterNetwork, positions


def control_rows(
    network: WaterNetwork, devices: Rows[Device], tank_of_node: IntArray, position: IntArray, datum_m: float
) -> Rows[Control]:
    """Return the controls that can act. `position` has the solver's number for each node."""
    controls = [control for control in network.model.controls if control.enabled]
    if not controls:
        return rows_from(Control, [])
    links = positions([control.action.link for control in controls], network.links["id"]).tolist()
    nodes = positions([control.node or "" for control in controls], network.nodes["id"]).tolist()
    node_rows = dict(zip(sorted(set(nodes)), records(network.nodes.iloc[sorted(set(nodes))]), strict=True))
    with_devices, first_devices = np.unique(devices["link"], return_index=True)
    device_of = dict(zip(with_devices.tolist(), first_devices.tolist(), strict=True))

    found = []
    for control, link, node in zip(controls, links, nodes, strict=True):
        if link not in device_of:  # The link is shut for good.
            continue
        is_below = control.trigger == "below"
        if control.node is None:
            trigger = AT_TIME if control.trigger == "time" else AT_CLOCK_TIME
            when = {"trigger": trigger, "threshold": round(control.value)}
        elif tank_of_node[node] != NONE:
            trigger = TANK_BELOW if is_below else TANK_ABOVE
            volume_l = tank_volume_l(network, node_rows[node], control.value)
            when = {"trigger": trigger, "place": tank_of_node[node], "threshold": volume_l}  # type: ignore[dict-item]
        else:
            trigger = PRESSURE_BELOW if is_below else PRESSURE_ABOVE
            head_m = node_rows[node]["elevation_m"] + control.value - datum_m
            when = {"trigger": trigger, "place": position[node], "threshold": head_m}
        device = device_of[link]
        found.append(when | {"device": device} | _effect(control.action, int(devices["kind"][device])))
    return rows_from(Control, found)


def _effect(action: Action, kind: int) -> dict[str, Any]:
    """A pump's setting is its speed, so opening it sets that to 1. A pipe has no setting."""
    is_pump = kind >= CURVE_PUMP
    if action.setting is None:
        command = COMMANDS[str(action.status)]
        return {"command": command, "setting": 1.0 if is_pump and command == OPEN else 0.0}
    if is_pump or kind == GATE:
        return {"command": OPEN if action.setting > 0 else CLOSED, "setting": action.setting if is_pump else 0.0}
    return {"command": ACTIVE, "setting": action.setting}
