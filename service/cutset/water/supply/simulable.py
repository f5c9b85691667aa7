"""Says what a network lacks before EPANET is asked."""

import numpy as np
import pandas as pd

from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics.options import DAY_S
from cutset_loaders.errors import some
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, PIPE, PUMP, RESERVOIR, TANK


def check_simulable(network: WaterNetwork) -> None:
    """Raise an error that lists everything that the network lacks for a hydraulic simulation."""
    nodes = network.nodes
    links = network.links
    missing = []

    def need(what: str, ids: "pd.Series[str]") -> None:
        if len(ids):
            missing.append(f"{what} {some(ids.tolist())}")

    if not network.nodes_of(RESERVOIR, TANK).any():
        missing.append("a reservoir or tank to set the head")
    if not network.nodes_of(JUNCTION).any():
        missing.append("a junction")
    for column in ("length_m", "diameter_mm", "roughness"):
        need(f"a {column} above 0 for pipes", links["id"][network.links_of(PIPE) & ~(links[column] > 0)])
    need("an elevation_m for nodes", nodes["id"][nodes["elevation_m"].isna()])
    need("levels for tanks", nodes["id"][network.nodes_of(TANK) & nodes["max_level_m"].isna()])
    has_no_drive = links["curve"].isna() & links["power_kw"].isna()
    need("a curve or a power for pumps", links["id"][network.links_of(PUMP) & has_no_drive])
    is_linked = np.bincount(network.ends.ravel(), minlength=len(nodes)) > 0
    need("a link to junctions", nodes["id"][~is_linked & network.nodes_of(JUNCTION)])
    if missing:
        raise UnsuitableNetworkError(f"the network cannot be simulated; it needs {'; '.join(missing)}")


def usual_duration_s(network: WaterNetwork) -> int:
    """Return the model's own duration, or a day for a model that is saved as a snapshot."""
    return network.model.times.duration_s or DAY_S
