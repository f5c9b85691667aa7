"""Runs EPANET's iterations on one moment, and judges whether they converged."""

from typing import Any, NamedTuple

from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics import toolkit as en
from cutset.hydraulics.options import HOUR_S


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


class SolverBrokeDown(UnsuitableNetworkError):
    """The equations are singular, so the simulation cannot go on."""


class Iterating:
    """The solver of one open project."""

    def __init__(self, project: Any) -> None:
        self._project = project
        self._usual = Effort(*(en.getoption(project, option) for option in _EFFORT_OPTIONS))
        self._effort = self._usual
        self._accuracy = en.getoption(project, en.ACCURACY)

    def use(self, effort: Effort | None) -> None:
        """Solve with this effort from now on, or with the model's own."""
        effort = effort or self._usual
        if effort != self._effort:
            self._effort = effort
            for option, value in zip(_EFFORT_OPTIONS, effort, strict=True):
                en.setoption(self._project, option, value)

    def solve(self) -> bool:
        """Solve the present moment, starting from the flows reached so far, and return whether that converged."""
        try:
            en.runH(self._project)
        except en.EpanetError as error:
            hour = en.gettimeparam(self._project, en.HTIME) / HOUR_S
            raise SolverBrokeDown(f"EPANET cannot solve the network at hour {hour:g}: {error}") from None
        iterations = en.getstatistic(self._project, en.ITERATIONS)
        error_left = en.getstatistic(self._project, en.RELATIVEERROR)
        return bool(iterations <= self._effort.trials and error_left <= self._accuracy)

    def solve_with(self, effort: Effort) -> bool:
        """Solve the present moment with another effort, just this once, and return whether that converged."""
        before = self._effort
        self.use(effort)
        try:
            return self.solve()
        finally:
            self.use(before)
