"""Valve indices that need no hydraulics (Li 2008, section 3.6)."""

import numpy as np

from cutset.graphs.removals import lost_weights
from cutset.water.segments import Segmentation
from cutset_loaders.network import FloatArray


def importance_index(segments: Segmentation) -> FloatArray:
    """VII: the share of all customers, or else of all demand, or else of all length, in each valve's two segments."""
    weight = segments.customers if np.nansum(segments.customers) else segments.demand_lps
    weight = weight if weight.any() else segments.length_m
    near, far = segments.sides.T
    return np.asarray((weight[near] + weight[far] * (near != far)) / (weight.sum() or np.nan))


def connectivity_criticality_lps(segments: Segmentation, *, tanks_are_sources: bool = True) -> FloatArray:
    """VCCI: the further demand lost if the valve fails, as a mean over a break on either side.

    It is 0 for a valve that no shut-off turns: one that is normally closed or bypassed.
    """
    return connectivity_criticality(segments, segments.demand_lps, tanks_are_sources=tanks_are_sources)


def connectivity_criticality(
    segments: Segmentation, weights: FloatArray, *, tanks_are_sources: bool = True
) -> FloatArray:
    """VCCI in whatever each segment's weight counts."""
    supply = segments.supply(tanks_are_sources=tanks_are_sources)
    alone = lost_weights(supply, weights, np.arange(segments.count)[:, None])
    both = lost_weights(supply, weights, segments.sides)
    return np.where(segments.joins, np.maximum(both - alone[segments.sides].mean(axis=1), 0), 0.0)
