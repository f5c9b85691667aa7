"""The `valve-criticality` analysis."""

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.options import BreakOptions
from cutset.analyses.presentation import Colouring, Topic, ranking
from cutset.hydraulics.physics import flag_text
from cutset.water.breaks.analyses.rates import break_rates
from cutset.water.breaks.probability import segment_break_probability
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import Supply
from cutset.water.supply.analyses.sweeping import CONVERGED, SWEEP_SUMMARY, SweepOptions, sweep_closures
from cutset.water.supply.flags import FLAGS
from cutset.water.valves.analyses import findings
from cutset.water.valves.failure_paths import Path, drained_cells, segment_links, valve_paths
from cutset_loaders.columns import Column


class ValveCriticalityOptions(BreakOptions, SweepOptions):
    """The options of `valve-criticality`."""

    valve_failure_probability: float = Field(
        0.043,
        ge=0,
        le=1,
        description="The chance that a valve fails to close, unless it has its own.",
        title="Chance that a valve fails",
    )
    min_path_probability: float = Field(
        1e-4, gt=0, le=1, description="Less likely failure paths are dropped.", title="Least chance of a failure path"
    )


def _path_text(segments: Segmentation, path: Path) -> str:
    """Return a path from its break to its valve, such as `S4 > S2+S3`."""
    steps = ["+".join(segments.ids[list(step)]) for step in reversed(path.steps)]
    return " > ".join(steps)


def _compute(context: Context, options: ValveCriticalityOptions) -> Result:
    network = context.network
    segments = Segmentation.stored(context.network)
    rates = break_rates(context, options)
    found = valve_paths(
        segments,
        segment_links(segments, options.valve_failure_probability),
        segment_break_probability(segments, rates.probability),
        options.min_path_probability,
    )
    supply = Supply(segments)
    closures = list(drained_cells(supply, found))
    sweep, row_of = sweep_closures(context, supply, options, (cells for pair in closures for cells in pair))
    shortfall_lps = sweep.rows["shortfall_lps"].to_numpy(float)
    extra_lps = np.array([shortfall_lps[row_of[failed]] - shortfall_lps[row_of[held]] for held, failed in closures])
    valve = np.array([p.valve for p in found], dtype=int)
    probability = np.array([p.path.probability for p in found])
    ids = network.valves["id"].to_numpy()
    path_flags = np.array([sweep.flags[row_of[held]] | sweep.flags[row_of[failed]] for held, failed in closures], int)
    valve_flags = np.zeros(len(ids), dtype=int)
    np.bitwise_or.at(valve_flags, valve, path_flags)
    paths = pd.DataFrame(
        {
            "valve": ids[valve],
            "path": [_path_text(segments, p.path) for p in found],
            "beyond": segments.ids[[p.beyond for p in found]],
            "probability": probability,
            "extra_shortfall_lps": extra_lps,
            "contribution_lps": probability * extra_lps,
            "converged": ~np.isnan(extra_lps),
            "flags": [flag_text(flags) for flags in path_flags.tolist()],
        }
    )
    # A path that did not converge is NaN, and so makes its valve's sum NaN rather than too small.
    vc_lps = np.bincount(valve, probability * extra_lps, len(ids))
    valves = pd.DataFrame(
        {
            "valve": ids,
            "vc_lps": vc_lps,
            "use_probability": np.bincount(valve, probability, len(ids)),
            "paths": np.bincount(valve, minlength=len(ids)),
            "converged": ~np.isnan(vc_lps),
            "flags": [flag_text(flags) for flags in valve_flags.tolist()],
        }
    )
    weightiest_first = np.lexsort((-probability * extra_lps, valve, -vc_lps[valve]))
    return Result(
        {"valves": valves, "paths": paths.iloc[weightiest_first]},
        sweep.summary | {"paths": len(paths)},
        rates.warnings + sweep.warnings,
    )


VALVE_CRITICALITY = Analysis(
    name="valve-criticality",
    title="Valves by risk",
    question="Which valves matter most, given how often each is needed?",
    topic=Topic.VALVES,
    description="The shortfall that each valve is expected to prevent, over the failures that bring it into use.",
    parameters=ValveCriticalityOptions,
    tables=(
        Table(
            "valves",
            "Every valve.",
            (
                Column("valve", str, "The valve."),
                Column(
                    "vc_lps",
                    float,
                    "The shortfall that it is expected to prevent (VC). A broken valve is scored as if repaired.",
                    label="Expected shortfall prevented (VC)",
                ),
                Column(
                    "use_probability",
                    float,
                    "How likely it is to be needed in a year: the sum of its failure paths' probabilities.",
                    label="Times needed a year",
                ),
                Column("paths", int, "The number of failure paths that end at it.", label="Failure paths"),
                CONVERGED,
                FLAGS,
            ),
            space="valve",
            writes={"vc_lps": "vc_lps", "use_probability": "use_probability", "converged": "vc_converged"},
            rank_by="vc_lps",
        ),
        Table(
            "paths",
            "The failure paths behind each valve's score, the weightiest first.",
            (
                Column("valve", str, "The valve."),
                Column(
                    "path",
                    str,
                    "The segments from the break up to the valve; + joins those that broken valves tie.",
                    label="Failure path",
                ),
                Column("beyond", str, "The segment that the valve protects.", label="Segment protected"),
                Column(
                    "probability",
                    float,
                    "The yearly chance of the break and of every failure on the way.",
                    label="Yearly chance",
                    is_share=True,
                ),
                Column(
                    "extra_shortfall_lps",
                    float,
                    "The further shortfall if this valve fails too.",
                    label="Further shortfall",
                ),
                Column(
                    "contribution_lps",
                    float,
                    "The probability times the further shortfall.",
                    label="Expected further shortfall",
                ),
                CONVERGED,
                FLAGS,
            ),
            space="valve",
        ),
    ),
    summary=(
        Column("paths", int, "The number of failure paths that were weighed.", label="Failure paths"),
        *SWEEP_SUMMARY,
    ),
    finding=findings.valve_criticality,
    charts=(ranking("The most critical valves", "valves", "valve", "vc_lps"),),
    map=(Colouring("valves", "vc_lps"),),
    common=("valve_failure_probability", "break_rates"),
    compute=_compute,
    depends_on=inputs.HYDRAULICS | inputs.SUPPLY | inputs.BREAK_RATES | inputs.VALVE_FAILURES,
)
