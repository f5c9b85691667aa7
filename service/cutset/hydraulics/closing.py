"""Keeps links shut whatever their controls say, and undoes that exactly."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, NamedTuple

from epanet import toolkit as en


class _Edit(NamedTuple):
    """A change to the project that stops one thing from reopening a link, and the call that takes it back."""

    make: Callable[[], object]
    undo: Callable[[], object]


class Closer:
    """Removes whatever could reopen a link. Indices are EPANET's.

    The status itself is set after `initH`, which resets it, so no initial status is ever changed.
    """

    def __init__(self, project: Any) -> None:
        self._project = project
        self._edits: dict[int, list[_Edit]] = defaultdict(list)
        self._check_valves: set[int] = set()
        self._note_links()
        self._note_controls()
        self._note_rules()
        # Values pass through a change of units. Writing them back once makes every later undo bit-exact.
        for edits in self._edits.values():
            for edit in edits:
                edit.undo()

    def _note_links(self) -> None:
        project = self._project
        for link in range(1, en.getcount(project, en.LINKCOUNT) + 1):
            kind = en.getlinktype(project, link)
            if kind == en.CVPIPE:
                self._check_valves.add(link)
            elif kind == en.PUMP and (pattern := en.getlinkvalue(project, link, en.LINKPATTERN)):
                # A speed pattern reopens its pump, even at time 0.
                write = partial(en.setlinkvalue, project, link, en.LINKPATTERN)
                self._edits[link].append(_Edit(partial(write, 0), partial(write, pattern)))

    def _note_controls(self) -> None:
        # A disabled control still acts on a junction's pressure. One that points at no link does not.
        for control in range(1, en.getcount(self._project, en.CONTROLCOUNT) + 1):
            kind, link, *rest = en.getcontrol(self._project, control)
            write = partial(en.setcontrol, self._project, control, kind)
            self._edits[link].append(_Edit(partial(write, 0, *rest), partial(write, link, *rest)))

    def _note_rules(self) -> None:
        # A rule may act on other links too, so only its actions on this one are rewritten.
        for rule in range(1, en.getcount(self._project, en.RULECOUNT) + 1):
            _, then_count, else_count, _ = en.getrule(self._project, rule)
            for action in range(1, then_count + 1):
                self._note_action(rule, action, en.getthenaction, en.setthenaction)
            for action in range(1, else_count + 1):
                self._note_action(rule, action, en.getelseaction, en.setelseaction)

    def _note_action(self, rule: int, action: int, get: Callable[..., Any], put: Callable[..., Any]) -> None:
        link, status, setting = get(self._project, rule, action)
        write = partial(put, self._project, rule, action, link)
        self._edits[link].append(_Edit(partial(write, en.R_IS_CLOSED, en.MISSING), partial(write, status, setting)))

    @contextmanager
    def freed(self, links: Sequence[int]) -> Iterator[None]:
        """Free these links from their controls, rules, speed patterns and check valves until the block ends."""
        with ExitStack() as undoing:
            for link in links:
                for edit in self._edits.get(link, ()):
                    edit.make()
                    undoing.callback(edit.undo)
            if check_valves := self._check_valves.intersection(links):
                # A check valve refuses a status, so it is a plain pipe meanwhile.
                self._retype(check_valves, en.PIPE)
                undoing.callback(self._retype, check_valves, en.CVPIPE)
            yield

    def _retype(self, links: set[int], kind: int) -> None:
        en.closeH(self._project)
        for link in links:
            en.setlinktype(self._project, link, kind, en.UNCONDITIONAL)
        en.openH(self._project)
