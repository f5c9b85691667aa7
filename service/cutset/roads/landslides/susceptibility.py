"""Landslide susceptibility by information value (Li Jie and others, section 1.2.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.roads.landslides.natural_breaks import natural_breaks

LEVELS = ("stable", "low", "moderate", "high", "very high")


@dataclass(frozen=True)
class Classed:
    """A factor over the cells that every factor covers."""

    name: str
    of_cell: np.ndarray
    labels: list[str]

    @classmethod
    def by_breaks(cls, name: str, values: FloatArray, classes: int) -> "Classed":
        breaks = natural_breaks(values, classes)
        edges = [values.min(), *breaks, values.max()]
        labels = [f"{edges[at]:.6g} to {edges[at + 1]:.6g}" for at in range(len(breaks) + 1)]
        return cls(name, np.searchsorted(breaks, values, side="right").astype(np.uint16), labels)

    @classmethod
    def by_category(cls, name: str, values: FloatArray, names: Sequence[str] = ()) -> "Classed":
        codes = np.unique(values)
        labels = [names[int(code)] if names else f"{code:.10g}" for code in codes]
        return cls(name, np.searchsorted(codes, values).astype(np.uint16), labels)

    def counts(self, cells: IntArray | slice = slice(None)) -> IntArray:
        return np.bincount(self.of_cell[cells], minlength=len(self.labels))


def information_values(factor: Classed, landslide_cells: IntArray) -> FloatArray:
    """ln((Q_ij / Q) / (P_ij / P)) for each class.

    A class with no landslide counts as having half of one, or half of what its size would lead one to expect
    if that is less. So it stays finite, and always speaks against landslides.
    """
    expected = len(landslide_cells) * factor.counts() / len(factor.of_cell)
    found = factor.counts(landslide_cells)
    return np.asarray(np.log(np.where(found > 0, found, np.minimum(expected, 1) / 2) / expected))


def cell_scores(factors: Sequence[Classed], landslide_cells: IntArray) -> FloatArray:
    scores = np.zeros(len(factors[0].of_cell))
    for factor in factors:
        scores += information_values(factor, landslide_cells)[factor.of_cell]
    return scores


def area_under_curve(positives: FloatArray, negatives: FloatArray) -> float:
    """The chance that a positive outscores a negative, a tie counting half."""
    if not len(positives) or not len(negatives):
        return np.nan
    ordered = np.sort(negatives)
    below = np.searchsorted(ordered, positives, "left") + np.searchsorted(ordered, positives, "right")
    return float(below.mean() / 2 / len(ordered))


def held_out_aucs(
    factors: Sequence[Classed], cells: IntArray, landslide: IntArray, stable_cells: IntArray, folds: int, seed: int
) -> FloatArray:
    """One AUC for each fold of landslides, scored by a model that has seen none of that fold's cells."""
    names, number = np.unique(landslide, return_inverse=True)
    fold = (np.random.default_rng(seed).permutation(len(names)) % folds)[number]
    found = []
    for held in range(min(folds, len(names)) if len(names) > 1 else 0):
        tested = np.unique(cells[fold == held])
        if len(trained := np.setdiff1d(cells, tested)):
            scores = cell_scores(factors, trained)
            found.append(area_under_curve(scores[tested], scores[stable_cells]))
    return np.array(found)


def levels(scores: FloatArray) -> np.ndarray:
    """1 to 5 by natural breaks. With fewer than five distinct scores, the lowest is 1 and the highest 5."""
    breaks = natural_breaks(scores, len(LEVELS))
    rank = np.searchsorted(breaks, scores, side="right")
    return np.asarray(1 + rank * (len(LEVELS) - 1) // max(len(breaks), 1), dtype=np.uint8)
