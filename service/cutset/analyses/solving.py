"""Chooses between the batched solver and EPANET for a run's scenarios, and keeps account of which solved what."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import Any, Generic

from pydantic import Field

from cutset.analyses.declaration import Context, In, Out, Parameters
from cutset.hydraulics.batch.loading import lacking, make_ready
from cutset.hydraulics.checked import Batched, Block, CheckedSolver, Difference
from cutset_loaders.columns import Column

_SAMPLE_SIZE = 8
_EPANET_S_PER_COST = 0.6e-6
"""About what EPANET takes for one link in one solve, on two cores."""
_OVERHEAD_LINKS = 500
"""The checks around a solve cost as much as this many more links."""
_LOADING_S = 1.5
_COMPILING_S = 20.0
_COST_PER_BLOCK = 10_000_000
"""About a third of a second, so that a run can report progress and be cancelled."""
_SMALLEST_BLOCK = 48
_LARGEST_BLOCK = 256


class Solver(StrEnum):
    """What solves the scenarios."""

    AUTO = "auto"
    BATCH = "batch"
    EPANET = "epanet"


class SolverOptions(Parameters):
    """The choice of solver."""

    solver: Solver = Field(
        Solver.AUTO,
        description="batch is Cutset's own fast solver, and epanet the reference. "
        "auto is batch, except for a job that EPANET finishes before batch has loaded.",
    )


SOLVER_SUMMARY = (
    Column("solver", str, "What solved the scenarios: batch or epanet.", is_diagnostic=True),
    Column(
        "solver_note",
        str,
        "Why EPANET solved them all, if that was not asked for.",
        label="Why that solver",
        is_diagnostic=True,
    ),
    Column("solved_by_epanet", int, "How many scenarios EPANET solved.", label="Solved by EPANET", is_diagnostic=True),
    Column(
        "checked_against_epanet",
        int,
        "How many scenarios both solvers solved, to compare them.",
        label="Checked against EPANET",
        is_diagnostic=True,
    ),
    Column(
        "largest_difference_lps",
        float,
        "The largest difference between the two solvers on those.",
        label="Largest difference from EPANET",
        is_diagnostic=True,
    ),
)


@dataclass(frozen=True)
class Workload(Generic[In, Out]):
    """Scenarios of the run's network, and how each solver is prepared for them. Everything must be picklable."""

    stage: str
    items: Sequence[In]
    cost: int
    """One item's size, as links times solves."""
    by_epanet: Callable[[], Callable[[In], Out]]
    batched: Callable[[], Batched[In, Out]]
    also_lacking: tuple[str, ...] = ()
    """What the options ask for that the batched solver does not cover."""


class Solving:
    """Solves one workload. Its summary and warnings are complete once all the results have been taken."""

    def __init__(self, context: Context, options: SolverOptions) -> None:
        self._context = context
        self._asked = options.solver
        self.summary: dict[str, Any] = {
            "solver": Solver.BATCH,
            "solver_note": None,
            "solved_by_epanet": 0,
            "checked_against_epanet": 0,
            "largest_difference_lps": None,
        }
        self.warnings: list[str] = []

    def results(self, work: Workload[In, Out]) -> Iterator[Out]:
        """Yield each item's result, in order."""
        if self._asked != Solver.EPANET and self._is_batch_ready(work):
            blocks = [_sample(work.items), *_blocks(work)]
            stream = self._context.stream_blocks(work.stage, partial(CheckedSolver, work.batched), blocks)
            with closing(stream):
                if self._agree(next(stream).differences):
                    for answers in stream:
                        self.summary["solved_by_epanet"] += answers.by_epanet
                        yield from answers.results
                    return
        self.summary |= {"solver": Solver.EPANET, "solved_by_epanet": len(work.items)}
        yield from self._context.stream(work.stage, work.by_epanet, work.items, cost=work.cost)

    def _is_batch_ready(self, work: Workload[In, Out]) -> bool:
        overhead = 1 + _OVERHEAD_LINKS / len(self._context.network.links)
        epanet_s = len(work.items) * work.cost * overhead * _EPANET_S_PER_COST
        if self._asked == Solver.BATCH:
            epanet_s = math.inf
        if epanet_s < _LOADING_S:
            return self._decline("EPANET is sooner for so small a job.")
        if missing := [*work.also_lacking, *lacking(self._context.network)]:
            return self._decline(f"The batched solver does not cover {' or '.join(missing)}.")
        if make_ready(may_compile=False):
            return True
        if epanet_s < _COMPILING_S:
            return self._decline("EPANET is sooner than compiling the batched solver, which solver=batch does once.")
        self._context.progress("Compiling the batched solver, which happens once and takes about 20 s")
        return make_ready(may_compile=True)

    def _decline(self, reason: str) -> bool:
        self.summary["solver_note"] = reason
        if self._asked == Solver.BATCH:
            self.warnings.append(f"{reason} EPANET solved every scenario.")
        return False

    def _agree(self, differences: list[Difference]) -> bool:
        """Record the check of the sample, and return whether the batched solver has passed it."""
        known = [difference for difference in differences if not math.isnan(difference.size_lps)]
        if not known:
            return self._decline("No scenario of the sample was solved by both solvers, so nothing could be checked.")
        self.summary["checked_against_epanet"] = len(known)
        self.summary["largest_difference_lps"] = max(difference.size_lps for difference in known)
        worst = max(known, key=lambda difference: difference.size_lps / difference.allowed_lps)
        if worst.size_lps <= worst.allowed_lps:
            return True
        self.summary["solver_note"] = (
            f"On a sample the batched solver differed from EPANET by {worst.size_lps:.3g} L/s, "
            f"where {worst.allowed_lps:.3g} is allowed."
        )
        self.warnings.append(f"{self.summary['solver_note']} EPANET solved every scenario.")
        return False


def _sample(items: Sequence[In]) -> Block[In]:
    rows = random.Random(0).sample(range(len(items)), min(len(items), _SAMPLE_SIZE))
    return Block([items[row] for row in rows], is_sample=True)


def _blocks(work: Workload[In, Out]) -> list[Block[In]]:
    size = min(max(_COST_PER_BLOCK // work.cost, _SMALLEST_BLOCK), _LARGEST_BLOCK)
    return [Block(work.items[start : start + size]) for start in range(0, len(work.items), size)]
