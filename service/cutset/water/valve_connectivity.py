"""Valve indices that need no hydraulics (Li 2008, section 3.6)."""

import numpy as np

from cutset.graphs.removals import lost_weights
from cutset.water.segments import Segmentation
from cutset_loaders.network import FloatArray


def importance_index(segments: Segmentation) -> FloatArray:
    """VII: the share of all customers, or else of all demand, in each valve's two segments."""
    weight = segments.customers if np.nansum(segments.customers) else segments.demand_lps
    near, far = segments.sides.T
    return np.asarray((weight[near] + weight[far] * (near != far)) / (weight.sum() or np.nan))


def connectivity_criticality_lps(segments: Segmentation, *, tanks_are_sources: bool = True) -> FloatArray:
    """VCCI: the further demand lost if the valve fails, as a mean over a break on either side.

    It is 0 for a valve that no shut-off turns: one that is normally closed or bypassed.
    """
    supply = segments.supply(tanks_are_sources=tanks_are_sources)
    alone_lps = lost_weights(supply, segments.demand_lps, np.arange(segments.count)[:, None])
    both_lps = lost_weights(supply, segments.demand_lps, segments.sides)
    return np.where(segments.joins, np.maximum(both_lps - alone_lps[segments.sides].mean(axis=1), 0), 0.0)
