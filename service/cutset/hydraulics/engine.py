"""EPANET in memory, addressed by the rows of a network's tables."""

import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from cutset.arrays import BoolArray, FloatArray
from cutset.hydraulics import toolkit as en
from cutset.hydraulics.corrections import Corrections
from cutset.hydraulics.iterating import RETRIES, Effort, Iterating, SolverBrokeDown
from cutset.hydraulics.layout import Layout
from cutset.hydraulics.options import Delivery
from cutset.hydraulics.physics import Flag
from cutset.hydraulics.project import close_project, for_epanet, in_metric, open_text
from cutset.hydraulics.snapshots import SnapshotRules
from cutset.hydraulics.values import LinkValue, NodeValue, Values
from cutset_loaders.inp.names import Names
from cutset_loaders.inp.writer import format_inp
from cutset_loaders.network import WaterNetwork

__all__ = ["RETRIES", "Effort", "Engine", "LinkValue", "Moment", "NodeValue", "Session", "SolverBrokeDown"]

_MOST_SOLVES = 100
"""A moment whose corrections have not come to rest after this many solves is flagged."""
_FRESH_FLOWS = 10
"""Starting from the last solution would make a result depend on the one before it."""


class Moment(NamedTuple):
    """One solved time of a simulation."""

    time_s: int
    converged: bool
    retried: bool
    """Whether the usual effort was not enough."""
    flags: Flag = Flag.NONE


class Session:
    """One open project, addressed in the order of the given ids. Not for use by two threads at once.

    Every moment that it solves goes through `Corrections`.
    """

    def __init__(self, project: Any, nodes: Iterable[str], links: Iterable[str], layout: Layout) -> None:
        self._project = project
        self._times = layout.model.times
        weakref.finalize(self, close_project, project)
        self._values = Values(project, nodes, links)
        self._iterating = Iterating(project)
        self._corrections = Corrections(self._values, layout, self._iterating)
        self._steps_s = {step: en.gettimeparam(project, step) for step in (en.HYDSTEP, en.QUALSTEP, en.RULESTEP)}
        self._step_limit_s = 0

    def nodes(self, value: NodeValue) -> FloatArray:
        """Return a value of every node at the moment last solved."""
        return self._values.nodes(value)

    def links(self, value: LinkValue) -> FloatArray:
        """Return a value of every link at the moment last solved."""
        return self._values.links(value)

    def with_water(self) -> BoolArray:
        """Return the nodes that have water at the moment last solved."""
        return self._corrections.with_water()

    @property
    def crests(self) -> tuple[int, ...]:
        """Return the junctions for which the last simulation was flagged SUCTION or SIPHON_CUT."""
        return tuple(sorted(self._corrections.crests))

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
        with ExitStack() as stack:
            stack.enter_context(self._corrections.simulation(shut_links, demand_factors or {}))
            en.settimeparam(project, en.DURATION, duration_s)
            self._iterating.use(effort)
            self._limit_step(self._steps_s[en.HYDSTEP])
            en.initH(project, _FRESH_FLOWS)
            for link in shut_links:
                self._values.set_link(link, en.STATUS, en.CLOSED)
            if with_age:
                en.openQ(project)
                stack.callback(en.closeQ, project)
                en.initQ(project, en.NOSAVE)
            yield self._moments(duration_s, with_age, is_needed)

    def _moments(self, duration_s: int, with_age: bool, is_needed: Callable[[int], bool]) -> Iterator[Moment]:
        project = self._project
        rules = None
        if duration_s == 0 and len(self._corrections.ruled_links):
            self._limit_step(1)
            rules = SnapshotRules(self._values, self._corrections)
        time_s = 0
        while True:
            was_solved = False
            if is_needed(time_s):
                moment = self._settle(time_s, rules)
                was_solved = moment.converged
                if with_age:
                    en.runQ(project)
                yield moment
            self._corrections.release()
            if time_s >= duration_s:
                return
            # EPANET would step past the end, and past a change of pattern if the patterns have an offset.
            pattern_step_s = self._times.pattern_step_s
            to_change_s = pattern_step_s - (time_s + self._times.pattern_start_s) % pattern_step_s
            self._limit_step(min(duration_s - time_s, to_change_s))
            step_s = en.nextH(project)
            if with_age:
                en.nextQ(project)
            time_s += step_s
            self._corrections.stepped(step_s, was_solved=was_solved)

    def _settle(self, time_s: int, rules: SnapshotRules | None) -> Moment:
        """Solve the present moment again and again, until neither physics nor a snapshot's rules change anything."""
        corrections = self._corrections
        retried = False
        for solves_left in reversed(range(_MOST_SOLVES)):
            if not self._iterating.solve():
                if solves_left and corrections.unblock():
                    continue
                retried = True
                # Going on from the flows reached so far often settles a step that oscillates.
                if not any(self._iterating.solve_with(retry) for retry in RETRIES):
                    return Moment(time_s, converged=False, retried=True)
            # The last solve is left as it is, because a change without a solve after it would be read as a result.
            if not solves_left:
                corrections.flags |= Flag.UNSETTLED
            elif not corrections.correct() and not (rules and rules.act()):
                break
        if rules and rules.go_in_circles:
            corrections.flags |= Flag.UNSETTLED
        return Moment(time_s, converged=True, retried=retried, flags=corrections.flags)

    def _limit_step(self, most_s: int) -> None:
        most_s = min(most_s, self._steps_s[en.HYDSTEP])
        if most_s != self._step_limit_s:
            self._step_limit_s = most_s
            for step, usual_s in self._steps_s.items():
                en.settimeparam(self._project, step, min(usual_s, most_s))


class Engine(Session):
    """A network as it is, addressed by the rows of its tables."""

    def __init__(self, network: WaterNetwork, delivery: Delivery, initial_age_h: FloatArray | None = None) -> None:
        names = Names.of(network, keep=False)
        network = in_metric(for_epanet(network, delivery))
        project = open_text(format_inp(network, names), network, names)
        super().__init__(project, names.nodes.values(), names.links.values(), Layout.of(network, delivery))
        if initial_age_h is not None:
            for node, age_h in enumerate(initial_age_h.tolist()):
                self._values.set_node(node, en.INITQUAL, age_h)
