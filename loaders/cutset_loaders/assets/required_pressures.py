"""The pressures that single junctions need, from a table of customers or of nodes."""

from dataclasses import replace

import numpy as np

from cutset_loaders.assets.attributes import pipe_rows
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import JUNCTION
from cutset_loaders.tables import units
from cutset_loaders.tables.reader import Table

_FIELD = "required_pressure_m"
_HIGHEST_M = 1000.0


def with_required_pressures(network: WaterNetwork, table: Table, report: Report) -> WaterNetwork:
    """Return the network with the table's required pressures on its junctions.

    A junction takes the highest that any row asks of it, and a row on a pipe asks it of both ends.
    """
    if _FIELD not in table.fields:
        return network
    node_rows = {name: at for at, name in enumerate(network.nodes["id"].tolist())}
    link_rows = pipe_rows(network) if "link" in table.fields else {}
    required_m = network.nodes[_FIELD].to_numpy(float, copy=True)
    has_bare_numbers = False
    for row in table.rows:
        quantity = row.quantity(_FIELD)
        pressure_m = row.measure(_FIELD, units.METRES_OF_WATER)
        # Exports write 0 for a value that was never filled in.
        if quantity is None or not pressure_m:
            continue
        if pressure_m > _HIGHEST_M:
            raise row.error(f"{_FIELD} must be at most {_HIGHEST_M:g} m, not {row.text(_FIELD)}")
        has_bare_numbers |= not (quantity.unit or row.unit(_FIELD))
        if row.text("node") in node_rows:
            nodes = np.array([node_rows[row.text("node")]])
        else:
            nodes = network.ends[link_rows.get(row.text("link"), [])].ravel()
        required_m[nodes] = np.fmax(required_m[nodes], pressure_m)
    if has_bare_numbers:
        report.add(Topic.ASSUMED, "required pressures without a unit are in m; a heading may name psi, bar or kPa")
    required_m[~network.nodes_of(JUNCTION)] = np.nan
    return replace(network, nodes=network.nodes.assign(required_pressure_m=required_m))
