"""What closing roads costs once drivers have settled on new routes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.roads.traffic.capacities import Traffic
from cutset.roads.traffic.equilibrium import Assignment, Equilibrium, Watcher, unwatched

INTACT_GAP_SHARE = 0.01
"""The intact network is solved this much more closely than a closure, since every loss is measured from it."""
_NOISE_PER_EXCESS = 30
"""The total time is further from its true value than the gap suggests, as drivers ignore the delay that they cause."""
_ABOVE_NOISE = 2


class CongestedLoss(NamedTuple):
    """What one closure does to the trips that still have a path, and how many have none."""

    extra_s: float
    extra_m: float
    rerouted: float
    cut_off: float
    noise_s: float
    """How far off the extra time may be, because the equilibria are not exact."""
    gap: float

    @property
    def is_noise(self) -> bool:
        """Return whether the extra time is too small to tell from the solver's error."""
        return abs(self.extra_s) < _ABOVE_NOISE * self.noise_s


@dataclass(frozen=True)
class Closing:
    """The intact equilibrium, from which each closure's is found."""

    assignment: Assignment
    link: IntArray
    lengths_m: FloatArray
    intact: Equilibrium
    gap: float

    @classmethod
    def of(cls, traffic: Traffic, gap: float, *, threads: int = 1, watch: Watcher = unwatched) -> "Closing":
        """Solve the intact network, and return what closes its roads."""
        intact = traffic.assignment.solve(gap * INTACT_GAP_SHARE, threads=threads, watch=watch)
        return cls(traffic.assignment, traffic.link, traffic.stated("length_m"), intact, gap)

    def loss(self, roads: Sequence[int] | IntArray, *, threads: int = 1) -> CongestedLoss:
        """Return the loss of closing these roads at once."""
        intact = self.intact
        closed: BoolArray = np.isin(self.link, roads)
        if not intact.flows[closed].any():
            return CongestedLoss(0, 0, 0, 0, 0, intact.gap)
        after = self.assignment.solve(self.gap, closed=closed, start=intact, threads=threads)
        is_cut_off = intact.is_served & ~after.is_served
        extra_s = after.total_s - intact.total_s
        extra_m = float((after.flows - intact.flows) @ self.lengths_m)
        if is_cut_off.any():
            # Trips that are cut off save no time by it.
            extra_s += intact.pair_totals(intact.times_s)[is_cut_off].sum()
            extra_m += intact.pair_totals(self.lengths_m)[is_cut_off].sum()
        return CongestedLoss(
            extra_s=extra_s,
            extra_m=extra_m,
            rerouted=float(intact.pair_totals(closed.astype(float), at_most=1)[~is_cut_off].sum()),
            cut_off=float(self.assignment.demand.trips[is_cut_off].sum()),
            noise_s=_NOISE_PER_EXCESS * (after.excess_s + intact.excess_s),
            gap=after.gap,
        )

    def prepare(self) -> Callable[[IntArray], list[CongestedLoss]]:
        """Return what closes each road of a block alone."""
        return lambda roads: [self.loss([road]) for road in roads]
