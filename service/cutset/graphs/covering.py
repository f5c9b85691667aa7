"""Chooses sites for the worst scenario, by set covering."""

import math

import numpy as np
from scipy.sparse import csr_array

from cutset.graphs.mip import TOLERANCE, Clock, minimise
from cutset.graphs.siting import Impacts, Siting, greedy


class Coverer:
    """Remembers every cover it finds, so that a sweep over the number of sites shares its work."""

    def __init__(self, impacts: Impacts) -> None:
        self._impacts = impacts
        self.floor = float(impacts.with_sites(np.arange(impacts.sites)).max())
        """The worst impact with every site chosen."""
        levels = np.unique(np.concatenate([impacts.impact, impacts.unserved]))
        self._levels = levels[levels >= self.floor]
        self._covers: dict[float, Siting] = {}

    def fewest(self, limit: float, clock: Clock, enough: int | None = None) -> Siting:
        """The fewest sites that hold every impact to `limit`, which is at least `floor`.

        With `enough`, it stops once it knows whether that many will do.
        """
        impacts = self._impacts
        exposed = impacts.unserved > limit
        pairs = exposed[impacts.scenario] & (impacts.impact <= limit)
        rows = (np.cumsum(exposed) - 1)[impacts.scenario[pairs]]
        covers = csr_array((np.ones(len(rows)), (rows, impacts.site[pairs])), shape=(exposed.sum(), impacts.sites))
        by_site = covers.T.tocsr()
        left = np.ones(covers.shape[0])
        start = np.zeros(impacts.sites)
        while left.any():
            site = int((by_site @ left).argmax())
            start[site] = 1
            left[by_site.indices[by_site.indptr[site] : by_site.indptr[site + 1]]] = 0
        # Scenarios that share no site each need their own.
        taken = np.zeros(impacts.sites, dtype=bool)
        least = 0
        for row in np.argsort(np.diff(covers.indptr), kind="stable"):
            sites = covers.indices[covers.indptr[row] : covers.indptr[row + 1]]
            if not taken[sites].any():
                taken[sites] = True
                least = least + 1
        if least < start.sum() and (enough is None or least <= enough < start.sum()):
            ones = np.ones(impacts.sites)
            found = minimise(ones, -covers, -np.ones(covers.shape[0]), binaries=len(ones), start=start, clock=clock)
            start = found.values
            least = math.ceil(max(found.bound, least) - 100 * TOLERANCE)
        chosen = np.flatnonzero(start > 0.5)
        self._covers[limit] = Siting(chosen, len(chosen), least)
        return self._covers[limit]

    def least_worst(self, count: int, clock: Clock) -> Siting:
        """Bisects on the worst impact. Sites that the worst case does not need go where they save most."""
        impacts = self._impacts
        levels = self._levels
        enough = [cover.chosen for cover in self._covers.values() if cover.value <= count]
        chosen = min([*enough, np.zeros(0, dtype=np.int64)], key=lambda sites: impacts.with_sites(sites).max())
        too_low = max((limit for limit, cover in self._covers.items() if cover.bound > count), default=-np.inf)
        proven = low = int(np.searchsorted(levels, too_low, side="right"))
        has_survived = False
        while low < (high := int(np.searchsorted(levels, impacts.with_sites(chosen).max()))):
            # A cover that survives a probe is often the best, and one probe just below it proves that.
            middle = high - 1 if has_survived else (low + high) // 2
            cover = self.fewest(float(levels[middle]), clock.part(0.5), count)
            has_survived = cover.value > count
            if cover.value <= count:
                chosen = cover.chosen
            else:
                low = middle + 1
                proven = low if cover.bound > count else proven
        chosen = greedy(impacts, count, chosen)
        return Siting(chosen, float(impacts.with_sites(chosen).max()), float(levels[proven]))
