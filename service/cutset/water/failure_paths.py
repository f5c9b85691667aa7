"""The chains of failures that bring a valve into use (Li 2008, section 3.6)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cutset.water.segments import Segmentation
from cutset_loaders.errors import InputError
from cutset_loaders.network import FloatArray, WaterNetwork

MOST_PATHS = 2_000_000

Neighbours = list[dict[int, float]]
"""For each segment, the chance that the valves towards each neighbour fail to hold."""


class Path(NamedTuple):
    segments: tuple[int, ...]
    """From the valve outward. The last one has the break."""
    probability: float


@dataclass(frozen=True)
class ValvePath:
    valve: int
    path: Path
    beyond: int
    """The valve's other segment."""

    @property
    def held(self) -> frozenset[int]:
        return frozenset(self.path.segments)

    @property
    def failed(self) -> frozenset[int]:
        return self.held | {self.beyond}


def failure_probabilities(network: WaterNetwork, default: float) -> FloatArray:
    return np.where(network.valves["broken"], 1.0, network.valves["failure_probability"].fillna(default))


def segment_links(segments: Segmentation, default_failure_probability: float) -> Neighbours:
    """The valves between two segments hold only if all of them do."""
    fails = failure_probabilities(segments.network, default_failure_probability)
    neighbours: Neighbours = [{} for _ in range(segments.count)]
    for (a, b), chance in zip(segments.sides[segments.joins].tolist(), fails[segments.joins].tolist(), strict=True):
        neighbours[a][b] = neighbours[b][a] = 1 - (1 - neighbours[a].get(b, 0.0)) * (1 - chance)
    return neighbours


def valve_paths(
    segments: Segmentation, neighbours: Neighbours, break_probability: FloatArray, least: float
) -> list[ValvePath]:
    """Each valve's simple paths outward from either side that keep out of the other, down to `least`."""
    breaks, likeliest = break_probability.tolist(), float(break_probability.max())
    budget = iter(range(MOST_PATHS))

    def spend() -> None:
        if next(budget, None) is None:
            raise InputError(f"there are over {MOST_PATHS:,} failure paths; raise min_path_probability")

    def outward(start: int) -> Iterator[Path]:
        stack: list[tuple[tuple[int, ...], float]] = [((start,), 1.0)]
        while stack:
            spend()
            path, links = stack.pop()
            if links * breaks[path[-1]] >= least:
                yield Path(path, links * breaks[path[-1]])
            # Pruning on this path's own probability would miss a likely break behind an unlikely one.
            stack += [
                ((*path, other), links * fails)
                for other, fails in neighbours[path[-1]].items()
                if links * fails * likeliest >= least and other not in path
            ]

    from_segment = [list(outward(segment)) for segment in range(segments.count)]
    found = []
    for valve in np.flatnonzero(segments.joins).tolist():
        a, b = segments.sides[valve].tolist()
        for near, far in ((a, b), (b, a)):
            for path in from_segment[near]:
                if far not in path.segments:
                    spend()
                    found.append(ValvePath(valve, path, far))
    return found
