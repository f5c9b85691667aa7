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


@dataclass(frozen=True)
class Shaking:
    pga_g: float
    """Uniform, or the mean of a map."""
    repairs: FloatArray
    """Expected damage points on each link."""
    ignitions: FloatArray
    """Expected fires at each node."""


@dataclass(frozen=True)
class DamageModel:
    break_share: float
    crack_length_m: float
    as_printed: bool


def ignitions_per_m2(pga_g: FloatArray) -> FloatArray:
    return np.asarray(np.maximum(0.581895 * pga_g**2 - 0.02944 * pga_g, 0) / M2_PER_MILLION_FT2)


def _poisson_points(expected: FloatArray, random: np.random.Generator) -> tuple[IntArray, FloatArray]:
    """A Poisson process along all items laid end to end: each point's item, and how far along that it lies."""
    ends = np.cumsum(expected)
    points = np.sort(random.uniform(0, ends[-1], random.poisson(ends[-1])))
    item = np.searchsorted(ends, points, side="right")
    return item, 1 - (ends[item] - points) / expected[item]


def sample_trial(
    shaking: Shaking, diameter_mm: FloatArray, model: DamageModel, seed: int, trial: int
) -> tuple[Damage, Fires]:
    """It depends only on the seed, the PGA and its own number. Its damage does not depend on the fires."""
    for_damage, for_fires = np.random.default_rng([seed, round(1e6 * shaking.pga_g), trial]).spawn(2)
    link, along = _poisson_points(shaking.repairs, for_damage)
    shares = [model.break_share, *((1 - model.break_share) * share for share in LEAK_SHARES.values())]
    kind = for_damage.choice(len(KINDS), len(link), p=shares)
    leaks = leak_areas_mm2(diameter_mm[link], model.crack_length_m, as_printed=model.as_printed)
    area_mm2 = np.vstack([bore_mm2(diameter_mm[link]), leaks])[kind, np.arange(len(link))]
    node, _ = _poisson_points(shaking.ignitions, for_fires)
    return Damage(link, along, kind, area_mm2), Fires(
        node, _IGNITION_SCALE_H * for_fires.weibull(_IGNITION_SHAPE, len(node))
    )
