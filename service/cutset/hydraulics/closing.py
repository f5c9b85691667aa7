"""Changes what a project's controls and rules may do, and undoes that exactly."""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, NamedTuple

from cutset.hydraulics import toolkit as en
from cutset_loaders.model import Control

_BEYOND_ANY_HEAD_M = 1e15
"""A threshold that makes a comparison always true or always false, even with the false head of a dry node."""
_PRESSURE_VARIABLES = (en.R_PRESSURE, en.R_LEVEL)
_HEAD_VARIABLES = (en.R_HEAD, en.R_GRADE)
_RELATIONS = {
    en.R_EQ: operator.eq,
    en.R_NE: operator.ne,
    en.R_LE: operator.le,
    en.R_GE: operator.ge,
    # EPANET's tolerance makes its BELOW and ABOVE hold at the threshold too.
    en.R_LT: operator.le,
    en.R_GT: operator.ge,
}


class _Edit(NamedTuple):
    """A change to the project, and the call that takes it back."""

    make: Callable[[], object]
    undo: Callable[[], object]


class _Control(NamedTuple):
    """A simple control, in the order of the toolkit's arguments."""

    number: int
    kind: int
    link: int
    setting: float
    node: int
    level: float


class Closer:
    """Keeps links shut whatever their controls say, and shows the controls that a dry junction has no pressure.

    Indices are EPANET's. A link's status itself is set after `initH`, which resets it, so no initial status changes.
    """

    def __init__(self, project: Any, controls: Sequence[Control]) -> None:
        """`controls` are the model's own, which the project has first and in the same order."""
        self._project = project
        self._link_edits: dict[int, list[_Edit]] = defaultdict(list)
        self._node_edits: dict[int, list[_Edit]] = defaultdict(list)
        self._controls_on_link: dict[int, list[_Control]] = defaultdict(list)
        self._controls_on_node: dict[int, list[_Control]] = defaultdict(list)
        self._check_valves: set[int] = set()
        self._freed: set[int] = set()
        self._dry: set[int] = set()
        self.ruled_links: set[int] = set()
        """The links that a rule acts on."""
        self._note_links()
        self._note_controls(controls)
        self._note_rules()
        # Values pass through a change of units. Writing them back once makes every later undo bit-exact.
        for edits in self._link_edits.values():
            for edit in edits:
                edit.undo()

    @property
    def watched_junctions(self) -> set[int]:
        """Return the junctions whose pressure or head a control or a rule looks at."""
        return {*self._controls_on_node, *self._node_edits}

    def _note_links(self) -> None:
        project = self._project
        for link in range(1, en.getcount(project, en.LINKCOUNT) + 1):
            kind = en.getlinktype(project, link)
            if kind == en.CVPIPE:
                self._check_valves.add(link)
            elif kind == en.PUMP and (pattern := en.getlinkvalue(project, link, en.LINKPATTERN)):
                # A speed pattern reopens its pump, even at time 0.
                write = partial(en.setlinkvalue, project, link, en.LINKPATTERN)
                self._link_edits[link].append(_Edit(partial(write, 0), partial(write, pattern)))

    def _note_controls(self, controls: Sequence[Control]) -> None:
        project = self._project
        for number in range(1, en.getcount(project, en.CONTROLCOUNT) + 1):
            control = _Control(number, *en.getcontrol(project, number))
            if en.getlinktype(project, control.link) == en.GPV:
                # The toolkit gives the index of such a valve's curve in place of the control's status.
                action = controls[number - 1].action
                closes = action.status == "closed" or action.setting == 0
                control = control._replace(setting=en.SET_CLOSED if closes else en.SET_OPEN)
            self._controls_on_link[control.link].append(control)
            if control.node and en.getnodetype(project, control.node) == en.JUNCTION:
                self._controls_on_node[control.node].append(control)
            self._write(control)

    def _write(self, control: _Control) -> None:
        if control.link in self._freed:
            # A disabled control still acts on a junction's pressure. One that points at no link does not.
            control = control._replace(link=0)
        elif control.node in self._dry:
            is_high = control.level >= 0 if control.kind == en.LOWLEVEL else control.level > 0
            control = control._replace(level=_BEYOND_ANY_HEAD_M if is_high else -_BEYOND_ANY_HEAD_M)
        en.setcontrol(self._project, *control)

    def _note_rules(self) -> None:
        # A rule may act on other links too, so only its actions on this one are rewritten.
        for rule in range(1, en.getcount(self._project, en.RULECOUNT) + 1):
            premise_count, then_count, else_count, _ = en.getrule(self._project, rule)
            for premise in range(1, premise_count + 1):
                self._note_premise(rule, premise)
            for action in range(1, then_count + 1):
                self._note_action(rule, action, en.getthenaction, en.setthenaction)
            for action in range(1, else_count + 1):
                self._note_action(rule, action, en.getelseaction, en.setelseaction)

    def _note_premise(self, rule: int, premise: int) -> None:
        project = self._project
        logic, subject, node, variable, relation, status, value = en.getpremise(project, rule, premise)
        if subject != en.R_NODE or variable not in (*_PRESSURE_VARIABLES, *_HEAD_VARIABLES):
            return
        if en.getnodetype(project, node) != en.JUNCTION:
            return
        when_dry = en.getnodevalue(project, node, en.ELEVATION) if variable in _HEAD_VARIABLES else 0.0
        threshold = _BEYOND_ANY_HEAD_M if _RELATIONS[relation](when_dry, value) else -_BEYOND_ANY_HEAD_M
        write = partial(en.setpremise, project, rule, premise, logic, subject, node, variable)
        edit = _Edit(partial(write, en.R_LT, status, threshold), partial(write, relation, status, value))
        self._node_edits[node].append(edit)

    def _note_action(self, rule: int, action: int, get: Callable[..., Any], put: Callable[..., Any]) -> None:
        link, status, setting = get(self._project, rule, action)
        write = partial(put, self._project, rule, action, link)
        edit = _Edit(partial(write, en.R_IS_CLOSED, en.MISSING), partial(write, status, setting))
        self._link_edits[link].append(edit)
        self.ruled_links.add(link)

    def set_dry(self, junctions: set[int]) -> bool:
        """Give exactly these junctions no pressure in the eyes of controls and rules. Return whether that is new."""
        changed = junctions ^ self._dry
        self._dry = junctions
        for node in changed:
            for control in self._controls_on_node.get(node, ()):
                self._write(control)
            for edit in self._node_edits.get(node, ()):
                if node in junctions:
                    edit.make()
                else:
                    edit.undo()
        return bool(changed)

    @contextmanager
    def freed(self, links: Sequence[int]) -> Iterator[None]:
        """Free these links from their controls, rules, speed patterns and check valves until the block ends."""
        with ExitStack() as undoing:
            for link in links:
                for edit in self._link_edits.get(link, ()):
                    edit.make()
                    undoing.callback(edit.undo)
                if link in self._controls_on_link:
                    self._freed.add(link)
                    self._write_controls_on(link)
                    undoing.callback(self._write_controls_on, link)
                    undoing.callback(self._freed.discard, link)
            if check_valves := self._check_valves.intersection(links):
                # A check valve refuses a status, so it is a plain pipe meanwhile.
                self._retype(check_valves, en.PIPE)
                undoing.callback(self._retype, check_valves, en.CVPIPE)
            yield

    def _write_controls_on(self, link: int) -> None:
        for control in self._controls_on_link[link]:
            self._write(control)

    def _retype(self, links: set[int], kind: int) -> None:
        en.closeH(self._project)
        for link in links:
            en.setlinktype(self._project, link, kind, en.UNCONDITIONAL)
        en.openH(self._project)
