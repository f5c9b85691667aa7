"""What one piece of work drains and cuts off, and which valves bound it (Li 2008, section 5.5)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cutset.arrays import BoolArray
from cutset.water.isolation.supply import NONE, Supply


@dataclass(frozen=True)
class Conditions:
    """How some borders differ from their normal state."""

    failed: frozenset[int] = frozenset()
    """Valves that pass water towards the work, whether they stand open or closed."""
    leaking: frozenset[int] = frozenset()
    """Devices and loose ends that pass water towards the work from either side."""
    closed: frozenset[int] = frozenset()
    opened: frozenset[int] = frozenset()
    stuck: frozenset[int] = frozenset()
    """Closed valves that hold, and that nobody can reach to open."""


@dataclass(frozen=True)
class Entry:
    """A drained cell, with the way by which the drained area grew to it."""

    cell: int
    parent: int | None = None
    border: int | None = None


@dataclass(frozen=True)
class Boundary:
    """An open valve that holds, on the edge of the drained area."""

    border: int
    beyond: int
    lets_water_in: bool
    """False where a one-way device at the valve faces away from the work."""


class Drainage:
    """The state of every cell during a shut-off."""

    def __init__(self, supply: Supply, work: Iterable[int], conditions: Conditions) -> None:
        """`work` holds the cells that are opened up."""
        self.supply = supply
        self.conditions = conditions
        self.work = list(dict.fromkeys(work))
        self.entries = [Entry(cell) for cell in self.work]
        self.drained = np.zeros(supply.cells.count, dtype=bool)
        self.drained[self.work] = True
        self.passed_valves: set[int] = set()
        """The borders inside the drained area whose valves do not stop water."""
        self.boundary = self._grow()

    def _grow(self) -> list[Boundary]:
        borders = self.supply.borders
        conditions = self.conditions
        edge = []
        for entry in self.entries:
            for arc, beyond in self.supply.flood.leaving(entry.cell):
                border, outwards = divmod(arc, 2)
                has_failed = border in conditions.failed
                if borders.is_shut[border] and border not in conditions.opened and not has_failed:
                    continue
                lets_water_in = bool(borders.passage.pushes[border, 1 - outwards]) or border in conditions.leaking
                if borders.holds[border] and not has_failed:
                    edge.append(Boundary(border, beyond, lets_water_in))
                elif lets_water_in:
                    if borders.valve[border] != NONE and beyond != entry.cell:
                        self.passed_valves.add(border)
                    if not self.drained[beyond]:
                        self.drained[beyond] = True
                        self.entries.append(Entry(beyond, entry.cell, border))
        return [valve for valve in edge if not self.drained[valve.beyond]]

    def varied(self, **more: Iterable[int]) -> Self:
        """Return the same work with more borders in some of the `Conditions`."""
        changes = {name: getattr(self.conditions, name) | frozenset(borders) for name, borders in more.items()}
        return type(self)(self.supply, self.work, replace(self.conditions, **changes))

    @cached_property
    def is_shut(self) -> BoolArray:
        """The borders whose valves stand closed before the crew closes any."""
        is_shut = self.supply.borders.is_shut.copy()
        is_shut[list(self.conditions.opened)] = False
        is_shut[list(self.conditions.closed)] = True
        return is_shut

    @cached_property
    def feeds(self) -> BoolArray:
        """The directions in which each border passes supply."""
        if not (self.conditions.opened or self.conditions.closed):
            return self.supply.feeds
        return self.supply.borders.passage.feeds & ~self.is_shut[:, None]

    @cached_property
    def pushes(self) -> BoolArray:
        """The directions in which each border may pass water towards the work."""
        pushes = self.supply.borders.passage.pushes.copy()
        pushes[list(self.conditions.leaking)] = True
        is_shut = self.is_shut.copy()
        is_shut[list(self.conditions.failed)] = False
        pushes[is_shut] = False
        return pushes

    @cached_property
    def wet(self) -> BoolArray:
        """The cells that keep their supply."""
        return self.supply.flood.reached(self.supply.sources, self.feeds, self.drained)

    @cached_property
    def live(self) -> BoolArray:
        """The cells that may have water under pressure, which is more than those whose supply can be counted on."""
        supply = self.supply
        starts = supply.lasting_sources | supply.tanks | supply.unconnected
        return supply.flood.reached(starts, self.pushes, self.drained)

    @cached_property
    def isolated(self) -> BoolArray:
        """The cells outside the drained area that lose their supply."""
        return self.supply.supplied & ~self.wet & ~self.drained

    @cached_property
    def out_of_service(self) -> BoolArray:
        """Return the cells that are drained or cut off."""
        return self.drained | self.isolated

    @cached_property
    def needed(self) -> set[int]:
        """The borders whose valves must be closed, or water would reach the work."""
        return {valve.border for valve in self.boundary if valve.lets_water_in and self.live[valve.beyond]}

    @cached_property
    def held(self) -> list[int]:
        """The closed valves, devices and loose ends that each alone keep water from the work."""
        sides = self.supply.borders.sides
        blocking = np.flatnonzero(~(self.pushes[:, 0] & self.pushes[:, 1]))
        is_live = self.live[sides[blocking]]
        facing = blocking[is_live[:, 0] != is_live[:, 1]]
        dry_side = np.where(self.live[sides[facing, 0]], sides[facing, 1], sides[facing, 0])
        if self.drained[dry_side].all():
            leads_to_work = self.drained
        else:
            # Optional valves stay open, so water that got into the dry area would run on to the work.
            leads_to_work = self.supply.flood.reached(self.drained, self.pushes[:, ::-1], self.live)
        return [border for border in facing[leads_to_work[dry_side]].tolist() if border not in self.needed]
