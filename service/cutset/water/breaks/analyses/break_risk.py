"""The `break-risk` analysis."""

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.options import BreakOptions
from cutset.analyses.presentation import Colouring, Topic, ranking
from cutset.water.breaks.analyses import findings
from cutset.water.breaks.analyses.rates import break_rates
from cutset.water.breaks.probability import segment_break_probability
from cutset.water.isolation.segments import Segmentation
from cutset.water.supply.analyses.segment_shortfall import SEGMENT_SHORTFALL
from cutset.water.supply.analyses.sweeping import CONVERGED, SweepOptions
from cutset.water.supply.flags import text_warnings
from cutset_loaders.columns import Column
from cutset_loaders.schema import PIPE

_RISK_COLUMNS = (
    Column(
        "shortage_potential_lps",
        float,
        "The shortfall to expect: the chance of a break times the segment's excess shortfall.",
        label="Expected shortfall",
    ),
    Column(
        "break_probability",
        float,
        "The chance of at least one break in a year.",
        label="Chance of a break",
        is_share=True,
    ),
    Column(
        "excess_shortfall_lps",
        float,
        "The demand that goes unmet with the segment closed, beyond what the intact network leaves unmet.",
        label="Extra shortfall",
    ),
    CONVERGED,
)
_WRITES = {name: name for name in ("shortage_potential_lps", "break_probability")}


class BreakRiskOptions(BreakOptions, SweepOptions):
    """The options of `break-risk`."""


def _compute(context: Context, options: BreakRiskOptions) -> Result:
    network = context.network
    segments = Segmentation.stored(context.network)
    closures = context.needed(SEGMENT_SHORTFALL).tables["segments"]
    shortfall = closures[["segment", "excess_shortfall_lps", "converged"]]
    rates = break_rates(context, options)
    breaks = rates.links
    probability = segment_break_probability(segments, rates.probability)
    by_segment = shortfall.set_index("segment").reindex(segments.ids)
    # A break on a pipe that valves divide may be in any of its segments, in proportion to its length there.
    pipes = breaks.assign(
        pipe=network.links["id"],
        segment=network.links["segment"],
        excess_shortfall_lps=segments.per_link(by_segment["excess_shortfall_lps"].to_numpy(float)),
        converged=segments.per_link(1 - by_segment["converged"].to_numpy(float)) == 0,
    )
    tables = {
        "pipes": pipes[network.links_of(PIPE)],
        "segments": by_segment.assign(break_probability=probability).reset_index(names="segment"),
    }
    for name, table in tables.items():
        tables[name] = table.assign(shortage_potential_lps=table["break_probability"] * table["excess_shortfall_lps"])
    summary = {
        "expected_breaks_per_year": breaks["breaks_per_year"].sum(),
        "shortage_potential_lps": tables["segments"]["shortage_potential_lps"].sum(),
        "pipes_with_assumed_age": breaks["age_is_assumed"].sum(),
        "not_converged": (~shortfall["converged"]).sum(),
    }
    return Result(tables, summary, rates.warnings + text_warnings(closures["flags"], "segments"))


BREAK_RISK = Analysis(
    name="break-risk",
    title="Risk from breaks",
    question="Which pipes put the most supply at risk?",
    topic=Topic.PIPES,
    description="Each pipe's and segment's chance of a break in a year, and the shortfall to expect from it.",
    parameters=BreakRiskOptions,
    tables=(
        Table(
            "pipes",
            "Every pipe.",
            (
                Column("pipe", str, "The pipe."),
                *_RISK_COLUMNS,
                Column("segment", str, "Its segment; where valves divide it, the one that holds its longest stretch."),
                Column(
                    "breaks_per_km_year",
                    float,
                    "Its forecast rate if that was asked for; else its recorded rate, or the formula's.",
                    label="Break rate",
                ),
                Column("age_years", float, "The pipe's age.", label="Age in years"),
                Column("age_is_assumed", bool, "Whether its rate rests on the default age."),
            ),
            space="link",
            writes=_WRITES,
            rank_by="shortage_potential_lps",
        ),
        Table(
            "segments",
            "Every segment.",
            (Column("segment", str, "The segment."), *_RISK_COLUMNS),
            space="segment",
            writes=_WRITES,
            rank_by="shortage_potential_lps",
        ),
    ),
    summary=(
        Column(
            "expected_breaks_per_year",
            float,
            "The number of breaks to expect in a year, over all pipes.",
            label="Expected breaks a year",
        ),
        Column(
            "shortage_potential_lps",
            float,
            "The shortfall to expect, summed over the segments whose solution converged.",
            label="Expected shortfall",
        ),
        Column("pipes_with_assumed_age", int, "The number of pipes with neither an install year nor a recorded rate."),
        Column("not_converged", int, "The number of segments whose shortfall is unknown.", is_diagnostic=True),
    ),
    finding=findings.break_risk,
    charts=(ranking("The riskiest pipes", "pipes", "pipe", "shortage_potential_lps"),),
    map=(Colouring("pipes", "shortage_potential_lps"),),
    common=("break_rates", "default_age_years"),
    compute=_compute,
    depends_on=inputs.BREAK_RATES,
    needs=(SEGMENT_SHORTFALL,),
)
