"""The measures of service after an earthquake, from the course of a trial."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.hydraulics.damaged import Damage, FireFighting, Fires
from cutset.hydraulics.physics import Flag

INDICES = ("s_l", "r_l", "theta_l", "s_f", "r_f", "theta_f", "s_l_without_fire", "r_l_without_fire", "fire_effect")
"""s is the share of the flow delivered, r the share of nodes served, and theta is s minus r.

The suffix l stands for household demand, and f for fires.
"""
PRESSURE_TOLERANCE_M = 0.02
"""A node that a hydrant holds at the required pressure counts as having it."""
_WHOLE_FLOW = 0.999
"""A fire that gets this share of its flow counts as served."""


class Course(NamedTuple):
    """One simulation of a trial, with its fires or without them. Its hours count from 1."""

    s_l: FloatArray
    """One value for each hour, as in the next."""
    r_l: FloatArray
    fire_lps: FloatArray
    """A row for each hour, and a column for each fire."""
    mean_pressure_m: FloatArray
    """One value for each node, as in the next."""
    served_share: FloatArray
    imbalance: float
    """The most that the flows fail to add up to, as a share of the supply."""
    flags: Flag


@dataclass(frozen=True)
class TrialResult:
    """What one trial drew, and what came of it."""

    damage: Damage
    fires: Fires
    retried: bool
    solves: int
    indices: FloatArray | None = None
    """A row for each hour from 1 and a column for each of INDICES; None if the trial did not converge."""
    nodes: FloatArray | None = None
    """Rows of mean pressure, the same without fires, and the share of hours with service."""
    imbalance: float = np.nan
    flags: Flag = Flag.NONE

    def completed(self, calm: Course, with_fires: Course, fighting: FireFighting) -> "TrialResult":
        """Return this trial with what its two courses say."""
        s_l = with_fires.s_l
        r_l = with_fires.r_l
        burning = fighting.burning(self.fires, len(s_l))[1:]
        s_f, r_f = _fire_indices(with_fires.fire_lps / fighting.flow_lps, self.fires.node, burning)
        return TrialResult(
            self.damage,
            self.fires,
            self.retried,
            self.solves,
            indices=np.column_stack([s_l, r_l, s_l - r_l, s_f, r_f, s_f - r_f, calm.s_l, calm.r_l, s_l - calm.s_l]),
            nodes=np.array([with_fires.mean_pressure_m, calm.mean_pressure_m, with_fires.served_share]),
            imbalance=max(calm.imbalance, with_fires.imbalance),
            flags=calm.flags | with_fires.flags,
        )


def _fire_indices(share: FloatArray, nodes: IntArray, burning: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Return s_f and r_f for each hour. They are NaN in an hour with no fire."""
    share = np.clip(share, 0, 1)
    at_node = nodes[:, None] == np.unique(nodes)
    short = burning & (share < _WHOLE_FLOW)
    with np.errstate(invalid="ignore"):
        s_f = (share * burning).sum(axis=1) / burning.sum(axis=1)
        r_f = 1 - (short @ at_node).sum(axis=1) / (burning @ at_node).sum(axis=1)
    return s_f, r_f
