"""The `assessment` analysis."""

from collections.abc import Iterator

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result
from cutset.analyses.outcome import Outcome, count, first, share
from cutset.analyses.presentation import Chart, Colouring, Topic, ranking
from cutset.assessment.edits import edits_of
from cutset.assessment.options import AssessmentOptions
from cutset.assessment.roads import assess_roads
from cutset.assessment.tables import SUMMARY, TABLES
from cutset.assessment.water import assess_water
from cutset.assessment.wording import whole
from cutset.edits import Edit
from cutset.roads.closures.analyses.routing import TRAFFIC_READS
from cutset.store.networks import WATER
from cutset.units import number
from cutset_loaders.columns import records
from cutset_loaders.errors import InputError
from cutset_loaders.roads.network import ROAD


def _compute(context: Context, options: AssessmentOptions) -> Result:
    assess = assess_water if context.info.kind == WATER else assess_roads
    return assess(context, options).result()


def _plan(result: Result, options: AssessmentOptions, choice: float | None) -> list[Edit]:
    """Return the edits of all the actions, or only of those up to the rank `choice`."""
    actions = result.tables["actions"]
    if actions.empty:
        raise InputError("the assessment has no actions to carry out; assess again with a larger budget")
    ranks = int(actions["rank"].max())
    if choice is not None and choice not in range(1, ranks + 1):
        raise InputError(f"the choice is the last rank to carry out, from 1 to {ranks}")
    chosen = actions[actions["rank"] <= (choice or ranks)]
    return edits_of(records(chosen), options, result.summary["new_pipe_material"])


def _finding(outcome: Outcome) -> Iterator[str]:
    loss = outcome.figure("loss_per_year")
    if outcome.kind == WATER:
        estimated = "an estimated " if outcome.summary["customers_are_estimated"] else ""
        worst = f"{estimated}{whole(outcome.figure('largest_outage'), 'customer')}"
        yield f"Expect {number(loss)} customer-hours without water a year; the worst single break cuts off {worst}."
    elif people := outcome.summary["largest_outage"]:
        worst = whole(people, "person", "people")
        yield f"Expect closures to cost {number(loss)} person-hours a year; the worst one cuts off {worst}."
    else:
        yield f"Expect closures to cost {number(loss)} person-hours a year."
    if not outcome.figure("actions"):
        if loss and outcome.figure("budget"):
            yield f"No action that a budget of {number(outcome.figure('budget'))} pays for would lower that."
        return
    action = first(outcome.table("actions"))["action"]
    placeholders = " at placeholder prices" if outcome.figure("costs_are_placeholders") else ""
    yield (
        f"For {number(outcome.figure('cost'))}{placeholders}, {count(outcome.figure('actions'), 'action')} would avoid "
        f"{share(outcome.figure('loss_avoided') / loss)} of those hours; first, {action[0].lower()}{action[1:]}."
    )


ASSESSMENT = Analysis(
    name="assessment",
    description="The loss to expect in a year, and one ranked list of the actions that avoid most of it for a budget.",
    title="Assessment",
    question="How resilient are we, and what do we fix first?",
    topic=Topic.OVERALL,
    parameters=AssessmentOptions,
    common=("budget",),
    tables=TABLES,
    summary=SUMMARY,
    compute=_compute,
    finding=_finding,
    charts=(
        Chart("The loss that is left as money is spent", "actions", "total_cost", ("loss_left",)),
        ranking("Where the expected loss is highest", "links", "link", "loss_per_year"),
    ),
    map=(Colouring("links", "loss_per_year"),),
    plan=_plan,
    kinds=(WATER, ROAD),
    depends_on=inputs.HYDRAULICS
    | inputs.SUPPLY
    | inputs.CUSTOMERS
    | inputs.BREAK_RATES
    | inputs.VALVE_FAILURES
    | inputs.SHAPES
    | inputs.columns("valves", "origin x y doubt")
    | inputs.road_inputs((*TRAFFIC_READS, "name", "susceptibility", "traffic_count")),
)
