"""Says what a network lacks before EPANET is asked."""

import numpy as np

from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics.options import DAY_S
from cutset_loaders.errors import some
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, PIPE, PUMP, RESERVOIR, TANK


def check_simulable(network: WaterNetwork) -> None:
    missing = []
    if not network.nodes_of(RESERVOIR, TANK).any():
        missing.append("a reservoir or tank to set the head")
    if not network.nodes_of(JUNCTION).any():
        missing.append("a junction")
    for column in ("length_m", "diameter_mm", "roughness"):
        if bad := network.links["id"][network.links_of(PIPE) & ~(network.links[column] > 0)].tolist():
            missing.append(f"a {column} above 0 for pipes {some(bad)}")
    if bad := network.nodes["id"][network.nodes["elevation_m"].isna()].tolist():
        missing.append(f"an elevation_m for nodes {some(bad)}")
    if bad := network.nodes["id"][network.nodes_of(TANK) & network.nodes["max_level_m"].isna()].tolist():
        missing.append(f"levels for tanks {some(bad)}")
    if bad := network.links["id"][
        network.links_of(PUMP) & network.links[["curve", "power_kw"]].isna().all(axis=1)
    ].tolist():
        missing.append(f"a curve or a power for pumps {some(bad)}")
    linked = np.bincount(network.ends.ravel(), minlength=len(network.nodes)) > 0
    if bad := network.nodes["id"][~linked & network.nodes_of(JUNCTION)].tolist():
        missing.append(f"a link to junctions {some(bad)}")
    if missing:
        raise UnsuitableNetworkError(f"the network cannot be simulated; it needs {'; '.join(missing)}")


def usual_duration_s(network: WaterNetwork) -> int:
    """The model's own duration, or a day for a model that is saved as a snapshot."""
    return network.model.times.duration_s or DAY_S
