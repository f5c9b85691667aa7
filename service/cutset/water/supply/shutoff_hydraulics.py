"""What a worker process prepares once, and then calls for the hydraulics of each shut-off."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cutset.arrays import BoolArray, FloatArray
from cutset.hydraulics.options import Delivery, Period
from cutset.water.isolation.flow_paths import valved_links
from cutset.water.supply.closures import ClosureSolver, Service
from cutset.water.what_if.editor import edited
from cutset.water.what_if.edits import SetValve
from cutset_loaders.network import WaterNetwork


@dataclass(frozen=True)
class Closing:
    """A shut-off as the hydraulics see it."""

    drained_nodes: BoolArray
    closed_links: BoolArray
    opened_valves: list[str]
    watched_tanks: list[int]
    """With any of these, the question is how long each lasts, and not what the nodes get."""


@dataclass(frozen=True)
class Solved:
    """What the nodes get during the shut-off, and what they get without it."""

    service: Service
    intact: Service


@dataclass(frozen=True)
class Emptying:
    """How long each watched tank lasts."""

    hours: FloatArray
    """When it is first empty, or how far the simulation got."""
    runs_empty: BoolArray


class ShutoffSolver:
    """Solves any shut-off of one network over one period."""

    def __init__(self, network: WaterNetwork, period: Period, delivery: Delivery) -> None:
        self._period = period
        self._delivery = delivery
        self._solver = ClosureSolver(network, period, delivery, valved_links(network))

    def __call__(self, closing: Closing) -> Solved | Emptying:
        solver = self._with_open(closing.opened_valves)
        isolation = solver.isolator.isolate(closing.drained_nodes, closing.closed_links)
        if closing.watched_tanks:
            return Emptying(*solver.hours_until_empty(isolation, np.array(closing.watched_tanks)))
        return Solved(solver.solve(isolation, with_pressure=True), self._intact)

    @cached_property
    def _intact(self) -> Service:
        return self._solver.solve(self._solver.intact_isolation, with_pressure=True)

    def _with_open(self, valves: list[str]) -> ClosureSolver:
        """Return a solver with these valves open. They open when the shut-off starts, and not in the hours before."""
        if not valves:
            return self._solver
        network = edited(self._solver.network, [SetValve(id=valve, normally_closed=False) for valve in valves])
        return ClosureSolver(network, replace(self._period, start_s=0), self._delivery, valved_links(network))
