"""Puts the report together. This is the module that brings in Jinja and Matplotlib, which are slow to import."""

from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from cutset import units
from cutset.analyses.outcome import count
from cutset.assessment.water_figures import MANY_VALVES
from cutset.report import atlas, risk, words
from cutset.report.assessed import Assessed, read_assessment
from cutset.report.atlas import FULL_MM, HALF_MM, THIRD_MM
from cutset.report.beside import Pair
from cutset.report.charts import draw_chart
from cutset.report.other_runs import options_of, other_runs, title_of, told
from cutset.report.pictures import BLUE, GREY
from cutset.services.findings import Findings, network_units
from cutset.store import networks
from cutset.store.database import Database
from cutset.units import UnitSystem
from cutset_loaders.columns import records
from cutset_loaders.gis.crs import crs_label
from cutset_loaders.report import Topic

MOST_LISTED = 100
"""A longer action list is cut short here. Its files always hold all of it."""
CONTENT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"
"""The content security policy of a report: it runs no script and fetches nothing."""
_MOST_WITHOUT_APPENDIX = 36
_BOARD_WARNINGS = 2
_BOARD_ACTIONS = 5
_BESIDE_ACTIONS = 10
_CLOSE_UPS = 6


def render_report(db: Database, run_id: str, *, system: UnitSystem | None = None, beside: str | None = None) -> str:
    """Return the report of an assessment as an HTML document that needs no other file and runs no script.

    It opens in this system of units, by default the one that the model came in. `beside` is a second assessment's id.
    """
    assessed = read_assessment(db, run_id)
    pair = Pair(assessed, read_assessment(db, beside)) if beside else None
    current, stale = other_runs(db, assessed.info.name)
    load_findings = networks.load_findings(db, assessed.info.scope)
    actions = records(assessed.actions[:MOST_LISTED])
    first_rows = len(actions)
    if first_rows > _MOST_WITHOUT_APPENDIX:
        first_rows = min(sum(row["rank"] <= atlas.MOST_NUMBERED for row in actions), _MOST_WITHOUT_APPENDIX)
    template = _templates().get_template("report.html")
    return template.render(
        assessed=assessed,
        summary=assessed.summary,
        figures=records(assessed.tables["figures"]),
        actions=actions[:first_rows],
        appendix=actions[first_rows:],
        finding={one: Findings.of(db, assessed.run, one).finding() for one in UnitSystem},
        system=system or network_units(db, assessed.info),
        written_at=datetime.now(UTC),
        risk=_risk(assessed),
        plan=_plan(assessed),
        pair=pair,
        beside=_beside(pair) if pair else None,
        others=[told(db, run) for run in current],
        stale_titles=[title_of(run) for run in stale],
        load_warnings=[found.message for found in load_findings if found.topic == Topic.ATTENTION],
    )


def _risk(assessed: Assessed) -> dict[str, Any]:
    """Return the maps, the chart and the table of where the loss lies."""
    loss = assessed.on_links("loss_per_year")
    lengths_m = assessed.lengths_m
    limits = atlas.loss_limits(loss, lengths_m)
    concentration = risk.Concentration.of(loss, lengths_m)
    worst = risk.worst_links(assessed)
    weak_links = {}
    if assessed.knows_single_feeds:
        label = "On a single feed" if assessed.is_water else "Without a detour"
        weak_links[label] = assessed.on_links("is_single_feed") > 0
    if assessed.is_water:
        weak_links[f"More than {MANY_VALVES} valves to close"] = assessed.on_links("valves_to_close") > MANY_VALVES
    # The first page must fit on its sheet, so its map gives up the room that an alert takes.
    board_size_mm = (HALF_MM, 68 - 10 * (bool(assessed.info.notice) + bool(assessed.staleness)))
    weak_size_mm = (HALF_MM, 96) if len(weak_links) > 1 else (FULL_MM, 104)
    return {
        "board_map": atlas.loss_map(assessed, loss, limits, board_size_mm, numbered=_BOARD_ACTIONS),
        "map": atlas.loss_map(assessed, loss, limits, atlas.main_size_mm(assessed)),
        "concentration": concentration,
        "chart": draw_chart(concentration.chart(assessed.link_word), HALF_MM, 54) if concentration else None,
        "worst": worst,
        "worst_chart": draw_chart(risk.worst_chart(assessed), HALF_MM, 54) if worst else None,
        "weak_spots": [
            {
                "title": label,
                "count": int(is_weak.sum()),
                "length_m": lengths_m[is_weak].sum(),
                "map": atlas.weak_spot_map(assessed, label, is_weak, weak_size_mm),
            }
            for label, is_weak in weak_links.items()
        ],
    }


def _plan(assessed: Assessed) -> dict[str, Any] | None:
    """Return the maps, the chart and the totals of the plan, or None if it has no actions."""
    chart = risk.spending_chart([("This plan", assessed)])
    if chart is None:
        return None
    before = assessed.on_links("loss_per_year")
    after = assessed.on_links("loss_per_year_after")
    limits = atlas.loss_limits(before, assessed.lengths_m)
    gain_limits = atlas.loss_limits(before - after, assessed.lengths_m)
    first_steps = records(assessed.steps[:_CLOSE_UPS])
    close_ups = [step | {"map": atlas.close_up(assessed, step["rank"], (THIRD_MM, 42))} for step in first_steps]
    return {
        "map": atlas.plan_map(assessed, atlas.main_size_mm(assessed)),
        "chart": draw_chart(chart, HALF_MM, 54),
        "before_map": atlas.loss_map(assessed, before, limits, (HALF_MM, 60)),
        "after_map": atlas.loss_map(assessed, after, limits, (HALF_MM, 60)),
        "avoided_map": atlas.loss_map(assessed, before - after, gain_limits, (HALF_MM, 60), is_gain=True),
        "avoided_chart": draw_chart(risk.avoided_chart(assessed), HALF_MM, 54, (GREY, BLUE)),
        "kinds": risk.by_kind(assessed),
        "close_ups": [step for step in close_ups if step["map"]],
    }


def _beside(pair: Pair) -> dict[str, Any]:
    """Return the maps and the chart of two assessments."""
    both = (pair.first, pair.second)
    # One network is the same today under both plans, so its maps show what each plan leaves.
    column = "loss_per_year_after" if pair.is_one_network else "loss_per_year"
    loss_maps = []
    for one in both:
        sharing = both if pair.has_one_unit else [one]
        losses = np.concatenate([side.on_links(column) for side in sharing])
        limits = atlas.loss_limits(losses, np.concatenate([side.lengths_m for side in sharing]))
        loss_maps.append(atlas.loss_map(one, one.on_links(column), limits, (HALF_MM, 72)))
    chart = risk.spending_chart(pair.sides) if pair.has_one_unit else None
    return {
        "loss_maps": loss_maps,
        "plan_maps": [atlas.plan_map(one, (HALF_MM, 72), numbered=_BESIDE_ACTIONS) for one in both],
        "chart": draw_chart(chart, FULL_MM, 48) if chart else None,
    }


def _as_printed(value: Any) -> Any:
    """Return what a template prints for a value, before it is escaped."""
    if value is None:
        return ""
    return words.printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cutset.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_as_printed,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=words.number,
        percent=words.percent,
        figure=words.figure,
        change=words.change,
        unit_for=words.unit_for,
        sentence=words.sentence,
        without_advice=words.without_advice,
        shortened=words.shortened,
        css_text=words.css_text,
        counted=count,
        distance=units.distance,
        retold=units.retold,
        converted=units.converted,
        crs_label=crs_label,
        records=records,
        options=options_of,
        date=lambda moment: f"{moment.day} {moment:%B %Y}",
    )
    environment.globals.update(
        METRIC=UnitSystem.METRIC,
        US=UnitSystem.US,
        SYMBOLS=atlas.SYMBOLS,
        MOST_NUMBERED=atlas.MOST_NUMBERED,
        MOST_MARKED=atlas.MOST_MARKED,
        MOST_LISTED=MOST_LISTED,
        BOARD_WARNINGS=_BOARD_WARNINGS,
        BOARD_ACTIONS=_BOARD_ACTIONS,
        BESIDE_ACTIONS=_BESIDE_ACTIONS,
        POLICY=CONTENT_POLICY,
        VERSION=version("cutset"),
        unit_of=units.unit_of,
    )
    return environment
