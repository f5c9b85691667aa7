"""The `pipe-closure` analysis."""

from collections.abc import Collection
from functools import partial

import numpy as np
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.options import LONGEST_H
from cutset.analyses.presentation import Colouring, Topic, ranking
from cutset.analyses.solving import Solving, Workload
from cutset.water.supply.analyses import findings
from cutset.water.supply.analyses.sweeping import OUTCOME_COLUMNS, SWEEP_SUMMARY, Sweep, SweepOptions, closure_cost
from cutset.water.supply.batched_closures import BatchedClosures, Parts
from cutset.water.supply.sweeps import ClosureResult, PipeSweep
from cutset_loaders.columns import Column
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE


class PipeClosureOptions(SweepOptions):
    duration_h: float = Field(24.0, ge=0, le=LONGEST_H, description="How long each closure lasts; 0 is a snapshot.")
    water_age: bool = Field(
        True, description="Whether to follow water age, which needs EPANET and is far slower.", title="Follow water age"
    )

    def idle(self, network: WaterNetwork) -> dict[str, str]:
        return super().idle(network) | ({} if self.duration_h else {"water_age": "water does not age in a snapshot"})


def _compute(context: Context, options: PipeClosureOptions) -> Result:
    network = context.network
    period = options.period(network)
    pipes = np.flatnonzero(network.links_of(PIPE))
    delivery = options.delivery(network)
    with_age = options.water_age and period.duration_s > 0
    work = Workload[Collection[int], ClosureResult](
        "Solving closures",
        [(), *((pipe,) for pipe in pipes.tolist())],
        closure_cost(network, period),
        by_epanet=partial(PipeSweep, network, period, delivery, with_age),
        batched=partial(BatchedClosures, network, Parts.of_links(network), period, delivery),
        also_lacking=("water age (see the option water_age)",) if with_age else (),
    )
    sweep = Sweep(period, Solving(context, options), work)
    table = sweep.rows.assign(pipe=network.links["id"].to_numpy()[pipes])
    return Result({"pipes": table}, sweep.summary, sweep.warnings + options.delivery_notes(network))


PIPE_CLOSURE = Analysis(
    name="pipe-closure",
    title="Shortfall without each pipe",
    question="Which single pipes can the network least do without?",
    topic=Topic.OUTAGES,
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
                    label="Rise in water age",
                    is_share=True,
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
    finding=findings.pipe_closure,
    charts=(ranking("The costliest pipes to close", "pipes", "pipe", "excess_shortfall_lps"),),
    map=(Colouring("pipes", "excess_shortfall_lps"),),
    common=("duration_h", "water_age"),
    compute=_compute,
    depends_on=inputs.HYDRAULICS,
)
