"""Percolation curves, key links, and which links to reinforce (Li Jie and others, sections 2 and 3)."""

import os
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.percolation import Collapse, Percolation
from cutset.roads.travel import Progress, unwatched

THRESHOLDS = np.arange(100, -1, -1) / 100
_RUNS_AT_ONCE = 32
MOST_TRIED = 2000
"""Each step of the greedy choice tries this many links: the most vulnerable that are left."""


@dataclass(frozen=True)
class PercolationCurve:
    """One order of removal, or the mean of many random ones."""

    by_removed: FloatArray
    """GC and SC after 0, 1, 2 and more removals."""
    by_threshold: FloatArray
    """The removals, GC and SC at each of THRESHOLDS."""
    critical_phi: float
    critical_removed: float
    key_link: int


def critical_phi(collapse: Collapse, scores: FloatArray) -> float:
    """The key link goes once the threshold p = 1 − φ falls below its score."""
    return float(1 - scores[collapse.key_edge])


def _outcome(collapse: Collapse, scores: FloatArray) -> PercolationCurve:
    removed = np.searchsorted(-scores[collapse.order], -THRESHOLDS)
    by_threshold = np.column_stack([removed, collapse.sizes[removed]]).astype(float)
    sizes = collapse.sizes.astype(float)
    return PercolationCurve(sizes, by_threshold, critical_phi(collapse, scores), collapse.critical, collapse.key_edge)


def by_score(percolation: Percolation, scores: FloatArray) -> tuple[PercolationCurve, IntArray]:
    """With the order of removal."""
    collapse = percolation.by_score(scores)
    return _outcome(collapse, scores), collapse.order


def at_random(
    percolation: Percolation, links: int, runs: int, seed: int, progress: Progress = unwatched
) -> PercolationCurve:
    """Each run gives each link a uniform score. The key link is the commonest; among those, of the likeliest run."""

    def run(entropy: np.random.SeedSequence) -> PercolationCurve:
        random = np.random.default_rng(entropy)
        scores = np.empty(links)
        # Sums of exponential gaps are uniform values already in order, which saves a sort.
        order = random.permutation(links)
        rising = np.cumsum(random.standard_exponential(links + 1))
        scores[order] = 1 - rising[:-1] / rising[-1]
        return _outcome(percolation.in_order(order), scores)

    by_removed = np.zeros((links + 1, 2))
    by_threshold = np.zeros((len(THRESHOLDS), 3))
    found = []
    seeds = np.random.SeedSequence(seed).spawn(runs)
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        for start in range(0, runs, _RUNS_AT_ONCE):
            progress(start, runs)
            for one in threads.map(run, seeds[start : start + _RUNS_AT_ONCE]):
                by_removed += one.by_removed
                by_threshold += one.by_threshold
                found.append((one.critical_phi, one.critical_removed, one.key_link))
    phi, removed, _ = np.mean(found, axis=0).tolist()
    times = Counter(link for _, _, link in found)
    key_link = max(found, key=lambda one: (times[one[2]], -abs(one[0] - phi)))[2]
    return PercolationCurve(by_removed / runs, by_threshold / runs, phi, removed, key_link)


def mean_over_thresholds(values: FloatArray | IntArray, falling_scores: FloatArray) -> float:
    """The exact mean, as p falls from 1 to 0, of what is known after 0, 1, 2 and more removals."""
    return float(values @ -np.diff(falling_scores, prepend=1, append=0))


@dataclass(frozen=True, order=True)
class Strength:
    critical_phi: float
    mean_gc_share: float


def strength(percolation: Percolation, scores: FloatArray) -> Strength:
    collapse = percolation.by_score(scores)
    mean_gc = mean_over_thresholds(collapse.sizes[:, 0], scores[collapse.order])
    return Strength(round(critical_phi(collapse, scores), 12), round(mean_gc / percolation.size, 12))


def reinforced(scores: FloatArray, link: int, share: float) -> FloatArray:
    lowered = scores.copy()
    lowered[link] *= 1 - share
    return lowered


def best_to_reinforce(
    percolation: Percolation, scores: FloatArray, count: int, share: float, progress: Progress = unwatched
) -> Iterator[tuple[int, FloatArray]]:
    """Greedily, by critical threshold and then by mean GC. Yields each link with the scores after it."""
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
