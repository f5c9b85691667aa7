"""The `pipe-closure` analysis."""

from functools import partial

import numpy as np
from pydantic import Field

from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.options import LONGEST_H, ClosureOptions
from cutset.water.supply.analyses.sweeping import OUTCOME_COLUMNS, SWEEP_SUMMARY, Sweep, closure_cost
from cutset.water.supply.sweeps import PipeSweep
from cutset_loaders.columns import Column
from cutset_loaders.schema import PIPE


class PipeClosureOptions(ClosureOptions):
    duration_h: float = Field(24.0, ge=0, le=LONGEST_H, description="How long each closure lasts; 0 is a snapshot.")
    water_age: bool = Field(True, description="Whether to follow water age, which takes longer.")


def _compute(context: Context, options: PipeClosureOptions) -> Result:
    network = context.network
    period = options.period(network)
    pipes = np.flatnonzero(network.links_of(PIPE))
    intact, *outcomes = context.fan_out(
        "Solving closures",
        partial(PipeSweep, network, period, options.delivery(network), options.water_age and period.duration_s > 0),
        [None, *pipes.tolist()],
        cost=closure_cost(network, period),
    )
    sweep = Sweep(period, intact, outcomes)
    table = sweep.rows.assign(pipe=network.links["id"].to_numpy()[pipes])
    return Result({"pipes": table}, sweep.summary, sweep.warnings + options.delivery_notes(network))


PIPE_CLOSURE = Analysis(
    name="pipe-closure",
    description="The shortfall and the rise in water age with each pipe alone closed, whatever the valves.",
    parameters=PipeClosureOptions,
    tables=(
        Table(
            "pipes",
            "Every pipe.",
            (
                Column("pipe", str, "The closed pipe."),
                *OUTCOME_COLUMNS,
                Column(
                    "age_increase",
                    float,
                    "How much older the water gets at the junctions still supplied; 0.1 is 10% older.",
                ),
            ),
            space="link",
            writes={
                "shortfall_ratio": "closure_shortfall_ratio",
                "age_increase": "closure_age_increase",
                "converged": "closure_converged",
                "flags": "closure_flags",
            },
            rank_by="excess_shortfall_lps",
        ),
    ),
    summary=SWEEP_SUMMARY,
    compute=_compute,
)
