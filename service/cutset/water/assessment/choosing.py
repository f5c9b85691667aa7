"""Chooses actions one at a time, by the loss that each avoids for its cost once those before it are done."""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from cutset.arrays import FloatArray
from cutset.water.assessment.consequences import Unit
from cutset.water.assessment.outages import Change, Outages
from cutset.water.assessment.places import Places

_NO_GAIN = 1e-9
"""A gain below this share of the whole loss is none."""
_LARGE_SHARE = 0.05
"""An action that costs more than this share of the budget may be crowded out by small ones that avoid less."""
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class Prices:
    """What each action costs. The cost is infinite where the action is not possible, or not wanted."""

    pipes: Sequence[tuple[int, ...]]
    """The groups of links that are renewed as one."""
    renewal: FloatArray
    """Of each link."""
    new_valve: FloatArray
    """At each joint, as are the next two."""
    mending: FloatArray
    servicing: FloatArray

    def of_parts(self, change: Change) -> FloatArray:
        """Return the cost of each of a change's links or joints."""
        joints = list(change.joints)
        at_joints = np.minimum.reduce([self.new_valve[joints], self.mending[joints], self.servicing[joints]])
        return np.concatenate([self.renewal[list(change.links)], at_joints])

    def of(self, change: Change) -> float:
        """Return the cost of a change."""
        return float(self.of_parts(change).sum())


class Chooser:
    """Makes plans for one network. It may be asked again once more of the repairs have been simulated."""

    def __init__(self, outages: Outages, prices: Prices, budget: float, progress: Callable[[int, int], None]) -> None:
        self.outages = outages
        self.prices = prices
        self.budget = budget
        self.progress = progress
        self.cut_cost = np.minimum(prices.new_valve, prices.mending)
        """The cost of getting a valve that holds at each joint that has none."""
        self.places = Places(outages, self.cut_cost <= budget * _ROUNDING, np.isfinite(prices.mending))

    def changes(self) -> list[Change]:
        """Return the changes to make within the budget, in order."""
        if self.budget <= 0:
            return []
        best = _Search(self).run()
        if best.crowded_out and best.is_worth_room(best.crowded_out):
            other = _Search(self).run(first=best.crowded_out)
            if sum(other.gains) > sum(best.gains):
                return self._in_order(other.chosen)
        return best.chosen

    def _in_order(self, changes: list[Change]) -> list[Change]:
        """Return these changes by their gain for cost, each given those before it."""
        outages = self.outages.forked()

        def entry(number: int) -> tuple[float, int]:
            return -_value(outages.gain(changes[number]), self.prices.of(changes[number])), number

        queue = sorted(map(entry, range(len(changes))))
        ordered = []
        while queue:
            _, number = heapq.heappop(queue)
            now = entry(number)
            if queue and now > queue[0]:
                heapq.heappush(queue, now)
                continue
            outages.make(changes[number])
            ordered.append(changes[number])
        return ordered


def oldest_first(
    outages: Outages, pipes: Sequence[tuple[int, ...]], prices: FloatArray, age_years: FloatArray, budget: float
) -> float:
    """Return the loss that is avoided by renewing the oldest of these pipes, each a group of links, within a budget."""
    gains = outages.renewal_gains()
    avoided = 0.0
    for pipe in sorted(pipes, key=lambda links: -age_years[links[0]]):
        links = list(pipe)
        if (cost := prices[links].sum()) <= budget:
            budget -= cost
            avoided += gains[links].sum()
    return float(avoided)


class _Search:
    """A queue by gain for cost. An entry's gain may be out of date, and is worked out again when its turn comes.

    A unit waits under the most that dividing it could gain, and is only searched for places if it comes first.
    """

    def __init__(self, chooser: Chooser) -> None:
        self._outages = chooser.outages.forked()
        self._prices = chooser.prices
        self._budget = self._left = chooser.budget
        self._progress = chooser.progress
        self._cut_cost = chooser.cut_cost
        self._places = chooser.places
        self._least_gain = _NO_GAIN * self._outages.loss()
        self._queue: list[tuple[float, int, Change | None, Unit | None]] = []
        self._turn = count()
        self._most_crowded_out = 0.0
        self.crowded_out: Change | None = None
        """The large change with the most gain that the budget would have paid for, had it come earlier."""
        self.chosen: list[Change] = []
        self.gains: list[float] = []

    def run(self, first: Change | None = None) -> "_Search":
        """Spend the budget, starting with one change if it is given."""
        outages = self._outages
        if first:
            self._make(first)
        gains = outages.renewal_gains()
        for links in self._prices.pipes:
            self._offer(gains[list(links)].sum(), self._prices.renewal[list(links)].sum(), Change(links=links))
        self._offer_valves(outages.units)
        while self._queue:
            old_value, _, change, unit = heapq.heappop(self._queue)
            if unit and outages.unit_of[unit.vertices[0]] is not unit:
                continue
            if change:
                self._consider(change, unit, -old_value)
            elif unit and self._cut_cost[unit.joints].min() <= self._left * _ROUNDING:
                self._report()
                for cut in self._places.to_divide(outages, unit):
                    self._offer(outages.gain(cut), self._prices.of(cut), cut, unit)
        return self

    def is_worth_room(self, change: Change) -> bool:
        """Return whether the change that was crowded out gains more than the last ones, whose money it would take."""
        lacking = self._prices.of(change) - self._left
        given_up = 0.0
        for other, gain in zip(reversed(self.chosen), reversed(self.gains), strict=True):
            if lacking <= 0:
                break
            share = min(lacking / (self._prices.of(other) or lacking), 1.0)
            given_up += gain * share
            lacking -= self._prices.of(other)
        return self._most_crowded_out > given_up

    def _consider(self, change: Change, unit: Unit | None, old_value: float) -> None:
        cost = self._prices.of(change)
        if cost > self._left * _ROUNDING:
            # A place that only the plan's other valves have made worth while cannot come first.
            can_lead = unit is None or unit.parent is None
            if can_lead and cost > _LARGE_SHARE * self._budget and old_value * cost > self._most_crowded_out:
                self._most_crowded_out = old_value * cost
                self.crowded_out = change
            return
        gain = self._outages.gain(change)
        if gain <= self._least_gain or _value(gain, cost) * _ROUNDING < old_value:
            self._offer(gain, cost, change, unit)
            return
        self._make(change)
        if unit:
            self._offer_valves(self._outages.units_at(unit.vertices))

    def _make(self, change: Change) -> None:
        self.gains.append(self._outages.make(change))
        self._left -= self._prices.of(change)
        self.chosen.append(change)
        self._report()

    def _report(self) -> None:
        self._progress(round(100 * (1 - self._left / self._budget)), 100)

    def _offer(self, gain: float, cost: float, change: Change | None, unit: Unit | None = None) -> None:
        if gain > self._least_gain and cost <= self._budget * _ROUNDING:
            heapq.heappush(self._queue, (-_value(gain, cost), next(self._turn), change, unit))

    def _offer_valves(self, units: list[Unit]) -> None:
        """Offer to divide these units, and to service the valves around them."""
        outages = self._outages
        servicing = self._prices.servicing
        gains: dict[int, float] = {}
        for unit in units:
            most = outages.loss([unit])
            for border in unit.borders:
                other = outages.unit_of[border.beyond]
                spreading_in = self._spreading(other, unit) * outages.chance[border.joint]
                most += spreading_in
                # This is at least what servicing gains, and its turn will tell.
                gains[border.joint] = spreading_in + self._spreading(unit, other) * outages.chance[border.joint]
            is_inner = outages.graph.spills[unit.joints].any(axis=1)
            self._offer(most, self._cut_cost[unit.joints[is_inner]].min(initial=np.inf), None, unit)
        for joint, gain in gains.items():
            self._offer(gain, servicing[joint], Change(joints=(joint,)))

    def _spreading(self, unit: Unit, other: Unit) -> float:
        """Return the loss that would be added if every break in a unit drained its neighbour too."""
        consequences = self._outages.consequences
        return sum(
            rate * (consequences.if_it_spreads(unit, other, hours) - consequences.customer_hours(unit, hours))
            for hours, rate in self._outages.breaks(unit).items()
        )


def _value(gain: float, cost: float) -> float:
    """Return the gain for each unit of cost. What is free comes first, the larger gain before the smaller."""
    return float(gain / max(cost, 1e-9))
