"""The customer-hours without water to expect in a year, and how a change to pipes or valves moves them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.reach import components
from cutset.water.assessment.consequences import Border, Consequences, Unit
from cutset.water.isolation.elements import valve_joints
from cutset.water.valves.joint_graph import JointGraph


@dataclass(frozen=True)
class Failures:
    """How often things fail, as they are and once they have been seen to, and how long a repair takes."""

    breaks_per_year: FloatArray
    """Of each link, as are the next two."""
    renewed_per_year: FloatArray
    repair_h: FloatArray
    valve_chance: FloatArray
    """The chance that each valve fails to close."""
    serviced_chance: float
    """That chance for a new, a mended or a serviced valve."""


@dataclass(frozen=True)
class Change:
    """Pipes that are renewed, or joints that get a valve in good order."""

    links: tuple[int, ...] = ()
    joints: tuple[int, ...] = ()


class Outages:
    """A network divided into units, each with its breaks and the valves around it.

    A break drains its unit. Each neighbour is drained too with the chance that a valve towards it fails. What the
    neighbours add is summed as if they failed one at a time, which leaves out the rare chains of failures.
    """

    def __init__(self, graph: JointGraph, consequences: Consequences, failures: Failures) -> None:
        network = graph.network
        stretches = network.stretches
        self.graph = graph
        self.consequences = consequences
        self.failures = failures
        self._everyone = consequences.customers.total
        self._first_stretch = len(network.nodes)
        self.rates = self._on_vertices(failures.breaks_per_year[stretches.link] * stretches.share)
        self._renewed_rates = self._on_vertices(failures.renewed_per_year[stretches.link] * stretches.share)
        self.repair_h = self._on_vertices(failures.repair_h[stretches.link])
        self.chance = np.full(len(graph.joints), failures.serviced_chance)
        self.chance[valve_joints(network)] = failures.valve_chance
        self.unit_of = np.empty(graph.size, dtype=object)
        self._breaks: dict[Unit, dict[float, float]] = {}
        units = self._divide(np.arange(graph.size), np.arange(len(graph.joints)), None)
        self._prepare(units)

    def _on_vertices(self, of_stretches: FloatArray) -> FloatArray:
        return np.pad(of_stretches, (self._first_stretch, 0))

    def forked(self) -> Self:
        """Return a copy that can be changed without changing this."""
        other = copy(self)
        other.graph = copy(self.graph)
        other.graph.spills = self.graph.spills.copy()
        other.rates = self.rates.copy()
        other.chance = self.chance.copy()
        other.unit_of = self.unit_of.copy()
        other._breaks = {}
        return other

    def _divide(self, vertices: IntArray, joints: IntArray, parent: Unit | None) -> list[Unit]:
        """Make the units that these vertices fall into. `joints` are all that touch them."""
        graph = self.graph
        ends = graph.joints[joints]
        row = np.minimum(np.searchsorted(vertices, ends), len(vertices) - 1)
        label = components(len(vertices), *row[graph.spills[joints].any(axis=1)].T)
        sides = np.where(vertices[row] == ends, label[row], -1)
        count = int(label.max()) + 1
        is_between = sides[:, 0] != sides[:, 1]
        borders: list[list[Border]] = [[] for _ in range(count)]
        is_open = is_between & graph.pushes[joints].any(axis=1)
        rows = (column[is_open].tolist() for column in (joints, ends, sides, graph.pushes[joints]))
        for joint, pair, labels, (forwards, backwards) in zip(*rows, strict=True):
            if labels[0] >= 0:
                borders[labels[0]].append(Border(joint, pair[1], backwards))
            if labels[1] >= 0:
                borders[labels[1]].append(Border(joint, pair[0], forwards))
        touching = _grouped(np.append(joints, joints[is_between]), np.append(sides[:, 0], sides[is_between, 1]), count)
        members = _grouped(vertices, label, count)
        units = [Unit(*parts, parent) for parts in zip(members, touching, borders, strict=True)]
        self.unit_of[vertices] = np.array(units, dtype=object)[label]
        return units

    def _prepare(self, units: list[Unit]) -> None:
        pairs = [(unit, other) for unit in units for other in self.neighbours(unit)]
        self.consequences.prepare([*((unit,) for unit in units), *pairs])

    @property
    def units(self) -> list[Unit]:
        """Return every unit."""
        return self.units_at(np.arange(self.graph.size))

    def units_at(self, vertices: IntArray) -> list[Unit]:
        """Return the units of some vertices, each once."""
        return list(dict.fromkeys(self.unit_of[vertices].tolist()))

    def neighbours(self, unit: Unit) -> dict[Unit, float]:
        """Return the units beyond a unit's valves, each with the chance that it must be drained too."""
        found: dict[Unit, float] = {}
        for border in unit.borders:
            other = self.unit_of[border.beyond]
            so_far = found.get(other, 0.0)
            found[other] = so_far + (1 - so_far) * float(self.chance[border.joint]) * border.lets_water_in
        return found

    def breaks(self, unit: Unit) -> dict[float, float]:
        """Return a unit's breaks in a year, for each length of repair that its pipes have."""
        if unit not in self._breaks:
            hours = self.repair_h[unit.vertices]
            rates = self.rates[unit.vertices]
            self._breaks[unit] = {each: float(rates[hours == each].sum()) for each in set(hours.tolist()) - {0.0}}
        return self._breaks[unit]

    def per_break(self, unit: Unit, repair_h: float) -> float:
        """Return the customer-hours to expect from one break in a unit."""
        consequences = self.consequences
        expected = own = consequences.customer_hours(unit, repair_h)
        for other, chance in self.neighbours(unit).items():
            expected += chance * (consequences.if_it_spreads(unit, other, repair_h) - own)
        # Several unreliable valves may each cut off the same customers.
        return min(expected, max(own, self._everyone * repair_h))

    def loss(self, units: Iterable[Unit] | None = None) -> float:
        """Return the customer-hours in a year from the breaks in these units, or else in all."""
        return sum(
            rate * self.per_break(unit, repair_h)
            for unit in (self.units if units is None else units)
            for repair_h, rate in self.breaks(unit).items()
        )

    def per_break_at_vertices(self) -> FloatArray:
        """Return `per_break` for a break at each vertex."""
        found = np.zeros(self.graph.size)
        for unit in self.units:
            for repair_h in self.breaks(unit):
                found[unit.vertices[self.repair_h[unit.vertices] == repair_h]] = self.per_break(unit, repair_h)
        return found

    def over_links(self, at_vertices: FloatArray) -> FloatArray:
        """Return each link's sum of a value of the vertices."""
        return np.bincount(self.graph.network.stretches.link, at_vertices[self._first_stretch :]).astype(float)

    def renewal_gains(self) -> FloatArray:
        """Return what renewing each link alone would avoid."""
        return self.over_links((self.rates - self._renewed_rates) * self.per_break_at_vertices())

    def vertices_of(self, change: Change) -> IntArray:
        """Return the stretches that a change renews, or the vertices beside its joints."""
        stretches = self.graph.network.stretches
        renewed = [np.arange(stretches.first[link], stretches.last[link] + 1) for link in change.links]
        beside = self.graph.joints[list(change.joints)].ravel()
        return np.concatenate([beside, *(rows + self._first_stretch for rows in renewed)])

    def gain(self, change: Change) -> float:
        """Return the loss that a change would avoid, without making it."""
        with self._undone(change):
            return self.make(change)

    def make(self, change: Change) -> float:
        """Make a change, and return the loss that it avoids."""
        vertices = self.vertices_of(change)
        units = self.units_at(vertices)
        joints = list(change.joints)
        divides = self.graph.spills[joints].any()
        beside = [other for unit in units for other in self.neighbours(unit) if other not in units] if divides else []
        beside = list(dict.fromkeys(beside))
        before = self.loss([*units, *beside])
        if change.links:
            self.rates[vertices] = self._renewed_rates[vertices]
            self._forget(units)
        self.chance[joints] = self.failures.serviced_chance
        if divides:
            self.graph.spills[joints] = False
            units = [part for unit in units for part in self._divide(unit.vertices, unit.joints, unit)]
            self._prepare(units)
        return before - self.loss([*units, *beside])

    def _forget(self, units: list[Unit]) -> None:
        for unit in units:
            self._breaks.pop(unit, None)

    @contextmanager
    def _undone(self, change: Change) -> Iterator[None]:
        vertices = self.vertices_of(change)
        units = self.units_at(vertices)
        joints = list(change.joints)
        rates = self.rates[vertices]
        chance = self.chance[joints]
        spills = self.graph.spills[joints]
        yield
        self._forget(self.units_at(vertices))
        self.rates[vertices] = rates
        self.chance[joints] = chance
        self.graph.spills[joints] = spills
        for unit in units:
            self.unit_of[unit.vertices] = unit


def _grouped(values: IntArray, label: IntArray, count: int) -> list[IntArray]:
    """Return the values of each label from 0 up, in their own order."""
    order = np.argsort(label, kind="stable")
    starts = np.searchsorted(label[order], np.arange(count + 1)).tolist()
    ordered = values[order]
    return [ordered[start:stop] for start, stop in pairwise(starts)]
