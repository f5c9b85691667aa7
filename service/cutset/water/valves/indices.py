"""Valve indices that need no hydraulics (Li 2008, section 3.6)."""

import numpy as np

from cutset.arrays import FloatArray
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import Supply


def importance_index(segments: Segmentation) -> FloatArray:
    """Return the valve importance index (VII): the share of the network that lies in each valve's two segments.

    It counts customers, or else demand, or else length of pipe.
    """
    if np.nansum(segments.customers):
        weight = segments.customers
    elif segments.demand_lps.any():
        weight = segments.demand_lps
    else:
        weight = segments.length_m
    near, far = segments.sides.T
    beside = weight[near] + np.where(near != far, weight[far], 0)
    return np.asarray(beside / (weight.sum() or np.nan))


def connectivity_criticality_lps(
    segments: Segmentation, *, tanks_are_sources: bool = True, two_way_links: bool = False
) -> FloatArray:
    """Return VCCI: the further demand lost if each valve fails, as a mean over a break on either side.

    It is 0 for a valve that no shut-off turns: one that is normally closed, bypassed or broken.
    """
    supply = Supply(segments, tanks_are_sources=tanks_are_sources, two_way_links=two_way_links)
    return connectivity_criticality(supply, supply.cells.demand_lps[:, None])[:, 0]


def connectivity_criticality(supply: Supply, cell_weights: FloatArray) -> FloatArray:
    """Return each valve's VCCI in each of the measures that the columns of `cell_weights` count."""
    graph = supply.graph
    valves = np.flatnonzero(supply.segments.joins)
    sides = supply.segments.sides[valves]
    failures = [
        supply.closure([side], valve)
        for valve, both in zip(valves.tolist(), sides.tolist(), strict=True)
        for side in both
    ]
    # The two sides of a valve, and valves side by side, mostly drain the same groups.
    row_of = {closure: row for row, closure in enumerate(dict.fromkeys([*supply.closures, *failures]))}
    if_held = np.array([row_of[closure] for closure in supply.closures])[sides]
    if_failed = np.array([row_of[closure] for closure in failures], dtype=np.int64).reshape(-1, 2)
    indices = np.zeros((len(supply.network.valves), cell_weights.shape[1]))
    for column, weights in enumerate(graph.summed(cell_weights).T):
        lost = graph.lost(list(row_of), weights)
        indices[valves, column] = np.maximum((lost[if_failed] - lost[if_held]).mean(axis=1), 0)
    return indices
