"""The `earthquake` analysis."""

from functools import partial

import pandas as pd

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.presentation import Chart, Colouring, Topic
from cutset.analyses.solving import SOLVER_SUMMARY, Solving, Workload
from cutset.errors import UnsuitableNetworkError
from cutset.water.earthquake.analyses import findings
from cutset.water.earthquake.analyses.inputs import EarthquakeOptions, StudyBuilder
from cutset.water.earthquake.batched_trials import BatchedTrials
from cutset.water.earthquake.indices import TrialResult
from cutset.water.earthquake.tally import Tally
from cutset.water.earthquake.trials import TrialSolver
from cutset.water.supply.flags import FLAGS, counted_warnings
from cutset_loaders.columns import Column, frame

_SOLVES_PER_HOUR = 4


def _compute(context: Context, options: EarthquakeOptions) -> Result:
    builder = StudyBuilder(context.network, options)
    study = builder.study
    warnings = builder.warnings
    for warning in warnings:
        context.announce(warning)
    tallies = [Tally(study, shaking) for shaking in study.shakings]
    work = Workload[int, TrialResult](
        "Solving trials",
        range(len(tallies) * study.trials),
        _SOLVES_PER_HOUR * study.hours * len(context.network.links),
        by_epanet=partial(TrialSolver, study),
        batched=partial(BatchedTrials, study),
    )
    solving = Solving(context, options)
    for number, outcome in enumerate(solving.results(work)):
        tallies[number // study.trials].add(outcome)
    trials = sum(tally.trials for tally in tallies)
    converged = sum(tally.converged for tally in tallies)
    if not converged:
        raise UnsuitableNetworkError("no trial converged; check that the intact network does, with `hydraulics`")
    if converged < trials:
        warnings.append(f"{trials - converged} of {trials} trials did not converge and are left out of the means.")
    flags = [flag for tally in tallies for flag in tally.flags.elements()]
    warnings += counted_warnings(flags, "trials")
    parts = [tally.tables() for tally in tallies]
    tables = {name: pd.concat(part[name] for part in parts) for name in parts[0]}
    strongest = parts[-1]
    tables["pipes"] = strongest["pipes_by_pga"]
    tables["nodes"] = strongest["nodes_by_pga"].sort_values("service_probability", kind="stable")
    tables["assumptions"] = frame(builder.assumptions, EARTHQUAKE.table("assumptions").columns)
    summary = {
        "trials": trials,
        "retried": sum(tally.retried for tally in tallies),
        "not_converged": trials - converged,
        "flagged": sum(map(bool, flags)),
        "largest_imbalance": max(tally.imbalance for tally in tallies),
    }
    return Result(tables, summary | solving.summary, warnings + solving.warnings)


_PGA = Column(
    "pga_g",
    float,
    "The peak ground acceleration (PGA): the uniform one, or the mean of the map.",
    label="Ground acceleration (PGA)",
)
HOUR = Column("hour", int, "Hours after the earthquake.", label="Hours after the earthquake")
_SERVICE_COLUMNS = (
    Column(
        "s_l",
        float,
        "The share of household demand that is delivered.",
        label="Household demand delivered (s_L)",
        is_share=True,
    ),
    Column(
        "r_l",
        float,
        "The share of the junctions with demand that have the required pressure.",
        label="Junctions fully served (r_L)",
        is_share=True,
    ),
    Column(
        "theta_l",
        float,
        "s_l minus r_l. It is large where many customers get some water, but not all.",
        label="Partial supply to homes (θ_L)",
        is_share=True,
    ),
    Column(
        "s_f",
        float,
        "The share of the required fire flow that is delivered; null with no fire.",
        label="Fire flow delivered (s_F)",
        is_share=True,
    ),
    Column(
        "r_f",
        float,
        "The share of burning nodes that get their whole fire flow.",
        label="Fires fully served (r_F)",
        is_share=True,
    ),
    Column(
        "theta_f",
        float,
        "s_f minus r_f. It is large where many fires get some water, but not all.",
        label="Partial supply to fires (θ_F)",
        is_share=True,
    ),
)
_WITHOUT_FIRE_COLUMNS = (
    Column(
        "s_l_without_fire",
        float,
        "The share of household demand delivered with the same damage and no fires.",
        label="Household demand delivered without fires",
        is_share=True,
    ),
    Column(
        "r_l_without_fire",
        float,
        "The share of junctions served with the same damage and no fires.",
        label="Junctions fully served without fires",
        is_share=True,
    ),
    Column(
        "fire_effect",
        float,
        "What the fires change in the share of household demand delivered.",
        label="Effect of the fires on homes",
        is_share=True,
    ),
)
INDEX_COLUMNS = (*_SERVICE_COLUMNS, *_WITHOUT_FIRE_COLUMNS)
_INTERVALS = tuple(
    Column(
        f"{column.name}_{end}",
        float,
        f"The {end} end of the 95% confidence interval of {column.name}.",
        label=f"{end.capitalize()} end: {column.label}",
        is_share=True,
    )
    for column in INDEX_COLUMNS
    for end in ("low", "high")
)
_NODE_COLUMNS = (
    Column("node", str, "The junction."),
    _PGA,
    Column(
        "service_probability",
        float,
        "The share of trials and hours in which it has the required pressure.",
        label="Chance of full service",
        is_share=True,
    ),
    Column("mean_pressure_m", float, "Its mean pressure after the earthquake, counting a dry node as 0."),
    Column(
        "fire_pressure_drop_m", float, "How much of its mean pressure the fires cost.", label="Pressure lost to fires"
    ),
)
_PIPE_COLUMNS = (
    Column("pipe", str, "The pipe."),
    _PGA,
    Column(
        "damage_probability",
        float,
        "The chance of at least one leak or break in the earthquake.",
        label="Chance of damage",
        is_share=True,
    ),
    Column(
        "s_l_drop",
        float,
        "How much lower s_l is in the trials that damage it; null where chance could explain it.",
        label="Supply lost when damaged",
        is_share=True,
    ),
    Column("damaged_trials", int, "The trials that damage it.", label="Trials with damage", is_diagnostic=True),
    Column(
        "s_l_drop_margin",
        float,
        "The least drop that these trials can tell from chance; more trials lower it.",
        label="Least loss that can be told",
        is_share=True,
        is_diagnostic=True,
    ),
)
_COUNTS = (
    Column("retried", int, "How many trials converged only with damping, or not at all.", is_diagnostic=True),
    Column("not_converged", int, "How many trials failed to converge on every retry.", is_diagnostic=True),
)
_FLAGGED = Column(
    "flagged",
    int,
    "How many trials have flags, which the warnings explain. They count in the means.",
    is_diagnostic=True,
)

_BY_HOUR = {
    "s_l": "Household demand delivered",
    "r_l": "Junctions fully served",
    "theta_l": "Partial supply to homes",
    "s_f": "Fire flow delivered",
    "r_f": "Fires fully served",
    "theta_f": "Partial supply to fires",
}
_CHARTS = (
    Chart("Supply to homes by shaking", "overview", "pga_g", ("s_l", "r_l", "theta_l"), y_label="Share"),
    *(
        Chart(f"{words} by hour, with the 95% interval", "indices", "hour", (name,), by="pga_g")
        for name, words in _BY_HOUR.items()
    ),
    Chart("Fires that start, by hour", "indices", "hour", ("fires_started",), by="pga_g"),
    Chart("Fires burning, by hour", "indices", "hour", ("fires_burning",), by="pga_g"),
)

EARTHQUAKE = Analysis(
    name="earthquake",
    title="Earthquake",
    question="How much water reaches homes and fires after an earthquake?",
    topic=Topic.HAZARDS,
    description="How much water reaches homes and hydrants after an earthquake, over many trials of damage and fire.",
    parameters=EarthquakeOptions,
    tables=(
        Table(
            "overview",
            "Each PGA, as means over all trials and hours.",
            (
                _PGA,
                *_SERVICE_COLUMNS,
                *(Column(name, float, f"Mean {name} in a trial.") for name in ("breaks", "leaks")),
                Column("fires", float, "Mean fires in a trial that start within the hours followed, 12 by default."),
                *_COUNTS,
                *_WITHOUT_FIRE_COLUMNS,
                _FLAGGED,
            ),
        ),
        Table(
            "indices",
            "Each PGA and hour, as means over the trials; fire indices over those with a fire in that hour.",
            (
                _PGA,
                HOUR,
                *INDEX_COLUMNS,
                Column("fires_started", float, "Mean fires that started in the hour before."),
                Column("fires_burning", float, "Mean fires burning."),
                Column(
                    "trials_with_fire",
                    int,
                    "Trials with a fire burning.",
                    label="Trials with a fire",
                    is_diagnostic=True,
                ),
                *_INTERVALS,
            ),
        ),
        Table(
            "nodes",
            "Every junction at the highest PGA, the worst served first.",
            _NODE_COLUMNS,
            space="node",
            writes={column.name: f"quake_{column.name}" for column in _NODE_COLUMNS[2:]},
        ),
        Table(
            "pipes",
            "Every pipe at the highest PGA.",
            _PIPE_COLUMNS,
            space="link",
            writes={"damage_probability": "quake_damage_probability", "s_l_drop": "quake_supply_drop"},
            rank_by="damage_probability",
        ),
        Table("nodes_by_pga", "Every junction at each PGA.", _NODE_COLUMNS, space="node"),
        Table("pipes_by_pga", "Every pipe at each PGA.", _PIPE_COLUMNS, space="link"),
        Table(
            "trials",
            "For each PGA, the first 100 trials that did not converge, and the 10 worst that did.",
            (
                _PGA,
                Column("trial", int, "Its number, from 1, for a replay."),
                Column("converged", bool, "Whether it converged.", is_diagnostic=True),
                Column(
                    "s_l",
                    float,
                    "The share of household demand delivered, as a mean over its hours.",
                    label="Household demand delivered (s_L)",
                    is_share=True,
                ),
                *(Column(name, int, f"How many {name} it has.") for name in ("breaks", "leaks", "fires")),
                FLAGS,
            ),
        ),
        Table(
            "assumptions",
            "Every default that was used.",
            (
                Column("name", str, "The option or input."),
                Column("value", str, "What was assumed."),
                Column("assets", int, "The pipes or nodes that it applied to; null for all."),
            ),
        ),
    ),
    summary=(
        Column("trials", int, "Trials, over all PGAs."),
        *_COUNTS,
        Column(
            "largest_imbalance",
            float,
            "The worst error in any hour's water balance, as a share of the flow.",
            is_diagnostic=True,
        ),
        _FLAGGED,
        *SOLVER_SUMMARY,
    ),
    finding=findings.earthquake,
    charts=_CHARTS,
    map=(Colouring("nodes", "service_probability", is_low_worse=True),),
    common=("pga_g", "floor_area_m2", "trials"),
    compute=_compute,
    depends_on=inputs.HYDRAULICS | inputs.GROUND,
)
