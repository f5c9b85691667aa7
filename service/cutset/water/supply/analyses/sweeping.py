"""What the analyses that sweep closures have in common."""

from collections.abc import Collection, Iterable
from functools import partial
from typing import Any

import pandas as pd

from cutset.analyses.declaration import Context
from cutset.analyses.options import ClosureOptions
from cutset.analyses.solving import SOLVER_SUMMARY, SolverOptions, Solving, Workload
from cutset.hydraulics.options import HOUR_S, Period
from cutset.hydraulics.physics import flag_text
from cutset.water.isolation.supply import Supply
from cutset.water.supply.batched_closures import BatchedClosures, Parts
from cutset.water.supply.flags import FLAGS, counted_warnings
from cutset.water.supply.sweeps import ClosureResult, SegmentSweep
from cutset_loaders.columns import Column
from cutset_loaders.network import WaterNetwork

_NOTABLE_SHORTFALL = 1e-4
"""An intact network that lacks more than this share of its demand gets a warning."""

CONVERGED = Column(
    "converged", bool, "False if the solver failed on every retry; its results are then null.", is_diagnostic=True
)
OUTCOME_COLUMNS = (
    Column(
        "excess_shortfall_lps",
        float,
        "Shortfall beyond that of the intact network, as a mean over the period.",
        label="Extra shortfall",
    ),
    Column("shortfall_lps", float, "Demand minus delivery, as a mean over the period."),
    Column(
        "shortfall_ratio",
        float,
        "The share of the demanded volume that is not delivered.",
        label="Demand unmet",
        is_share=True,
    ),
    Column(
        "isolated_demand_lps",
        float,
        "The part of the shortfall at nodes that no water can reach.",
        label="Demand cut off",
    ),
    CONVERGED,
    FLAGS,
)
SWEEP_SUMMARY = (
    Column("start_h", float, "The hour of the model at which the closures start.", label="Start, in the model's time"),
    Column("demand_lps", float, "Mean demand over the period."),
    Column("intact_shortfall_lps", float, "Shortfall with nothing closed.", label="Shortfall with nothing closed"),
    Column("closures", int, "How many different closures were solved.", label="Closures solved", is_diagnostic=True),
    Column("retried", int, "How many closures converged only with damping, or not at all.", is_diagnostic=True),
    Column("not_converged", int, "How many closures failed to converge on every retry.", is_diagnostic=True),
    Column("flagged", int, "How many closures have flags.", is_diagnostic=True),
    *SOLVER_SUMMARY,
)


class SweepOptions(SolverOptions, ClosureOptions):
    """The options of an analysis that solves many closures."""


def closure_cost(network: WaterNetwork, period: Period) -> int:
    """Return a measure of the work in one closure, by which a sweep is shared out among processes."""
    return len(network.links) * (1 + period.duration_s // network.model.times.hydraulic_step_s)


class Sweep:
    """The outcomes of some closures, beside the intact network's."""

    def __init__(self, period: Period, solving: Solving, work: Workload[Collection[int], ClosureResult]) -> None:
        """The first item of the work must be the intact network."""
        intact, *outcomes = solving.results(work)
        rows = pd.DataFrame(outcomes, columns=list(intact._fields))
        self.flags = rows["flags"].to_numpy(int)
        """Those of each row, as numbers that can be combined."""
        self.rows = rows.assign(
            flags=pd.Series([flag_text(flags) for flags in self.flags.tolist()], dtype=object),
            excess_shortfall_lps=rows["shortfall_lps"] - intact.shortfall_lps,
            shortfall_ratio=rows["shortfall_lps"] / (intact.demand_lps or float("nan")),
            isolated_demand_lps=rows["isolated_demand_lps"].where(rows["converged"] | (period.duration_s == 0)),
        )
        failed = len(rows) - int(rows["converged"].sum())
        self.summary: dict[str, Any] = {
            "start_h": period.start_s / HOUR_S,
            "demand_lps": intact.demand_lps,
            "intact_shortfall_lps": intact.shortfall_lps,
            "closures": len(rows),
            "retried": rows["retried"].sum(),
            "not_converged": failed,
            "flagged": int((self.flags != 0).sum()),
            **solving.summary,
        }
        self.warnings = list(solving.warnings)
        if failed:
            self.warnings.append(f"{failed} of {len(rows)} closures did not converge. Their rows are flagged.")
        self.warnings += counted_warnings(self.flags.tolist(), "closures")
        if intact.flags:
            self.warnings.append(
                f"The intact network is already flagged {flag_text(intact.flags)}; `hydraulics` says more."
            )
        if intact.shortfall_lps > _NOTABLE_SHORTFALL * intact.demand_lps:
            self.warnings.append(f"The intact network is already {intact.shortfall_lps:.3g} L/s short.")
        if not intact.demand_lps:
            self.warnings.append("There is no demand in this period.")
        if not intact.lead_in_converged:
            self.warnings.append("Some steps before start_h did not converge, so the starting state is uncertain.")


def sweep_closures(
    context: Context, supply: Supply, options: SweepOptions, closures: Iterable[frozenset[int]]
) -> tuple[Sweep, dict[frozenset[int], int]]:
    """Solve each distinct set of drained cells once. Return the sweep, and each set's row in it."""
    period = options.period(supply.network)
    # Neighbours go to the same process, which can then see that they leave the same network.
    rank = supply.graph.reach.depth_first_rank()[supply.graph.group].tolist()
    distinct = sorted(set(closures), key=lambda closed: sorted((rank[cell], cell) for cell in closed))
    delivery = options.delivery(supply.network)
    work = Workload[Collection[int], ClosureResult](
        "Solving closures",
        [frozenset(), *distinct],
        closure_cost(supply.network, period),
        by_epanet=partial(SegmentSweep, supply.cells, period, delivery),
        batched=partial(BatchedClosures, supply.network, Parts.of_cells(supply.cells), period, delivery),
    )
    sweep = Sweep(period, Solving(context, options), work)
    sweep.warnings += options.delivery_notes(supply.network)
    return sweep, {closed: row for row, closed in enumerate(distinct)}
