"""The chains of failures that bring a valve into use (Li 2008, section 3.6)."""

from collections import ChainMap, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.reach import components
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import Supply
from cutset_loaders.errors import InputError
from cutset_loaders.network import WaterNetwork

MOST_PATHS = 2_000_000

Unit = tuple[int, ...]
"""Segments that broken valves tie together, and that a path therefore takes as one step."""
Neighbours = list[dict[int, float]]
"""For each segment, the chance that the valves towards each neighbour fail to hold."""


class Path(NamedTuple):
    """A chain of failures: a break, and the valves between it and the valve in question that fail to hold."""

    steps: tuple[Unit, ...]
    """From the valve outward. The last one has the break."""
    probability: float

    @property
    def segments(self) -> tuple[int, ...]:
        """Return the segments of all the steps."""
        return tuple(segment for step in self.steps for segment in step)


@dataclass(frozen=True)
class ValvePath:
    """A failure path that ends at a valve."""

    valve: int
    path: Path
    beyond: int
    """The valve's other segment."""


def failure_probabilities(network: WaterNetwork, default: float) -> FloatArray:
    """Return the chance that each valve fails to close. It is 1 for a valve that no shut-off relies on."""
    return np.where(network.valve_holds, network.valves["failure_probability"].fillna(default), 1.0)


def segment_links(segments: Segmentation, default_failure_probability: float) -> Neighbours:
    """Return the chance that the border between each two segments fails. It holds only if all its valves do."""
    fails = failure_probabilities(segments.network, default_failure_probability)
    neighbours: Neighbours = [{} for _ in range(segments.count)]
    sides = segments.sides[segments.joins].tolist()
    for (near, far), chance in zip(sides, fails[segments.joins].tolist(), strict=True):
        others_hold = 1 - neighbours[near].get(far, 0.0)
        neighbours[near][far] = neighbours[far][near] = 1 - others_hold * (1 - chance)
    return neighbours


class _Walker:
    """Finds the paths outward from a unit."""

    def __init__(
        self, unit_of: Mapping[int, Unit], neighbours: Neighbours, breaks: list[float], least: float, likeliest: float
    ) -> None:
        self.unit_of = unit_of
        self._neighbours = neighbours
        self._breaks = breaks
        self._least = least
        self._likeliest = likeliest
        self._around: dict[Unit, dict[Unit, float]] = {}
        self._paths: dict[Unit, list[Path]] = {}

    def paths(self, start: Unit, spend: Callable[[], None]) -> list[Path]:
        """Return the simple paths from a unit that are likely enough. `spend` is called for each step taken."""
        if start in self._paths:
            return self._paths[start]
        found = self._paths[start] = []
        stack: list[tuple[tuple[Unit, ...], float]] = [((start,), 1.0)]
        while stack:
            spend()
            steps, all_fail = stack.pop()
            probability = all_fail * _any_of(self._breaks[segment] for segment in steps[-1])
            if probability >= self._least:
                found.append(Path(steps, probability))
            # Pruning on this path's own probability would miss a likely break behind an unlikely one.
            for other, fails in self._next_to(steps[-1]).items():
                if all_fail * fails * self._likeliest >= self._least and other not in steps:
                    stack.append(((*steps, other), all_fail * fails))
        return found

    def _next_to(self, unit: Unit) -> dict[Unit, float]:
        """Return the units beside this one, each with the chance that the border to it fails."""
        if unit not in self._around:
            around = self._around[unit] = {}
            for segment in unit:
                for other, fails in self._neighbours[segment].items():
                    around[self.unit_of[other]] = _any_of([around.get(self.unit_of[other], 0.0), fails])
        return self._around[unit]


def _any_of(chances: Iterable[float]) -> float:
    """Return the chance that at least one of some independent events happens."""
    total = 0.0
    for chance in chances:
        total += chance - total * chance
    return total


def _units(rows: IntArray, ties: IntArray) -> dict[int, Unit]:
    """Return the unit of each of some segments, which are sorted, given the pairs of them that are tied."""
    label = components(len(rows), *np.searchsorted(rows, ties).T)
    members: dict[int, list[int]] = defaultdict(list)
    for segment, unit in zip(rows.tolist(), label.tolist(), strict=True):
        members[unit].append(segment)
    return {segment: unit for unit in map(tuple, members.values()) for segment in unit}


def valve_paths(
    segments: Segmentation, neighbours: Neighbours, break_probability: FloatArray, least: float
) -> list[ValvePath]:
    """Return each valve's simple paths outward from either side that keep out of the other, down to `least`.

    A broken valve gets the paths that it would have once it is repaired.
    """
    budget = iter(range(MOST_PATHS))

    def spend() -> None:
        if next(budget, None) is None:
            raise InputError(f"there are over {MOST_PATHS:,} failure paths; raise min_path_probability")

    sides = segments.sides
    ties = np.flatnonzero(segments.joins & ~segments.network.valve_holds)
    unit_of = _units(np.arange(segments.count), sides[ties])
    breaks = break_probability.tolist()
    likeliest = max(_any_of(breaks[segment] for segment in unit) for unit in set(unit_of.values()))
    as_it_is = _Walker(unit_of, neighbours, breaks, least, likeliest)
    found = []
    for valve in np.flatnonzero(segments.joins).tolist():
        a, b = sides[valve].tolist()
        walker = as_it_is
        if not segments.network.valve_holds[valve]:
            # Once repaired, the valve may part the unit that it now ties together.
            others = ties[np.isin(sides[ties, 0], unit_of[a]) & (ties != valve)]
            halves = _units(np.array(unit_of[a]), sides[others])
            walker = _Walker(ChainMap(halves, unit_of), neighbours, breaks, least, likeliest)
        for near, far in ((a, b), (b, a)):
            for path in walker.paths(walker.unit_of[near], spend):
                if walker.unit_of[far] not in path.steps:
                    spend()
                    found.append(ValvePath(valve, path, far))
    return found


def drained_cells(supply: Supply, paths: Iterable[ValvePath]) -> Iterator[tuple[frozenset[int], frozenset[int]]]:
    """Yield for each path the cells that are drained if its valve holds, and those if it fails."""
    for valve, of_valve in groupby(paths, key=lambda path: path.valve):
        graph = supply.graph if supply.network.valve_holds[valve] else supply.graph_if_repaired(valve)
        for found in of_valve:
            segments = found.path.segments
            held = supply.closure(segments, None, graph)
            yield graph.vertices(held), graph.vertices(supply.closure(segments, valve, graph))
