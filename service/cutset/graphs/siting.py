"""Chooses sites that serve scenarios, each by its best site: least total, least worst, or fewest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.compiled import kernel
from cutset.graphs.mip import Clock, gap, minimise

_MOST_PAIRS_IN_A_MODEL = 400_000
_BOUND_ROUNDS = 20_000
_PATIENCE = 100
_LEAST_STEP = 1e-3
_MOMENTUM = 0.9


@dataclass(frozen=True)
class Siting:
    """Some chosen sites, with the value of the objective for them."""

    chosen: IntArray
    value: float
    bound: float
    """No choice has a lower value."""


@dataclass(frozen=True)
class Impacts:
    """The pairs in which a site lowers a scenario's impact, sorted by scenario and then by impact."""

    scenario: IntArray
    site: IntArray
    impact: FloatArray
    unserved: FloatArray
    """Each scenario's impact with no site."""
    sites: int

    @cached_property
    def _by_site(self) -> tuple[IntArray, IntArray]:
        order = np.argsort(self.site, kind="stable")
        return order, np.searchsorted(self.site[order], np.arange(self.sites + 1))

    @cached_property
    def _first_pair(self) -> IntArray:
        return np.searchsorted(self.scenario, np.arange(len(self.unserved) + 1))

    def pairs_of(self, site: int) -> IntArray:
        """Return the rows of the pairs that have this site."""
        order, first = self._by_site
        return order[first[site] : first[site + 1]]

    def with_sites(self, chosen: IntArray) -> FloatArray:
        """Return each scenario's impact when these sites are chosen."""
        served = self.unserved.copy()
        for pairs in map(self.pairs_of, chosen):
            served[self.scenario[pairs]] = np.minimum(served[self.scenario[pairs]], self.impact[pairs])
        return served

    def savings(self, present: FloatArray) -> FloatArray:
        """Return what each site would take off these impacts in total."""
        return _savings(self._first_pair, self.site, self.impact, present, self.sites)

    def only(self, pairs: BoolArray, unserved: FloatArray) -> "Impacts":
        """Return the impacts with only these pairs, and with other impacts for the unserved."""
        pairs = pairs & (self.impact < unserved[self.scenario])
        return Impacts(self.scenario[pairs], self.site[pairs], self.impact[pairs], unserved, self.sites)


@kernel
def _savings(first_pair: IntArray, site: IntArray, impact: FloatArray, present: FloatArray, sites: int) -> FloatArray:
    savings = np.zeros(sites)
    for scenario in range(len(present)):
        for pair in range(first_pair[scenario], first_pair[scenario + 1]):
            if impact[pair] >= present[scenario]:
                break  # The pairs are sorted by impact, so no later one saves anything.
            savings[site[pair]] += present[scenario] - impact[pair]
    return savings


def greedy(impacts: Impacts, count: int, start: IntArray | None = None) -> IntArray:
    """Return the sites found by adding the one that saves most, until there are `count` or none saves anything."""
    chosen = np.zeros(0, dtype=np.int64) if start is None else start
    while len(chosen) < count and (savings := impacts.savings(impacts.with_sites(chosen))).any():
        chosen = np.append(chosen, savings.argmax())
    return chosen


def _swapped(impacts: Impacts, chosen: IntArray, clock: Clock) -> IntArray:
    """Return the choice after moving one site at a time for as long as that lowers the total."""
    total = impacts.with_sites(chosen).sum()
    unchanged = 0
    while unchanged < len(chosen) and clock.left_s():
        other = greedy(impacts, len(chosen), chosen[1:])
        other_total = impacts.with_sites(other).sum()
        if other_total < total * (1 - 1e-12):
            chosen = other
            total = other_total
            unchanged = 0
        else:
            chosen = np.roll(chosen, -1)
            unchanged += 1
    return chosen


def _relaxed(impacts: Impacts, count: int, chosen: IntArray, clock: Clock) -> tuple[IntArray, FloatArray]:
    """Return a better choice if one turns up, and for each site a bound on the total of any choice that has it.

    Lagrangian relaxation: at any price for each scenario, the total is at least the sum of the prices less the `count`
    best sites' savings on them. Subgradient steps raise that bound.
    """
    prices = impacts.with_sites(chosen)
    total = prices.sum()
    step = 1.0
    stalled = 0
    bounds = np.zeros(impacts.sites)
    scales = prices + prices.mean()
    best = -np.inf
    direction = np.zeros(len(prices))
    for _ in range(_BOUND_ROUNDS):
        savings = impacts.savings(prices)
        top = np.argsort(-savings, kind="stable")[:count]
        bound = prices.sum() - savings[top].sum()
        bounds = np.maximum(bounds, bound + np.maximum(savings[top[-1]] - savings, 0))
        if (found := impacts.with_sites(top).sum()) < total:
            chosen = top
            total = found
        if bound > best:
            best = bound
            stalled = 0
        else:
            stalled += 1
        if stalled and stalled % _PATIENCE == 0:
            step /= 2
            chosen = min(chosen, _swapped(impacts, top, clock), key=lambda sites: impacts.with_sites(sites).sum())
            total = impacts.with_sites(chosen).sum()
        # A scenario that no top site serves is priced too low, and one that several serve too high.
        pairs = np.concatenate([impacts.pairs_of(site) for site in top])
        served = impacts.scenario[pairs][impacts.impact[pairs] < prices[impacts.scenario[pairs]]]
        slope = 1.0 - np.bincount(served, minlength=len(prices))
        slope[(slope > 0) & (prices >= impacts.unserved)] = 0
        if not slope.any() or not gap(total, best) or step < _LEAST_STEP or not clock.left_s():
            break
        # Scenarios differ in size by orders of magnitude, so each price moves in proportion to its own.
        direction = _MOMENTUM * direction + (1 - _MOMENTUM) * slope
        move = direction * scales
        prices = np.clip(prices + step * (total - bound) / (slope**2 @ scales) * move, 0, impacts.unserved)
    return _swapped(impacts, chosen, clock), bounds


def least_total(impacts: Impacts, count: int, clock: Clock, *, worst: Siting | None = None) -> Siting:
    """Return the sites of least total impact or, given the choice of least worst impact, of least total plus worst."""

    def value_of(chosen: IntArray) -> float:
        served = impacts.with_sites(chosen)
        return float(served.sum() + (served.max() if worst else 0))

    chosen = _swapped(impacts, greedy(impacts, count), clock)
    chosen, bounds = _relaxed(impacts, count, chosen, clock.part(0.5))
    if worst:
        chosen = min(chosen, worst.chosen, key=value_of)
        bounds = bounds + worst.bound
    value = value_of(chosen)
    bound = float(bounds.min())
    # A site whose bound is above the best value so far is in no better choice, and leaves the model.
    is_open = bounds <= value
    is_open[chosen] = True
    few = impacts.only(is_open[impacts.site], impacts.unserved)
    if gap(value, bound) and len(few.site) <= _MOST_PAIRS_IN_A_MODEL:
        found, model_bound = _solve_assignment(few, count, chosen, worst is not None, clock)
        chosen = min(chosen, found, key=value_of)
        bound = max(bound, model_bound)
    return Siting(chosen, value_of(chosen), min(bound, value_of(chosen)))


def _solve_assignment(
    impacts: Impacts, count: int, chosen: IntArray, with_worst: bool, clock: Clock
) -> tuple[IntArray, float]:
    """Return HiGHS's choice of sites, and its bound.

    The variables are whether each site is chosen, whether each pair serves, and the worst impact.
    """
    pairs = len(impacts.site)
    scenarios = len(impacts.unserved)
    unit = impacts.unserved.max() / 1000
    saving = (impacts.unserved[impacts.scenario] - impacts.impact) / unit
    by_scenario = sparse.csr_array((np.ones(pairs), (impacts.scenario, np.arange(pairs))), shape=(scenarios, pairs))
    by_site = sparse.csr_array((np.ones(pairs), (np.arange(pairs), impacts.site)), shape=(pairs, impacts.sites))
    # At most `count` sites; a pair serves only if its site is chosen; and each scenario is served at most once.
    blocks = [
        [sparse.csr_array(np.ones((1, impacts.sites))), None, sparse.csr_array((1, 1))],
        [-by_site, sparse.eye_array(pairs), None],
        [None, by_scenario, None],
    ]
    limits = [np.array([count]), np.zeros(pairs), np.ones(scenarios)]
    if with_worst:
        blocks.append([None, -by_scenario * saving, sparse.csr_array(-np.ones((scenarios, 1)))])
        limits.append(-impacts.unserved / unit)
    is_chosen = np.bincount(chosen, minlength=impacts.sites) > 0
    served = impacts.with_sites(chosen)
    best_pairs = np.flatnonzero(is_chosen[impacts.site] & (impacts.impact == served[impacts.scenario]))
    _, first_of_scenario = np.unique(impacts.scenario[best_pairs], return_index=True)
    serves = np.bincount(best_pairs[first_of_scenario], minlength=pairs)
    found = minimise(
        np.concatenate([np.zeros(impacts.sites), -saving, [with_worst]]),
        sparse.block_array(blocks),
        np.concatenate(limits).astype(float),
        binaries=impacts.sites,
        start=np.concatenate([is_chosen, serves, [served.max() / unit]]).astype(float),
        clock=clock,
    )
    return np.flatnonzero(found.values[: impacts.sites] > 0.5), found.bound * unit + float(impacts.unserved.sum())
