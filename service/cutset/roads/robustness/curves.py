"""Percolation curves, key links, and which links to reinforce (Li Jie and others, sections 2 and 3)."""

import os
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.percolation import Collapse, Percolation
from cutset.roads.travel import Progress, unwatched

THRESHOLDS = np.arange(100, -1, -1) / 100
"""The thresholds p. At each, the links that score above p are removed. φ is 1 − p."""
_RUNS_AT_ONCE = 32
MOST_TRIED = 2000
"""Each step of the greedy choice tries this many links: the most vulnerable that are left."""


@dataclass(frozen=True)
class PercolationCurve:
    """How a network breaks up in one order of removal, or in the mean of many random ones."""

    by_removed: FloatArray
    """The sizes of the largest and second largest components after 0, 1, 2 and more removals."""
    by_threshold: FloatArray
    """The number of removals and those two sizes, at each of THRESHOLDS."""
    critical_phi: float
    critical_removed: float
    key_link: int
    times_key: Counter[int] = field(default_factory=Counter)
    """Of random runs, in how many each link was the key."""


class _CriticalPoint(NamedTuple):
    """Where one random run broke the network up."""

    phi: float
    removed: float
    link: int


def critical_phi(collapse: Collapse, scores: FloatArray) -> float:
    """Return the φ at which the network breaks up. The key link goes once p = 1 − φ falls below its score."""
    return float(1 - scores[collapse.key_edge])


def _curve(collapse: Collapse, scores: FloatArray) -> PercolationCurve:
    removed = np.searchsorted(-scores[collapse.order], -THRESHOLDS)
    by_threshold = np.column_stack([removed, collapse.sizes[removed]]).astype(float)
    sizes = collapse.sizes.astype(float)
    return PercolationCurve(sizes, by_threshold, critical_phi(collapse, scores), collapse.critical, collapse.key_edge)


def by_score(percolation: Percolation, scores: FloatArray) -> tuple[PercolationCurve, IntArray]:
    """Return the curve when the highest score goes first, and that order of removal."""
    collapse = percolation.by_score(scores)
    return _curve(collapse, scores), collapse.order


def at_random(
    percolation: Percolation, links: int, runs: int, seed: int, progress: Progress = unwatched
) -> PercolationCurve:
    """Return the mean curve of runs that each give every link a uniform score.

    Its key link is the commonest one; among equals, that of the run whose threshold is nearest to the mean.
    """

    def run(entropy: np.random.SeedSequence) -> PercolationCurve:
        random = np.random.default_rng(entropy)
        scores = np.empty(links)
        # Sums of exponential gaps are uniform values already in order, which saves a sort.
        order = random.permutation(links)
        rising = np.cumsum(random.standard_exponential(links + 1))
        scores[order] = 1 - rising[:-1] / rising[-1]
        return _curve(percolation.in_order(order), scores)

    by_removed = np.zeros((links + 1, 2))
    by_threshold = np.zeros((len(THRESHOLDS), 3))
    critical_points = []
    seeds = np.random.SeedSequence(seed).spawn(runs)
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        for start in range(0, runs, _RUNS_AT_ONCE):
            progress(start, runs)
            for one in threads.map(run, seeds[start : start + _RUNS_AT_ONCE]):
                by_removed += one.by_removed
                by_threshold += one.by_threshold
                critical_points.append(_CriticalPoint(one.critical_phi, one.critical_removed, one.key_link))
    phi, removed, _ = np.mean(critical_points, axis=0).tolist()
    times = Counter(point.link for point in critical_points)
    typical = max(critical_points, key=lambda point: (times[point.link], -abs(point.phi - phi)))
    return PercolationCurve(by_removed / runs, by_threshold / runs, phi, removed, typical.link, times)


def mean_over_thresholds(values: FloatArray | IntArray, falling_scores: FloatArray) -> float:
    """Return the exact mean, as p falls from 1 to 0, of values known after 0, 1, 2 and more removals."""
    return float(values @ -np.diff(falling_scores, prepend=1, append=0))


@dataclass(frozen=True, order=True)
class Strength:
    """How well a network holds together. A later critical threshold counts first, and then a larger main component."""

    critical_phi: float
    mean_gc_share: float


def strength(percolation: Percolation, scores: FloatArray) -> Strength:
    """Return how well the network holds when the highest score goes first."""
    collapse = percolation.by_score(scores)
    mean_gc = mean_over_thresholds(collapse.sizes[:, 0], scores[collapse.order])
    return Strength(round(critical_phi(collapse, scores), 12), round(mean_gc / percolation.size, 12))


def reinforced(scores: FloatArray, link: int, share: float) -> FloatArray:
    """Return the scores with this share taken off that of one link."""
    lowered = scores.copy()
    lowered[link] *= 1 - share
    return lowered


def best_to_reinforce(
    percolation: Percolation, scores: FloatArray, count: int, share: float, progress: Progress = unwatched
) -> Iterator[tuple[int, FloatArray]]:
    """Yield the links that add most strength, chosen one by one, each with the scores after it."""
    left = [link for link in np.argsort(-scores, kind="stable").tolist() if scores[link] > 0]
    for step in range(min(count, len(left))):
        tried = left[:MOST_TRIED]
        outcomes = []
        for number, link in enumerate(tried):
            progress(step * len(tried) + number, count * len(tried))
            outcomes.append(strength(percolation, reinforced(scores, link, share)))
        link = left.pop(outcomes.index(max(outcomes)))
        scores = reinforced(scores, link, share)
        yield link, scores
