"""The network as a graph whose vertices are its nodes and then its links, joined at each link's two ends."""

import numpy as np

from cutset_loaders.network import IntArray, WaterNetwork


def joints(network: WaterNetwork) -> IntArray:
    """Pairs of a link's vertex and a node. Link i has rows 2i, its start, and 2i + 1, its end."""
    return np.column_stack([np.repeat(len(network.nodes) + np.arange(len(network.links)), 2), network.ends.ravel()])


def valve_joints(network: WaterNetwork) -> IntArray:
    """The joint that each valve cuts. A link that is itself a valve is cut at its end."""
    link = network.valve_link
    return 2 * link + np.where(network.valve_node == network.start[link], 0, 1)
