"""Landslide susceptibility by information value (Li Jie and others, section 1.2.1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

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
        """Return a continuous factor in classes, by natural breaks."""
        breaks = natural_breaks(values, classes)
        edges = [values.min(), *breaks, values.max()]
        labels = [f"{low:.6g} to {high:.6g}" for low, high in pairwise(edges)]
        return cls(name, np.searchsorted(breaks, values, side="right").astype(np.uint16), labels)

    @classmethod
    def by_category(cls, name: str, values: FloatArray, names: Sequence[str] = ()) -> "Classed":
        """Return a factor with a class for each of its codes."""
        codes = np.unique(values)
        labels = [names[int(code)] if names else f"{code:.10g}" for code in codes]
        return cls(name, np.searchsorted(codes, values).astype(np.uint16), labels)

    def counts(self, cells: IntArray | slice = slice(None)) -> IntArray:
        """Return how many of these cells, or of all, each class has."""
        return np.bincount(self.of_cell[cells], minlength=len(self.labels))


def information_values(factor: Classed, landslide_cells: IntArray) -> FloatArray:
    """Return for each class the logarithm of its share of the landslide cells over its share of all cells.

    A class with no landslide counts as having half of one, or half of what its size would lead one to expect if that is
    less. So it stays finite, and always speaks against landslides.
    """
    expected = len(landslide_cells) * factor.counts() / len(factor.of_cell)
    found = factor.counts(landslide_cells)
    return np.asarray(np.log(np.where(found > 0, found, np.minimum(expected, 1) / 2) / expected))


def cell_scores(factors: Sequence[Classed], landslide_cells: IntArray) -> FloatArray:
    """Return for each cell the sum of its classes' information values."""
    scores = np.zeros(len(factors[0].of_cell))
    for factor in factors:
        scores += information_values(factor, landslide_cells)[factor.of_cell]
    return scores


def area_under_curve(positives: FloatArray, negatives: FloatArray) -> float:
    """Return the AUC: the chance that a positive outscores a negative, with a tie counting half."""
    if not len(positives) or not len(negatives):
        return np.nan
    ordered = np.sort(negatives)
    below = np.searchsorted(ordered, positives, "left") + np.searchsorted(ordered, positives, "right")
    return float(below.mean() / 2 / len(ordered))


def held_out_aucs(
    factors: Sequence[Classed], cells: IntArray, landslide: IntArray, stable_cells: IntArray, folds: int, seed: int
) -> FloatArray:
    """Return an AUC for each fold of landslides, scored by a model that has seen none of that fold's cells."""
    names, number = np.unique(landslide, return_inverse=True)
    fold = (np.random.default_rng(seed).permutation(len(names)) % folds)[number]
    found = []
    for held in range(min(folds, len(names))):
        tested = np.unique(cells[fold == held])
        trained = np.setdiff1d(cells, tested)
        if len(trained):
            scores = cell_scores(factors, trained)
            found.append(area_under_curve(scores[tested], scores[stable_cells]))
    return np.array(found)


def levels(scores: FloatArray) -> np.ndarray:
    """Return each score's level from 1 to 5, by natural breaks. The lowest is always 1 and the highest 5."""
    breaks = natural_breaks(scores, len(LEVELS))
    rank = np.searchsorted(breaks, scores, side="right")
    return np.asarray(1 + rank * (len(LEVELS) - 1) // max(len(breaks), 1), dtype=np.uint8)
