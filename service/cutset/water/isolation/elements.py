"""The network as a graph whose vertices are its nodes and then its stretches, and whose edges are their joints."""

import numpy as np

from cutset.arrays import IntArray
from cutset_loaders.network import WaterNetwork


def joints(network: WaterNetwork) -> IntArray:
    """Return the two vertices of every joint, in the direction of its link.

    Link i starts at joint 2i and ends at joint 2i + 1. A joint for each valve along a link follows those.
    """
    stretches = network.stretches
    nodes = len(network.nodes)
    at_ends = np.column_stack([network.start, nodes + stretches.first, nodes + stretches.last, network.end])
    started = nodes + stretches.after_valve[stretches.after_valve >= 0]
    return np.vstack([at_ends.reshape(-1, 2), np.column_stack([started - 1, started])])


def joint_links(network: WaterNetwork) -> IntArray:
    """Return the link of every joint."""
    is_inner = network.stretches.after_valve >= 0
    return np.concatenate([np.repeat(np.arange(len(network.links)), 2), network.valve_link[is_inner]])


def valve_joints(network: WaterNetwork) -> IntArray:
    """Return the joint that each valve cuts. A link that is itself a valve is cut at its end."""
    link = network.valve_link
    is_inner = network.stretches.after_valve >= 0
    at_end = 2 * link + np.where(network.valve_node == network.start[link], 0, 1)
    return np.where(is_inner, 2 * len(network.links) + np.cumsum(is_inner) - 1, at_end)


def valve_stretches(network: WaterNetwork) -> IntArray:
    """Return the stretches of the links that are themselves valves. They belong to no segment."""
    return network.stretches.first[network.valve_link[network.valve_node < 0]]
