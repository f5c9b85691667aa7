"""The `valve-placement` analysis."""

from functools import partial

from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.options import BreakOptions, SourceOptions
from cutset.analyses.presentation import Chart, Colouring, MapStyle, Topic, ranking
from cutset.water.breaks.analyses.rates import break_rates
from cutset.water.isolation.segments import source_nodes
from cutset.water.valves.analyses import findings
from cutset.water.valves.placement import Placer
from cutset.water.what_if.edits import AddValve, Edit
from cutset_loaders.columns import Column, frame


class PlacementOptions(BreakOptions, SourceOptions):
    """The options of `valve-placement`."""

    valves: int = Field(10, ge=1, le=100_000, description="The number of new valves to place.", title="New valves")


def _compute(context: Context, options: PlacementOptions) -> Result:

    rates = break_rates(context, options)
    placer = Placer(
        context.network,
        rates.per_year,
        tanks_are_sources=options.tanks_are_sources,
        two_way_links=options.two_way_links,
    )
    before_lps = loss_lps = placer.expected_loss_lps()
    rows = []
    placements = placer.place(options.valves, partial(context.progress, "Placing valves"))
    for step, placement in enumerate(placements, start=1):
        loss_lps -= placement.gain_lps
        figures = {"step": step, "gain_lps": placement.gain_lps / len(placement.places), "expected_loss_lps": loss_lps}
        rows += [{"link": link, "node": node} | figures for link, node in placement.places]
    warnings = list(rates.warnings)
    if not source_nodes(context.network, tanks_are_sources=options.tanks_are_sources).any():
        warnings.append(findings.NO_SOURCE)
    if not placer.load.is_demand:
        warnings.append(f"The network has no demand, so the figures that end in _lps count {placer.load.unit}.")
    if len(rows) < options.valves:
        warnings.append(f"The plan has only {len(rows)} of the {options.valves} valves, since more would gain nothing.")
    summary = {
        "valves": len(rows),
        "unit": placer.load.unit,
        "expected_loss_before_lps": before_lps,
        "expected_loss_after_lps": placer.expected_loss_lps(),
    }
    return Result({"valves": frame(rows, _COLUMNS)}, summary, warnings)


def _plan(result: Result, options: PlacementOptions, choice: float | None) -> list[Edit]:
    """Return the edits that add the new valves."""
    valves = result.tables["valves"]
    return [AddValve(link=link, node=node) for link, node in zip(valves["link"], valves["node"], strict=True)]


_COLUMNS = (
    Column("link", str, "The pipe to put it on.", label="Pipe"),
    Column("node", str, "The node at the end of the pipe where it goes.", label="At node"),
    Column("step", int, "Its place in the order. The two valves that cut a loop share a step."),
    Column(
        "gain_lps",
        float,
        "The fall in expected loss, given the steps before; a pair's valves get half each.",
        label="Expected loss avoided",
    ),
    Column(
        "expected_loss_lps",
        float,
        "Breaks per year times the demand each shut-off loses, after this step.",
        label="Expected loss left",
    ),
)

VALVE_PLACEMENT = Analysis(
    name="valve-placement",
    title="Places for new valves",
    question="Where would new valves help most?",
    topic=Topic.VALVES,
    description="The new valves that most reduce the demand expected to be lost to shut-offs.",
    parameters=PlacementOptions,
    tables=(Table("valves", "The new valves, in the order chosen.", _COLUMNS),),
    summary=(
        Column("valves", int, "The number of valves that were placed.", label="New valves"),
        Column(
            "unit",
            str,
            "What the losses count: L/s, or without demand, customers or metres of pipe.",
            label="Losses are stored in",
            is_diagnostic=True,
        ),
        Column(
            "expected_loss_before_lps",
            float,
            "Breaks per year times the demand each shut-off loses, as it is.",
            label="Expected loss now",
        ),
        Column(
            "expected_loss_after_lps",
            float,
            "Breaks per year times the demand each shut-off loses, with the new valves.",
            label="Expected loss with the new valves",
        ),
    ),
    finding=findings.valve_placement,
    charts=(
        Chart("Expected loss after each step", "valves", "step", ("expected_loss_lps",)),
        ranking("The pipes where new valves gain most", "valves", "link", "gain_lps"),
    ),
    map=(Colouring("valves", "step", MapStyle.MARKS, title="Pipes that get a new valve"),),
    common=("valves", "break_rates"),
    own_units=findings.placement_units,
    compute=_compute,
    depends_on=inputs.SUPPLY | inputs.CUSTOMERS | inputs.BREAK_RATES | inputs.STAND_INS,
    plan=_plan,
)
