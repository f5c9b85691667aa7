"""Zones that are shut in turn to save water (Li 2008, appendix A)."""

from collections.abc import Callable

import numpy as np

from cutset.errors import UnsuitableNetworkError
from cutset.graphs.cut_offs import cut_off_sums
from cutset.graphs.reach import Reach
from cutset.graphs.steiner import joined
from cutset.graphs.zoning import FIXED, find_zones
from cutset.water.segments import Segmentation
from cutset_loaders.errors import InputError
from cutset_loaders.network import BoolArray, IntArray

MOST_ZONES = 200
_TARGETS_TRIED = 60
_MOVES_PER_UNIT, _LEAST_MOVES, _MOST_MOVES = 10_000, 2_000_000, 200_000_000


class Rationing:
    """The graph of units: segments, joined into one wherever a broken valve could not part them."""

    def __init__(self, segments: Segmentation) -> None:
        self.unit = unit = segments.units()
        sides = unit[segments.sides[segments.joins]]
        sources = np.bincount(unit, segments.has_source()) > 0
        self.supplied = (supply := Reach(len(sources), sides, sources)).reached()
        self.edges: IntArray = sides[(sides[:, 0] != sides[:, 1]) & self.supplied[sides[:, 0]]]
        self.demand_lps = np.bincount(unit, segments.demand_lps).astype(float) * self.supplied
        self._sources = sources
        self._lost_lps = self.demand_lps + cut_off_sums(supply, self.demand_lps[:, None])[:, 0]
        self._length_m = np.bincount(unit, segments.over_links(segments.network.links["length_m"].to_numpy(float)))

    def trunk(self, target_lps: float) -> BoolArray:
        """Units with a source, those whose closure loses more than the target, and the routes between them."""
        terminals = self._sources | (self._lost_lps > target_lps)
        return joined(self.edges, self._length_m[self.edges].mean(axis=1), terminals)

    def check_target(self, target_lps: float) -> None:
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
        if not (working := [target for target in rounded_down if works(target)]):
            raise UnsuitableNetworkError("no target works: the valves cannot shut enough demand apart from the trunk")
        outside = available_lps(target_lps)
        cause = (
            f"only {outside:.4g} L/s lie outside the trunk"
            if outside < target_lps
            else f"it makes over {MOST_ZONES} zones"
        )
        nearest = min(working, key=lambda target: abs(target - target_lps))
        raise InputError(
            f"target_lps {target_lps:g} cannot be met: {cause}. The nearest that works is about {nearest:g}"
        )

    def zones(
        self, target_lps: float, valve_cost_lps: float, seed: int, go_on: Callable[[int, int], bool]
    ) -> tuple[IntArray, bool]:
        """Each unit's zone from 0, largest first, or FIXED; and whether the search ran to its end."""
        fixed = self.trunk(target_lps) | ~self.supplied
        moves = int(np.clip(_MOVES_PER_UNIT * (~fixed).sum(), _LEAST_MOVES, _MOST_MOVES))
        zone, finished = find_zones(
            self.edges, self.demand_lps, fixed, target_lps, valve_cost_lps, moves=moves, seed=seed, go_on=go_on
        )
        _, label = np.unique(zone[~fixed], return_inverse=True)
        number = np.argsort(np.argsort(-np.bincount(label, self.demand_lps[~fixed]), kind="stable"))
        zone = np.full(len(zone), FIXED)
        zone[~fixed] = number[label]
        return zone, finished
