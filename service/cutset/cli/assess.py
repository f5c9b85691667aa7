"""`cutset assess`."""

import sys
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from cutset.assessment.declaration import ASSESSMENT
from cutset.assessment.tables import ACTIONS, ASSUMPTIONS, FIGURES, GAPS
from cutset.cli.common import AsJson, NetworkName, Top, Units, database, with_options
from cutset.cli.output import console, print_json, print_warnings, saving, shown
from cutset.cli.run import run_to_end, save_run
from cutset.report.action_list import write_actions
from cutset.services import assessing, what_if
from cutset.services.findings import Findings
from cutset.store import results, staging
from cutset.store.database import Database
from cutset.store.runs import Run, Status
from cutset.units import UnitSystem, number, retold
from cutset_loaders.columns import records
from cutset_loaders.errors import CutsetError, InputError

Rows = list[dict[str, Any]]
_GAPS_PRINTED = 4
_SINGULAR = {"customers": "customer", "people": "person"}
_ACTION_FILES = (".xlsx", ".gpkg")


def assessed(db: Database, network: str, values: dict[str, Any]) -> Run:
    """Return a current assessment with these options, which is made now if there is none."""
    run = assessing.fresh(db, network, values) or run_to_end(db, ASSESSMENT, network, values)
    if run.status != Status.SUCCEEDED:
        raise CutsetError(run.error or f"run {run.id} is {run.status}")
    return run


def _assess(
    network: NetworkName,
    fork: Annotated[
        str | None, typer.Option(metavar="NAME", help="Carry the plan out on a fork of this name, and assess that too.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="An .xlsx or .gpkg file for the actions, or a folder for every table and summary.json."),
    ] = None,
    top: Top = 10,
    units: Units = UnitSystem.METRIC,
    as_json: AsJson = False,
    **values: Any,
) -> None:
    """Say how resilient a network is, and what to fix first within a budget."""
    if out and out.suffix.lower() not in _ACTION_FILES and (out.is_file() or (out.suffix and not out.is_dir())):
        raise InputError(f"--out {out} must be a folder, or end in {' or '.join(_ACTION_FILES)}")
    with database() as db:
        if fork:
            staging.check_name(fork)
            staging.check_unused(db, fork)
        run = assessed(db, network, values)
        finding = Findings.of(db, run, units).finding()
        tables = {
            table.name: records(results.read_table(db, run.id, table.name, table.columns))
            for table in (FIGURES, ACTIONS, ASSUMPTIONS, GAPS)
        }
        if out:
            with redirect_stdout(sys.stderr) if as_json else nullcontext():
                _save(db, run, out)
        of_fork = None
        if fork:
            what_if.apply_plan(db, run.id, fork)
            of_fork = assessed(db, fork, assessing.options_for_fork(run))
    if as_json:
        about = {"run": run.id, "network": network, "finding": finding, "warnings": run.warnings}
        forked = of_fork and {"run": of_fork.id, "network": fork, "summary": of_fork.summary}
        print_json(about | {"summary": run.summary} | tables | {"fork": forked})
        return
    console.print(shown(finding), style="bold")
    _print_figures(tables[FIGURES.name], has_plan=bool(run.summary["actions"]))
    _print_actions(run, tables[ACTIONS.name], top)
    _print_doubts(tables[ASSUMPTIONS.name], tables[GAPS.name], units)
    print_warnings(run.warnings, units)
    _print_next_steps(run, of_fork)


assess = with_options(_assess, ASSESSMENT.parameters)


def _save(db: Database, run: Run, out: Path) -> None:
    if out.suffix.lower() not in _ACTION_FILES:
        save_run(db, run, out)
        return
    with saving(out) as partial:
        print_warnings(write_actions(db, run, partial, out.suffix.lower()[1:]))
    console.print(f"Wrote {out}.")


def _print_figures(figures: Rows, *, has_plan: bool) -> None:
    console.print()
    for row in figures:
        if row["before"] is None:
            console.print(shown(f"{row['label']}: unknown. {row['note'] or ''}".strip()))
            continue
        word = _SINGULAR.get(row["unit"], row["unit"]) if row["before"] == 1 else row["unit"]
        unit = "%" if word == "%" else f" {word}"
        after = number(row["after"]) + ("%" if row["unit"] == "%" else "")
        change = f", and {after} with the plan" if has_plan and number(row["after"]) != number(row["before"]) else ""
        console.print(shown(f"{row['label']}: {number(row['before'])}{unit}{change}. {row['note'] or ''}".strip()))


def _print_actions(run: Run, actions: Rows, top: int) -> None:
    if not (actions and top):
        return
    summary = run.summary
    placeholders = ", at placeholder prices" if summary["costs_are_placeholders"] else ""
    heading = f"\nWhat to do first ({min(top, len(actions)):,} of {len(actions):,}{placeholders})"
    console.print(heading, style="bold")
    for row in actions[:top]:
        worth = f"costs {number(row['cost'])}, avoids {number(row['loss_avoided'])} {summary['loss_unit']} a year"
        console.print(f"{row['rank']:>3}. {shown(row['action'])}: {worth}")
        console.print(f"     {shown(row['why'])}")
    if (by_age := summary["oldest_first_loss_avoided"]) is not None:
        console.print(
            f"Together they avoid {number(summary['loss_avoided'])} {summary['loss_unit']} a year. "
            f"The same money on the oldest pipes avoids {number(by_age) if by_age else 'nothing'}."
        )


def _print_doubts(assumptions: Rows, gaps: Rows, units: UnitSystem) -> None:
    if gaps:
        console.print("\nThe missing data that matters most", style="bold")
    for row in gaps[:_GAPS_PRINTED]:
        console.print(shown(retold(f"  {row['data']}: {row['effect']} {row['advice']}", units)))
    console.print("\nAssumptions", style="bold")
    for row in assumptions:
        mark = " (placeholder)" if row["is_placeholder"] else ""
        console.print(shown(f"  {row['topic']}{mark}: {retold(row['assumption'], units)}"))


def _print_next_steps(run: Run, of_fork: Run | None) -> None:
    console.print(f"\nThis is run {run.id}.")
    if of_fork:
        found = f"{number(of_fork.summary['loss_per_year'])} {run.summary['loss_unit']} a year"
        foreseen = number(run.summary["loss_per_year_after"])
        console.print(
            f"The fork {of_fork.network} has the plan. Its assessment finds {found}; {foreseen} were foreseen."
        )
    elif run.summary["actions"]:
        console.print(f"To try the plan on a copy: cutset apply {run.id} NAME")
