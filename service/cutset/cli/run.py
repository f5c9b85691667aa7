"""`cutset run`, with one subcommand for each declared analysis, and `cutset runs`."""

import json
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from cutset.analyses.catalogue import ANALYSES, find_analysis
from cutset.analyses.declaration import Analysis
from cutset.analyses.presentation import words_of
from cutset.cli.commands import command_group
from cutset.cli.common import NetworkName, Top, Units, database, with_options
from cutset.cli.output import console, errors, print_labelled, print_table, print_warnings, save_csv, saving, shown
from cutset.services import what_if
from cutset.services.findings import Figure, Findings
from cutset.settings import Settings
from cutset.store import files, results
from cutset.store import runs as stored
from cutset.store.database import Database
from cutset.store.networks import find_network
from cutset.store.runs import Run, Status
from cutset.units import UnitSystem
from cutset.workers import refreshing
from cutset.workers.pool import Pool
from cutset.workers.worker import Worker, submit
from cutset_loaders.columns import records
from cutset_loaders.errors import CutsetError, InputError

_POLL_S = 0.1
_RUNS_LISTED = 30
Out = Annotated[
    Path | None, typer.Option(help="A folder that gets TABLE.csv for each table, any maps, and summary.json.")
]


def _command(analysis: Analysis[Any]) -> Callable[..., None]:
    def command(
        network: NetworkName, out: Out = None, top: Top = 10, units: Units = UnitSystem.METRIC, **values: Any
    ) -> None:
        if out and out.exists() and not out.is_dir():
            raise InputError(f"--out {out} is a file, not a folder")
        with database() as db:
            report(db, run_to_end(db, analysis, network, values), top, out, units)

    return with_options(command, analysis.parameters)


analyses = command_group(
    "Run an analysis, store its result and print its finding.", "Run an analysis; `cutset run --help` lists them."
)
for _analysis in ANALYSES:
    analyses.command(_analysis.name, help=f"{_analysis.question}\n\n{_analysis.description}".strip())(
        _command(_analysis)
    )


def run_to_end(db: Database, analysis: Analysis[Any], network: str, values: Mapping[str, Any]) -> Run:
    """Return a run once it is over. It is worked on here, unless another worker is quicker. Ctrl-C cancels it."""
    return _worked_on(db, submit(db, analysis, network, values, local_files=True))


def _worked_on(db: Database, queued: Run) -> Run:
    settings = Settings.from_environment()
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TextColumn("{task.fields[steps]}"))
    announced = 0
    with (
        closing(Pool(settings, may_block=True)) as pool,
        Worker(db, pool, settings.lease_s).in_background(queued.id),
        Progress(*columns, TimeElapsedColumn(), console=errors, transient=True, disable=not errors.is_terminal) as bar,
    ):
        task = bar.add_task("Queued", total=None, steps="")
        try:
            while not (now := stored.get(db, queued.id)).is_over:
                stage = now.progress.stage or "Starting"
                done = now.progress.done
                total = now.progress.total
                steps = f"{done:,}/{total:,}" if total else ""
                bar.update(task, description=stage, completed=done, total=total + 1, steps=steps)
                print_warnings(now.warnings[announced:])
                announced = len(now.warnings)
                time.sleep(_POLL_S)
        except KeyboardInterrupt:
            now = stored.cancel(db, queued.id)
    return now


def report(db: Database, run: Run, top: int, out: Path | None = None, units: UnitSystem = UnitSystem.METRIC) -> None:
    """Print a run's finding, its figures and the top of its first table, and write all of it to the folder `out`."""
    if run.status != Status.SUCCEEDED:
        raise CutsetError(run.error or f"run {run.id} is {run.status}")
    findings = Findings.of(db, run, units)
    console.print(shown(findings.finding()), style="bold")
    stale = ", stale" if run.is_stale else ""
    console.print(f"\n{run.analysis} on {run.network} (run {run.id}, revision {run.revision}{stale})", style="bold")
    figures = findings.figures()
    _print_figures(figure for figure in figures if not figure.column.is_diagnostic)
    if top:
        _print_first_table(db, run, findings, top)
    if diagnostics := [figure for figure in figures if figure.column.is_diagnostic]:
        console.print("\nHow it was worked out", style="bold")
        _print_figures(diagnostics)
    print_warnings(run.warnings, units)
    if what_if.has_plan(db, run):
        console.print(f"To try it on a copy: cutset apply {run.id} NAME")
    if out:
        save_run(db, run, out)


def _print_figures(figures: Iterable[Figure]) -> None:
    for figure in figures:
        console.print(f"  {figure.column.label}: {shown(figure.text)}")


def _print_first_table(db: Database, run: Run, findings: Findings, top: int) -> None:
    # A table that has rows only now and then gives way to the next when it is empty.
    for table in findings.analysis.tables:
        total, rows = results.read_rows(db, run.id, table.name, table.columns, 0, top)
        if total or not table.is_occasional:
            break
    columns = findings.columns(table.name)
    order = ""
    if table.rank_by:
        ranking = next(column for column in columns if column.name == table.ranking(rows))
        order = f" by {ranking.label[:1].lower()}{ranking.label[1:]}"
        if ranking.name != table.rank_by:
            # A narrow terminal drops the last columns, and this one must not be among them.
            columns.remove(ranking)
            columns.insert(1, ranking)
    print_labelled(records(rows), columns, f"\n{table.label or words_of(table.name)}{order}, {len(rows)} of {total:,}")


def save_run(db: Database, run: Run, out: Path) -> None:
    """Write a run's tables, files and summary to a folder. They are metric, whatever was printed."""
    analysis = find_analysis(run.analysis)
    for table in analysis.tables:
        save_csv(results.read_table(db, run.id, table.name, table.columns), out / f"{table.name}.csv")
    facts = {name: getattr(run, name) for name in ("id", "analysis", "network", "revision", "parameters", "warnings")}
    facts["finding"] = Findings.of(db, run).finding()
    with saving(out / "summary.json") as partial:
        partial.write_text(json.dumps({"run": facts} | run.summary, indent=2) + "\n", encoding="utf-8")
    for name in analysis.files:
        with saving(out / name) as partial:
            files.save(db, files.find_file(db, files.run_file_id(run.id, name)), partial)
    names = [*(f"{table.name}.csv" for table in analysis.tables), *analysis.files]
    console.print(f"Wrote {', '.join(names)} and summary.json to {out}.")


def runs(
    network: NetworkName,
    show: Annotated[str | None, typer.Option(metavar="RUN", help="Print this run's result.")] = None,
    cancel: Annotated[str | None, typer.Option(metavar="RUN", help="Cancel this run.")] = None,
    out: Out = None,
    top: Top = 10,
    units: Units = UnitSystem.METRIC,
) -> None:
    """List a network's runs, or show or cancel one."""
    with database() as db:
        find_network(db, network)
        if (chosen := show or cancel) and stored.get(db, chosen).network != network:
            raise InputError(f"run {chosen} belongs to another network")
        if cancel:
            console.print(f"Run {cancel} is {stored.cancel(db, cancel).status}.")
        elif show:
            report(db, stored.get(db, show), top, out, units)
        else:
            print_table([_row(run) for run in stored.latest(db, network, limit=_RUNS_LISTED)])


def refresh(network: NetworkName) -> None:
    """Run again, with the same options, every result that has gone stale."""
    with database() as db:
        found = refreshing.refresh(db, network)
        worked_on = [_worked_on(db, run) for run in found.runs]
        # A later run may have outdated an earlier one.
        ended = [stored.get(db, run.id) for run in worked_on]
    if ended:
        print_table([_row(run) for run in ended])
    elif not found.skipped:
        console.print("No result is stale.")
    print_warnings(found.skipped)
    if failed := [f"{run.analysis}: {run.error or run.status}" for run in ended if run.status != Status.SUCCEEDED]:
        raise CutsetError("; ".join(failed))


def _row(run: Run) -> dict[str, object]:
    return {
        "run": run.id,
        "analysis": run.analysis,
        "status": run.status,
        "revision": run.revision,
        "stale": run.is_stale,
        "queued": f"{run.created_at:%Y-%m-%d %H:%M} UTC",
    }
