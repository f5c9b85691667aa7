"""Bridges and tunnels, which a hazard on the ground may not reach."""

import numpy as np

from cutset.arrays import BoolArray
from cutset_loaders.roads.network import RoadNetwork


def are(network: RoadNetwork, structure: str) -> BoolArray:
    """Return whether each road is a `bridge`, or a `tunnel`."""
    return (network.links["structure"] == structure).to_numpy(bool)


def portals(network: RoadNetwork) -> BoolArray:
    """Return for each road whether its start and its end are portals, where a tunnel meets daylight or ends."""
    is_tunnel = are(network, "tunnel")
    tunnels_at = np.bincount(network.ends[is_tunnel].ravel(), minlength=len(network.nodes))
    others_at = np.bincount(network.ends[~is_tunnel].ravel(), minlength=len(network.nodes))
    is_portal = (others_at > 0) | (tunnels_at == 1)
    return np.asarray(is_portal[network.ends] & is_tunnel[:, None])
