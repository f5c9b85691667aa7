"""One trial's damage and fires."""

from dataclasses import dataclass

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.hydraulics.damaged import Damage, Fires
from cutset.water.earthquake.fragility import LEAK_SHARES, bore_mm2, leak_areas_mm2

M2_PER_MILLION_FT2 = 1e6 * 0.3048**2
KINDS = ("break", *LEAK_SHARES)
_IGNITION_SCALE_H = 15.0
_IGNITION_SHAPE = 0.7
"""Fires start at times that follow a Weibull distribution with this scale and shape."""


@dataclass(frozen=True)
class Shaking:
    """One earthquake, as the damage and the fires to expect from it."""

    pga_g: float
    """Uniform, or the mean of a map."""
    repairs: FloatArray
    """Expected damage points on each link."""
    ignitions: FloatArray
    """Expected fires at each node."""


@dataclass(frozen=True)
class DamageModel:
    """What share of the damage is breaks, and how large the leaks are."""

    break_share: float
    crack_length_m: float
    as_printed: bool


def ignitions_per_m2(pga_g: FloatArray) -> FloatArray:
    """Return the fires to expect for each m² of floor area at this ground acceleration."""
    return np.asarray(np.maximum(0.581895 * pga_g**2 - 0.02944 * pga_g, 0) / M2_PER_MILLION_FT2)


def _poisson_points(expected: FloatArray, random: np.random.Generator) -> tuple[IntArray, FloatArray]:
    """Return each point's item and how far along that it lies, for a Poisson process along all items end to end."""
    ends = np.cumsum(expected)
    points = np.sort(random.uniform(0, ends[-1], random.poisson(ends[-1])))
    item = np.searchsorted(ends, points, side="right")
    return item, 1 - (ends[item] - points) / expected[item]


def sample_trial(
    shaking: Shaking, diameter_mm: FloatArray, model: DamageModel, seed: int, trial: int
) -> tuple[Damage, Fires]:
    """Return the damage and the fires of one trial.

    They depend only on the seed, the PGA and the trial's number. The damage does not depend on the fires.
    """
    for_damage, for_fires = np.random.default_rng([seed, round(1e6 * shaking.pga_g), trial]).spawn(2)
    link, along = _poisson_points(shaking.repairs, for_damage)
    shares = [model.break_share, *((1 - model.break_share) * share for share in LEAK_SHARES.values())]
    kind = for_damage.choice(len(KINDS), len(link), p=shares)
    leaks = leak_areas_mm2(diameter_mm[link], model.crack_length_m, as_printed=model.as_printed)
    area_by_kind_mm2 = np.vstack([bore_mm2(diameter_mm[link]), leaks])
    area_mm2 = area_by_kind_mm2[kind, np.arange(len(link))]
    node, _ = _poisson_points(shaking.ignitions, for_fires)
    start_h = _IGNITION_SCALE_H * for_fires.weibull(_IGNITION_SHAPE, len(node))
    return Damage(link, along, kind, area_mm2), Fires(node, start_h)
