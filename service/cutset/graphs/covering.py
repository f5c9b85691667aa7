"""Chooses sites for the worst scenario, by set covering."""

import math

import numpy as np
from scipy.sparse import csr_array

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.mip import TOLERANCE, Clock, minimise
from cutset.graphs.siting import Impacts, Siting, greedy


class Coverer:
    """A search for covers that remembers each one, so that a sweep over the number of sites shares its work."""

    def __init__(self, impacts: Impacts) -> None:
        self._impacts = impacts
        self.floor = float(impacts.with_sites(np.arange(impacts.sites)).max())
        """The worst impact with every site chosen."""
        levels = np.unique(np.concatenate([impacts.impact, impacts.unserved]))
        self._levels = levels[levels >= self.floor]
        self._covers: dict[float, Siting] = {}

    def fewest(self, limit: float, clock: Clock, enough: int | None = None) -> Siting:
        """Return the fewest sites that hold every impact to `limit`, which is at least `floor`.

        With `enough`, it stops once it knows whether that many will do.
        """
        covers = self._cover_matrix(limit)
        is_chosen = _greedy_cover(covers)
        least = _disjoint_scenarios(covers)
        most = is_chosen.sum()
        is_undecided = enough is None or least <= enough < most
        if least < most and is_undecided:
            costs = np.ones(self._impacts.sites)
            needed = np.ones(covers.shape[0])
            found = minimise(costs, -covers, -needed, binaries=len(costs), start=is_chosen, clock=clock)
            is_chosen = found.values
            least = math.ceil(max(found.bound, least) - 100 * TOLERANCE)
        chosen = np.flatnonzero(is_chosen > 0.5)
        self._covers[limit] = Siting(chosen, len(chosen), least)
        return self._covers[limit]

    def _cover_matrix(self, limit: float) -> csr_array:
        """Return a row for each scenario that needs a site, with a 1 at each site that holds it to the limit."""
        impacts = self._impacts
        exposed = impacts.unserved > limit
        pairs = exposed[impacts.scenario] & (impacts.impact <= limit)
        rows = (np.cumsum(exposed) - 1)[impacts.scenario[pairs]]
        return csr_array((np.ones(len(rows)), (rows, impacts.site[pairs])), shape=(exposed.sum(), impacts.sites))

    def _worst(self, sites: IntArray) -> float:
        return float(self._impacts.with_sites(sites).max())

    def least_worst(self, count: int, clock: Clock) -> Siting:
        """Return the `count` sites whose worst impact is least, by bisecting on that impact.

        Sites that the worst case does not need go where they save most.
        """
        levels = self._levels
        small_enough = [cover.chosen for cover in self._covers.values() if cover.value <= count]
        chosen = min([*small_enough, np.zeros(0, dtype=np.int64)], key=self._worst)
        too_low = max((limit for limit, cover in self._covers.items() if cover.bound > count), default=-np.inf)
        # No level below `low` has been reached, and none below `proven` can be.
        low = int(np.searchsorted(levels, too_low, side="right"))
        proven = low
        has_survived = False
        while low < (high := int(np.searchsorted(levels, self._worst(chosen)))):
            # A cover that survives a probe is often the best, and one probe just below it proves that.
            middle = high - 1 if has_survived else (low + high) // 2
            cover = self.fewest(float(levels[middle]), clock.part(0.5), count)
            has_survived = cover.value > count
            if not has_survived:
                chosen = cover.chosen
                continue
            low = middle + 1
            if cover.bound > count:
                proven = low
        chosen = greedy(self._impacts, count, chosen)
        return Siting(chosen, self._worst(chosen), float(levels[proven]))


def _greedy_cover(covers: csr_array) -> FloatArray:
    """Return a 1 for each site of a cover that always takes the site with the most scenarios left."""
    by_site = covers.T.tocsr()
    is_left = np.ones(covers.shape[0])
    is_chosen = np.zeros(covers.shape[1])
    while is_left.any():
        site = int((by_site @ is_left).argmax())
        is_chosen[site] = 1
        is_left[by_site.indices[by_site.indptr[site] : by_site.indptr[site + 1]]] = 0
    return is_chosen


def _disjoint_scenarios(covers: csr_array) -> int:
    """Return a lower bound on the size of a cover: scenarios that share no site each need their own."""
    is_taken = np.zeros(covers.shape[1], dtype=bool)
    count = 0
    for row in np.argsort(np.diff(covers.indptr), kind="stable"):
        sites = covers.indices[covers.indptr[row] : covers.indptr[row + 1]]
        if not is_taken[sites].any():
            is_taken[sites] = True
            count += 1
    return count
