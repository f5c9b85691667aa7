"""The findings of a network's other analyses, and the options that a run had."""

from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any, get_args

from cutset.analyses.catalogue import ANALYSES, find_analysis
from cutset.analyses.declaration import file_parameters
from cutset.analyses.presentation import parameter_label
from cutset.assessment.declaration import ASSESSMENT
from cutset.report.atlas import HALF_MM
from cutset.report.charts import Picture, draw_chart
from cutset.report.words import shortened
from cutset.services.findings import Figure, Findings
from cutset.store import runs
from cutset.store.database import Database
from cutset.store.runs import Run, Status
from cutset.units import Unit, UnitSystem, unit_of

_RUNS_LOOKED_AT = 50
_MOST_CHARTS = 10
_CHART_HEIGHT_MM = 52
_LONGEST_OPTION = 80


@dataclass(frozen=True)
class Told:
    """One run as the report tells it. What depends on the units is there in each system."""

    run: Run
    title: str
    question: str
    finding: dict[UnitSystem, str]
    figures: dict[UnitSystem, list[Figure]]
    """Without the solver's."""
    charts: dict[UnitSystem, list[Picture]]
    charts_left_out: int


def other_runs(db: Database, network: str) -> tuple[list[Run], list[Run]]:
    """Return the newest current run of each other analysis that a user asked for; and the newest of those with none."""
    current = []
    stale = []
    for analysis in ANALYSES:
        if analysis.name == ASSESSMENT.name:
            continue
        found = runs.latest(db, network, analysis=analysis.name, status=Status.SUCCEEDED, limit=_RUNS_LOOKED_AT)
        asked_for = [run for run in found if not run.is_prerequisite]
        if fresh := [run for run in asked_for if not run.is_stale]:
            current.append(fresh[0])
        elif asked_for:
            stale.append(asked_for[0])
    return current, stale


def told(db: Database, run: Run) -> Told:
    """Return a run's finding, its figures and its charts."""
    analysis = find_analysis(run.analysis)
    findings = {system: Findings.of(db, run, system) for system in UnitSystem}
    metric_charts = findings[UnitSystem.METRIC].charts()
    us_charts = findings[UnitSystem.US].charts()
    metric_pictures = [draw_chart(chart, HALF_MM, _CHART_HEIGHT_MM) for chart in metric_charts[:_MOST_CHARTS]]
    us_pictures = [
        picture if chart == metric_chart else draw_chart(chart, HALF_MM, _CHART_HEIGHT_MM)
        for picture, metric_chart, chart in zip(metric_pictures, metric_charts, us_charts, strict=False)
    ]
    return Told(
        run=run,
        title=title_of(run),
        question=analysis.question,
        finding={system: one.finding() for system, one in findings.items()},
        figures={
            system: [figure for figure in one.figures() if not figure.column.is_diagnostic]
            for system, one in findings.items()
        },
        charts={UnitSystem.METRIC: metric_pictures, UnitSystem.US: us_pictures},
        charts_left_out=len(metric_charts) - len(metric_pictures),
    )


def title_of(run: Run) -> str:
    """Return the name of a run's analysis, for people."""
    return find_analysis(run.analysis).title or run.analysis


def options_of(run: Run, system: UnitSystem) -> list[tuple[str, str]]:
    """Return the label and the value of each option of a run that was not at its default."""
    parameters = find_analysis(run.analysis).parameters
    options = []
    for name, field in parameters.model_fields.items():
        value = run.parameters.get(name)
        default = list(field.default) if isinstance(field.default, tuple) else field.default
        if value in (None, []) or value == default:
            continue
        values = value if isinstance(value, list) else [value]
        if name in file_parameters(parameters):
            # A report is passed on, and the folders of the machine that ran it are nobody's business.
            values = [PureWindowsPath(path).name for path in values]
        if isinstance(values[0], dict):
            # Stored keys are sorted, but a pair is written in the order of its fields.
            pair = get_args(field.annotation)[0]
            values = [{key: one[key] for key in pair.model_fields} for one in values]
        unit = unit_of(name, system)
        text = ", ".join(_option_text(name, one, unit) for one in values)
        options.append((parameter_label(name, field), shortened(text, _LONGEST_OPTION)))
    return options


def _option_text(name: str, value: Any, unit: Unit) -> str:
    if isinstance(value, dict):
        return "=".join(_option_text(name, part, Unit()) for part in value.values())
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float) or name in ("year", "seed") or name.endswith("_year"):
        return str(value)
    return unit.worded(value)
