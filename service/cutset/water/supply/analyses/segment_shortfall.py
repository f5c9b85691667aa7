"""The `segment-shortfall` analysis."""

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.presentation import Colouring, Topic, ranking
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import Supply
from cutset.water.supply.analyses import findings
from cutset.water.supply.analyses.sweeping import OUTCOME_COLUMNS, SWEEP_SUMMARY, SweepOptions, sweep_closures
from cutset_loaders.columns import Column


def _compute(context: Context, options: SweepOptions) -> Result:
    segments = Segmentation.stored(context.network)
    supply = Supply(segments)
    closures = [supply.graph.vertices(closure) for closure in supply.closures]
    sweep, row_of = sweep_closures(context, supply, options, closures)
    table = sweep.rows.iloc[[row_of[closed] for closed in closures]].assign(segment=segments.ids)
    segments_closed = [{supply.cells.segment[cell] for cell in closed} for closed in closures]
    grown = sum(len(closed) > 1 for closed in segments_closed)
    if grown:
        sweep.warnings.append(f"{grown} segments are closed together with those behind their broken valves.")
    return Result({"segments": table}, sweep.summary, sweep.warnings)


SEGMENT_SHORTFALL = Analysis(
    name="segment-shortfall",
    title="Shortfall in each shut-off",
    question="How much demand goes unmet in each shut-off, counting low pressure too?",
    topic=Topic.OUTAGES,
    description="The shortfall with each segment closed in turn, by pressure-driven hydraulics.",
    parameters=SweepOptions,
    tables=(
        Table(
            "segments",
            "Every segment.",
            (Column("segment", str, "The closed segment."), *OUTCOME_COLUMNS),
            space="segment",
            writes={
                "excess_shortfall_lps": "excess_shortfall_lps",
                "shortfall_lps": "shortfall_lps",
                "converged": "shortfall_converged",
                "flags": "shortfall_flags",
            },
            rank_by="excess_shortfall_lps",
        ),
    ),
    summary=SWEEP_SUMMARY,
    finding=findings.segment_shortfall,
    charts=(ranking("The costliest shut-offs", "segments", "segment", "excess_shortfall_lps"),),
    map=(Colouring("segments", "excess_shortfall_lps"),),
    common=("duration_h", "start_h"),
    compute=_compute,
    depends_on=inputs.HYDRAULICS | inputs.SUPPLY,
)
