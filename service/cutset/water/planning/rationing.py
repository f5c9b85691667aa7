"""Zones that are shut in turn to save water (Li 2008, appendix A)."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cutset.arrays import BoolArray, IntArray
from cutset.errors import UnsuitableNetworkError
from cutset.graphs.reach import both_ways
from cutset.graphs.simple import LEAST_LENGTH
from cutset.graphs.steiner import joined
from cutset.graphs.zoning import FIXED, find_zones
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import Supply
from cutset_loaders.errors import InputError

MOST_ZONES = 200
_TARGETS_TRIED = 60
_MOVES_PER_UNIT = 10_000
_LEAST_MOVES = 2_000_000
_MOST_MOVES = 200_000_000


class Rationing:
    """The graph of units: segments, joined into one wherever a broken valve could not part them."""

    def __init__(self, segments: Segmentation, *, two_way_links: bool = False) -> None:
        self._supply = supply = Supply(segments, two_way_links=two_way_links)
        self.unit = unit = segments.units()
        self._unit_of_cell = unit[supply.cells.segment]
        self.supplied = np.bincount(self._unit_of_cell, supply.supplied) > 0
        sides = unit[segments.sides[segments.joins]]
        self.edges: IntArray = sides[(sides[:, 0] != sides[:, 1]) & self.supplied[sides].all(axis=1)]
        self.demand_lps = np.bincount(self._unit_of_cell, supply.cells.demand_lps * supply.supplied).astype(float)
        self._sources = np.bincount(unit, segments.has_source()) > 0
        self._length_m = np.bincount(unit, segments.length_m)

        graph = supply.graph
        supplied_lps = graph.summed(supply.cells.demand_lps[:, None]) * graph.supplied[:, None]
        lost_lps = graph.inside(supply.closures, supplied_lps) + graph.cut_off(supply.closures, supplied_lps)
        self._lost_lps = np.zeros(len(self.supplied))
        np.maximum.at(self._lost_lps, unit, lost_lps[:, 0])
        is_restricted = ~supply.borders.passage.feeds.all(axis=1) & supply.borders.is_device
        self._has_device = np.zeros(len(self.supplied), dtype=bool)
        self._has_device[self._unit_of_cell[supply.borders.sides[is_restricted]]] = True
        self._has_device &= self.supplied

    def trunk(self, target_lps: float) -> BoolArray:
        """Return the units that are never shut, and the routes between them.

        They are those with a source or a one-way device, and those whose closure loses more than the target. So water
        passes both ways within and between the zones, as the search for them assumes.
        """
        terminals = self._sources | self._has_device | (self._lost_lps > target_lps)
        trunk = joined(self.edges, self._length_m[self.edges].mean(axis=1), terminals)
        return self._with_its_feeds(trunk) if self._has_device.any() else trunk

    def _with_its_feeds(self, trunk: BoolArray) -> BoolArray:
        """Add the shortest routes by which water, with its direction, reaches all of the trunk."""
        supply = self._supply
        size = supply.cells.count
        in_trunk = trunk[self._unit_of_cell]
        arcs = np.unique(both_ways(supply.borders.sides)[supply.feeds.ravel()], axis=0)
        lengths_m = np.where(in_trunk, 0, supply.cells.length_m)[arcs[:, 1]] + LEAST_LENGTH
        graph = csr_array((lengths_m, tuple(arcs.T)), shape=(size, size))
        sources = np.flatnonzero(supply.sources)
        _, towards, _ = dijkstra(graph, indices=sources, min_only=True, return_predecessors=True)
        for cell in towards[in_trunk & supply.supplied].tolist():
            while cell >= 0 and not in_trunk[cell]:
                in_trunk[cell] = True
                cell = towards[cell]
        return np.bincount(self._unit_of_cell, in_trunk) > 0

    def check_target(self, target_lps: float) -> None:
        """Refuse a saving that no zones can give, and name the nearest that works."""
        if not self._sources.any():
            raise UnsuitableNetworkError("the network has no source")

        def available_lps(target: float) -> float:
            return float(self.demand_lps[~self.trunk(target)].sum())

        def works(target: float) -> bool:
            return 0 < target <= available_lps(target) <= MOST_ZONES * target

        if works(target_lps):
            return
        most = available_lps(np.inf)
        tried = np.geomspace(most / MOST_ZONES / 10, most, _TARGETS_TRIED) if most else np.zeros(0)
        rounded_down = [float(f"{0.995 * target:.3g}") for target in tried]
        working = [target for target in rounded_down if works(target)]
        if not working:
            raise UnsuitableNetworkError("no target works: the valves cannot shut enough demand apart from the trunk")
        outside = available_lps(target_lps)
        if outside < target_lps:
            cause = f"only {outside:.4g} L/s lie outside the trunk"
        else:
            cause = f"it makes over {MOST_ZONES} zones"
        nearest = min(working, key=lambda target: abs(target - target_lps))
        raise InputError(
            f"target_lps {target_lps:g} cannot be met: {cause}. The nearest that works is about {nearest:g}"
        )

    def zones(
        self, target_lps: float, valve_cost_lps: float, seed: int, go_on: Callable[[int, int], bool]
    ) -> tuple[IntArray, bool]:
        """Return each unit's zone from 0, largest first, or FIXED; and whether the search ran to its end."""
        fixed = self.trunk(target_lps) | ~self.supplied
        moves = int(np.clip(_MOVES_PER_UNIT * (~fixed).sum(), _LEAST_MOVES, _MOST_MOVES))
        zone, finished = find_zones(
            self.edges, self.demand_lps, fixed, target_lps, valve_cost_lps, moves=moves, seed=seed, go_on=go_on
        )
        _, label = np.unique(zone[~fixed], return_inverse=True)
        largest_first = np.argsort(-np.bincount(label, self.demand_lps[~fixed]), kind="stable")
        number = np.argsort(largest_first)
        zone = np.full(len(zone), FIXED)
        zone[~fixed] = number[label]
        return zone, finished
