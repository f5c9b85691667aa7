"""Lets rules act in a snapshot. EPANET itself looks at them only as time moves on."""

import numpy as np

from cutset.hydraulics import toolkit as en
from cutset.hydraulics.corrections import Corrections
from cutset.hydraulics.values import LinkValue, NodeValue, Values


class SnapshotRules:
    """Applies the rules to one snapshot, again and again, until they have nothing more to change."""

    def __init__(self, values: Values, corrections: Corrections) -> None:
        self._values = values
        self._corrections = corrections
        self._delivered_lps: dict[bytes, float] = {}
        """For each state of the ruled links that has been solved, in the order of their solving."""
        self._last_state: bytes | None = None
        self._worst_of_cycle: bytes | None = None

    @property
    def go_in_circles(self) -> bool:
        """Return whether the rules undo each other's work for ever."""
        return self._worst_of_cycle is not None

    def _state(self) -> bytes:
        links = self._corrections.ruled_links
        return np.array(
            [self._values.at_links(value, links) for value in (LinkValue.STATE, LinkValue.SETTING)]
        ).tobytes()

    def act(self) -> bool:
        """Let the rules act on the solved snapshot, and return whether it must be solved again.

        Rules that go in circles are left in the state that delivers least, which is the safe one to plan on.
        """
        state = self._state()
        if state == self._last_state:
            return False
        self._last_state = state
        if state not in self._delivered_lps:
            self._delivered_lps[state] = float(self._values.nodes(NodeValue.DELIVERED_LPS).sum())
        elif not self.go_in_circles:
            states = list(self._delivered_lps)
            self._worst_of_cycle = min(states[states.index(state) :], key=self._delivered_lps.__getitem__)
        if state == self._worst_of_cycle:
            return False
        self._pass_one_second()
        return self._state() != state

    def _pass_one_second(self) -> None:
        """Make EPANET evaluate its rules, and then put the clock and the tanks back."""
        project = self._values.project
        en.settimeparam(project, en.DURATION, 1)
        en.nextH(project)
        en.settimeparam(project, en.HTIME, 0)
        en.settimeparam(project, en.DURATION, 0)
        self._corrections.tanks.rewind()
