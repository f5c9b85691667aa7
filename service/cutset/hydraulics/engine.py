"""EPANET in memory, addressed by the rows of a network's tables."""

import ctypes
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from epanet import toolkit as en

from cutset.arrays import FloatArray, IntArray
from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics.closing import Closer
from cutset.hydraulics.options import HOUR_S, Delivery
from cutset.hydraulics.project import close_project, for_epanet, in_metric, open_text
from cutset_loaders.inp.names import Names
from cutset_loaders.inp.writer import format_inp
from cutset_loaders.model import Times
from cutset_loaders.network import WaterNetwork

_FRESH_FLOWS = 10
"""Starting from the last solution would make a result depend on the one before it."""


class NodeValue(IntEnum):
    """What can be read at every node."""

    HEAD_M = en.HEAD
    PRESSURE_M = en.PRESSURE
    REQUIRED_LPS = en.FULLDEMAND
    DELIVERED_LPS = en.DEMANDFLOW
    OUTFLOW_LPS = en.DEMAND
    """Includes emitters and leaks; negative at a source."""
    AGE_H = en.QUALITY


class LinkValue(IntEnum):
    """What can be read at every link."""

    FLOW_LPS = en.FLOW
    VELOCITY_MPS = en.VELOCITY
    IS_OPEN = en.STATUS
    STATE = en.PUMP_STATE
    """Unlike IS_OPEN, tells a link that is set closed from one that the hydraulics hold shut."""
    SETTING = en.SETTING


STATE_CLOSED = 2
STATE_ACTIVE = 4


class Effort(NamedTuple):
    """How hard EPANET tries to converge: its options TRIALS, DAMPLIMIT, CHECKFREQ and MAXCHECK."""

    trials: int
    damping_below: float
    check_every: int
    check_until: int


RETRIES = (
    Effort(trials=200, damping_below=0.1, check_every=10, check_until=100),
    Effort(trials=400, damping_below=1e6, check_every=1, check_until=0),
    Effort(trials=400, damping_below=1e6, check_every=5, check_until=200),
)
"""Each damps the flow updates, and changes when pumps and check valves may switch."""
_EFFORT_OPTIONS = (en.TRIALS, en.DAMPLIMIT, en.CHECKFREQ, en.MAXCHECK)


class Moment(NamedTuple):
    """One solved time of a simulation."""

    time_s: int
    converged: bool
    retried: bool
    """Whether the usual effort was not enough."""


class SolverBrokeDown(UnsuitableNetworkError):
    """The equations are singular, so the simulation cannot go on."""


class _Buffer:
    """An array that the toolkit fills and NumPy reads without a copy."""

    def __init__(self, size: int) -> None:
        self.raw = en.doubleArray(size)
        self.view: FloatArray = np.ctypeslib.as_array((ctypes.c_double * size).from_address(int(self.raw.cast())))


class Session:
    """One open project, addressed in the order of the given ids. Not for use by two threads at once."""

    def __init__(
        self,
        project: Any,
        nodes: Iterable[str],
        links: Iterable[str],
        times: Times,
        base_demands_lps: list[list[float]],
    ) -> None:
        self._project = project
        self._times = times
        self._base_demands = base_demands_lps
        weakref.finalize(self, close_project, project)
        self._nodes: IntArray = np.array([en.getnodeindex(project, name) for name in nodes]) - 1
        self._links: IntArray = np.array([en.getlinkindex(project, name) for name in links]) - 1
        self._node_buffer = _Buffer(len(self._nodes))
        self._link_buffer = _Buffer(len(self._links))
        self._closer = Closer(project)
        self._usual = Effort(*(en.getoption(project, option) for option in _EFFORT_OPTIONS))
        self._accuracy = en.getoption(project, en.ACCURACY)
        self._steps_s = {step: en.gettimeparam(project, step) for step in (en.HYDSTEP, en.QUALSTEP, en.RULESTEP)}
        self._step_limit_s = 0

    def nodes(self, value: NodeValue) -> FloatArray:
        """Return a value of every node at the moment last solved."""
        en.getnodevalues(self._project, value.value, self._node_buffer.raw)
        return self._node_buffer.view.take(self._nodes)

    def links(self, value: LinkValue) -> FloatArray:
        """Return a value of every link at the moment last solved."""
        en.getlinkvalues(self._project, value.value, self._link_buffer.raw)
        return self._link_buffer.view.take(self._links)

    @contextmanager
    def simulation(
        self,
        duration_s: int,
        *,
        shut_links: Sequence[int] = (),
        demand_factors: Mapping[int, float] | None = None,
        with_age: bool = False,
        effort: Effort | None = None,
        is_needed: Callable[[int], bool] = lambda time_s: True,
    ) -> Iterator[Iterator[Moment]]:
        """Yield the solved moments from 0 to exactly `duration_s`; read values between them.

        The factors scale some junctions' demands and inflows. Afterwards the project is as it was.
        Moments may be passed over with `is_needed` only where nothing carries over from one to the next.
        """
        project = self._project
        effort = effort or self._usual
        shut = (self._links[list(shut_links)] + 1).tolist()
        with ExitStack() as stack:
            # Every solver warning is the bare word WARNING. Convergence is judged from the statistics.
            stack.enter_context(warnings.catch_warnings(action="ignore"))
            stack.enter_context(self._closer.freed(shut))
            for node, factor in (demand_factors or {}).items():
                self._scale_demand(node, factor)
                stack.callback(self._scale_demand, node, 1.0)
            en.settimeparam(project, en.DURATION, duration_s)
            self._apply(effort)
            self._limit_step(self._steps_s[en.HYDSTEP])
            en.initH(project, _FRESH_FLOWS)
            for link in shut:
                en.setlinkvalue(project, link, en.STATUS, en.CLOSED)
            if with_age:
                en.openQ(project)
                stack.callback(en.closeQ, project)
                en.initQ(project, en.NOSAVE)
            yield self._moments(duration_s, with_age, effort, is_needed)

    def _moments(
        self, duration_s: int, with_age: bool, effort: Effort, is_needed: Callable[[int], bool]
    ) -> Iterator[Moment]:
        project = self._project
        time_s = 0
        while True:
            if is_needed(time_s):
                converged = self._solve(effort)
                retried = not converged
                if retried:
                    converged = self._retry(effort)
                if with_age:
                    en.runQ(project)
                yield Moment(time_s, converged, retried)
            if time_s >= duration_s:
                return
            # EPANET would step past the end, and past a change of pattern if the patterns have an offset.
            pattern_step_s = self._times.pattern_step_s
            to_change_s = pattern_step_s - (time_s + self._times.pattern_start_s) % pattern_step_s
            self._limit_step(min(duration_s - time_s, to_change_s))
            time_s += en.nextH(project)
            if with_age:
                en.nextQ(project)

    def _retry(self, effort: Effort) -> bool:
        """Return whether a greater effort converges. Going on from the flows reached often ends an oscillation."""
        for retry in RETRIES:
            self._apply(retry)
            converged = self._solve(retry)
            self._apply(effort)
            if converged:
                return True
        return False

    def _limit_step(self, most_s: int) -> None:
        most_s = min(most_s, self._steps_s[en.HYDSTEP])
        if most_s != self._step_limit_s:
            self._step_limit_s = most_s
            for step, usual_s in self._steps_s.items():
                en.settimeparam(self._project, step, min(usual_s, most_s))

    def _solve(self, effort: Effort) -> bool:
        """Solve the present moment, and return whether that converged."""
        try:
            en.runH(self._project)
        except Exception as error:  # The toolkit raises nothing more specific.
            hour = en.gettimeparam(self._project, en.HTIME) / HOUR_S
            raise SolverBrokeDown(f"EPANET cannot solve the network at hour {hour:g}: {error}") from None
        iterations = en.getstatistic(self._project, en.ITERATIONS)
        error_left = en.getstatistic(self._project, en.RELATIVEERROR)
        return bool(iterations <= effort.trials and error_left <= self._accuracy)

    def _apply(self, effort: Effort) -> None:
        for option, value in zip(_EFFORT_OPTIONS, effort, strict=True):
            en.setoption(self._project, option, value)

    def _scale_demand(self, node: int, factor: float) -> None:
        for category, base_lps in enumerate(self._base_demands[node], start=1):
            # Rounded as the INP writer rounds, so that a restored demand is the very same number.
            en.setbasedemand(self._project, int(self._nodes[node]) + 1, category, float(f"{base_lps * factor:.14g}"))


class Engine(Session):
    """A network as it is, addressed by the rows of its tables."""

    def __init__(self, network: WaterNetwork, delivery: Delivery, initial_age_h: FloatArray | None = None) -> None:
        names = Names.of(network, keep=False)
        network = in_metric(for_epanet(network, delivery))
        project = open_text(format_inp(network, names), network, names)
        demands = network.nodes["base_demands_lps"].tolist()
        super().__init__(project, names.nodes.values(), names.links.values(), network.model.times, demands)
        if initial_age_h is not None:
            for node, age_h in enumerate(initial_age_h.tolist()):
                en.setnodevalue(project, int(self._nodes[node]) + 1, en.INITQUAL, age_h)
