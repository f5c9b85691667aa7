"""What it costs customers while a part of the network is drained for a repair.

A new or mended valve changes what is drained, but not who goes dry once a given part is. So one object serves the
network before, during and after a plan, and remembers every answer.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.graphs.reach import Reach, both_ways
from cutset.graphs.removals import Removals
from cutset.water.assessment.customers import Customers
from cutset.water.isolation.tank_zones import M3_PER_HOUR_IN_LPS, usable_volume_m3
from cutset.water.valves.joint_graph import JointGraph
from cutset_loaders.schema import TANK

_NOTABLE = 0.1
"""Later losses below this share of those at once do not change the choice of valves."""


class Border(NamedTuple):
    """An open valve that holds, on the edge of a unit."""

    joint: int
    beyond: int
    """The vertex on its far side."""
    lets_water_in: bool


@dataclass(eq=False)
class Unit:
    """What a break drains if every valve closes: a segment, with those that broken valves tie to it."""

    vertices: IntArray
    """In rising order."""
    joints: IntArray
    """Every joint that touches it."""
    borders: list[Border]
    parent: "Unit | None" = None
    """The unit that a plan's valves cut it from."""
    key: bytes = field(init=False)

    def __post_init__(self) -> None:
        self.key = self.vertices.tobytes()


class OnTanks(NamedTuple):
    """Those whom a closure leaves with nothing but tanks."""

    customers: float
    hours: float
    """How long the tanks last at mean demand; 0 if that is unknown."""


class Feeding:
    """The paths of supply from some sources. What no source reaches feeds itself, and so is dry only when drained."""

    def __init__(self, graph: JointGraph, sources: BoolArray) -> None:
        self.is_reached = graph.flood.reached(sources, graph.feeds)
        self.sources = sources | ~self.is_reached
        arcs = both_ways(graph.joints)[graph.feeds.ravel()]
        arcs = arcs[self.is_reached[arcs[:, 0]]]
        self.reach = Reach(graph.size, arcs, self.sources, np.ones(len(arcs), dtype=bool))
        self._removals = Removals(self.reach)

    def lost(self, weights: FloatArray, closures: Sequence[Sequence[Unit]]) -> list[float]:
        """Return the weight that is drained or cut off with each group of units closed."""
        members = np.concatenate([np.zeros(0, np.int64), *(unit.vertices for units in closures for unit in units)])
        sizes = [sum(len(unit.vertices) for unit in units) for units in closures]
        return list(self._removals.lost(weights, members, sizes).tolist())


class Consequences:
    """Customers go dry at once if they are drained or cut off, and later if tanks run out or pressure is short."""

    def __init__(self, graph: JointGraph, customers: Customers, *, asks_hydraulics: bool = False) -> None:
        """With `asks_hydraulics`, the later losses come from `solved`. Any that it lacks are guessed and noted."""
        network = graph.network
        self.customers = customers
        self.feeding = Feeding(graph, graph.sources(with_tanks=True))
        lasting = graph.sources(with_tanks=False)
        is_tank = np.pad(network.nodes_of(TANK), (0, len(network.stretches)))
        # A tank that nothing fills stands for a source that the data lacks.
        is_store = is_tank & graph.flood.reached(lasting, graph.feeds)
        self.has_stores = bool(is_store.any())
        self.lasting = Feeding(graph, lasting | (is_tank & ~is_store)) if self.has_stores else self.feeding
        self._demand_lps = np.pad(network.demand_lps, (0, len(network.stretches)))
        self._volume_m3 = np.zeros(graph.size)
        for tank in np.flatnonzero(is_store):
            self._volume_m3[tank] = usable_volume_m3(network, np.array([tank])) or 0.0
        self.asks_hydraulics = asks_hydraulics
        self.solved: dict[tuple[bytes, float], float] = {}
        """The later customer-hours of a unit, by its key and the length of the repair."""
        self.unsolved: dict[tuple[bytes, float], Unit] = {}
        self._dry: dict[frozenset[bytes], float] = {}
        self._on_tanks: dict[bytes, OnTanks] = {}
        self._customer_hours: dict[tuple[bytes, bytes, float], float] = {}

    def prepare(self, closures: Iterable[Sequence[Unit]]) -> None:
        """Work out many closures in one go, which is far quicker than asking for each."""
        keyed = {frozenset(unit.key for unit in units): units for units in closures}
        new = {key: units for key, units in keyed.items() if key not in self._dry}
        if not new:
            return
        self._dry.update(zip(new, self.feeding.lost(self.customers.counts, list(new.values())), strict=True))
        if self.has_stores:
            self._prepare_tanks([units for units in new.values() if len(units) == 1])

    def _prepare_tanks(self, singles: Sequence[Sequence[Unit]]) -> None:
        def on_tanks(weights: FloatArray) -> FloatArray:
            return np.asarray(np.subtract(self.lasting.lost(weights, singles), self.feeding.lost(weights, singles)))

        customers = on_tanks(self.customers.counts)
        use_m3_per_h = on_tanks(self._demand_lps) * M3_PER_HOUR_IN_LPS
        hours = np.divide(on_tanks(self._volume_m3), use_m3_per_h, out=np.zeros(len(singles)), where=use_m3_per_h > 0)
        for (unit,), count, lasts_h in zip(singles, customers.round(6).tolist(), hours.tolist(), strict=True):
            self._on_tanks[unit.key] = OnTanks(count, lasts_h)

    def dry(self, *units: Unit) -> float:
        """Return the customers who lose water at once with these units drained."""
        key = frozenset(unit.key for unit in units)
        if key not in self._dry:
            self.prepare([units])
        return self._dry[key]

    def supplied(self, unit: Unit) -> float:
        """Return the customers whom water can still get to with this unit drained."""
        return self.customers.total - self.dry(unit)

    def critical(self, unit: Unit) -> float:
        """Return the critical customers who lose water at once with this unit drained."""
        return 0.0 if self.customers.critical is None else self.feeding.lost(self.customers.critical, [[unit]])[0]

    def on_tanks(self, unit: Unit) -> OnTanks:
        """Return who is left on tanks with this unit drained."""
        self.dry(unit)
        return self._on_tanks.get(unit.key, OnTanks(0.0, 0.0))

    def later(self, unit: Unit, repair_h: float) -> float:
        """Return the customer-hours that a repair costs those who are not dry at once."""
        if (known := self.solved.get((unit.key, repair_h))) is not None:
            return known
        if self.asks_hydraulics:
            self.unsolved[unit.key, repair_h] = unit
            return self._guess(unit, repair_h)
        return self.by_volume(unit, repair_h)

    def by_volume(self, unit: Unit, repair_h: float) -> float:
        """Return those later customer-hours without simulation: tanks last for their volume over the mean demand."""
        left = self.on_tanks(unit)
        return left.customers * max(repair_h - left.hours, 0.0)

    def _solved_whole(self, unit: Unit, repair_h: float) -> Unit | None:
        whole = unit.parent
        while whole and (whole.key, repair_h) not in self.solved:
            whole = whole.parent
        return whole

    def _is_suspect(self, unit: Unit, repair_h: float) -> bool:
        whole = self._solved_whole(unit, repair_h)
        return whole is not None and self.solved[whole.key, repair_h] > _NOTABLE * self.dry(whole) * repair_h

    def _guess(self, unit: Unit, repair_h: float) -> float:
        """A part is taken to be as bad as the whole that was solved, unless it leaves fewer customers on tanks."""
        whole = self._solved_whole(unit, repair_h)
        if whole is None:
            return self.by_volume(unit, repair_h)
        left_by_whole = self.on_tanks(whole).customers
        share = min(self.on_tanks(unit).customers / left_by_whole, 1.0) if left_by_whole else 1.0
        return self.solved[whole.key, repair_h] * share

    def customer_hours(self, unit: Unit, repair_h: float) -> float:
        """Return all that one repair in this unit costs, if every valve closes."""
        key = (unit.key, unit.key, repair_h)
        if key not in self._customer_hours:
            self._customer_hours[key] = self.dry(unit) * repair_h + self.later(unit, repair_h)
        return self._customer_hours[key]

    def if_it_spreads(self, unit: Unit, other: Unit, repair_h: float) -> float:
        """Return the customer-hours of a repair that drains two units. It costs at least as much as either alone."""
        key = (unit.key, other.key, repair_h)
        if key not in self._customer_hours:
            alone = max(self.customer_hours(unit, repair_h), self.customer_hours(other, repair_h))
            self._customer_hours[key] = max(self.dry(unit, other) * repair_h, alone)
        return self._customer_hours[key]

    def drop_safe_guesses(self) -> None:
        """Leave in `unsolved` only the parts of units that do cost others their pressure or their tanks."""
        self.unsolved = {key: unit for key, unit in self.unsolved.items() if self._is_suspect(unit, key[1])}

    def forget_guesses(self) -> None:
        """Drop what rests on guesses, so that it is taken from `solved` or noted again when it is next asked for."""
        self.unsolved.clear()
        self._customer_hours.clear()

    def customers_out(self, unit: Unit, repair_h: float) -> float:
        """Return how many customers one repair leaves without water, for all of its length or a part."""
        later = self.later(unit, repair_h) / repair_h
        left = self.on_tanks(unit)
        if later and left.hours < repair_h:
            later = max(later, left.customers)
        return self.dry(unit) + later
