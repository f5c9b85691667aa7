"""`cutset report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from cutset.assessment.declaration import ASSESSMENT
from cutset.cli.assess import assessed
from cutset.cli.common import NetworkName, database, with_options
from cutset.cli.output import console, print_warnings, saving
from cutset.cli.run import run_to_end
from cutset.errors import NotFoundError
from cutset.report.action_list import write_actions
from cutset.report.beside import check_comparable
from cutset.report.document import render_report
from cutset.services import assessing
from cutset.store import runs
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, find_network
from cutset.store.runs import Run
from cutset.units import UnitSystem
from cutset_loaders.errors import InputError
from cutset_loaders.writers import FORMATS

_PAGES = ("html", "htm")


def _report(
    context: typer.Context,
    network: NetworkName,
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="A file to write: .html for the report; .xlsx, .gpkg, .csv, .geojson or .parquet for the action list.",
        ),
    ],
    units: Annotated[
        UnitSystem | None, typer.Option(help="The units that the report opens in. Default: those of the model.")
    ] = None,
    beside: Annotated[
        str | None,
        typer.Option(metavar="OTHER", help="Another network, or the id of an assessment, to set beside this one."),
    ] = None,
    beside_budget: Annotated[
        float | None, typer.Option(min=0, help="Another budget, whose plan is set beside this one.")
    ] = None,
    **values: Any,
) -> None:
    """Write a network's assessment as one HTML file that prints well, or its action list as a workbook or a GIS file.

    Options that are not given are those of the network's latest assessment. One is run only if none is current.
    """
    formats = [_format_of(file) for file in files]
    is_compared = beside is not None or beside_budget is not None
    if is_compared and not set(formats) & set(_PAGES):
        raise InputError("--beside and --beside-budget need a report; name a file that ends in .html")
    if beside == network and beside_budget is None:
        raise InputError(f"--beside names {network!r} itself; to compare two of its plans, give --beside-budget")
    given = {name: value for name, value in values.items() if _is_given(context, name)}

    with database() as db:
        info = find_network(db, network)
        other = _find_other(db, info, network if beside is None else beside) if is_compared else None
        if isinstance(other, Run) and beside_budget is not None:
            raise InputError(f"run {other.id} has its own budget; give --beside-budget alone, or with a network")
        options = (_latest_options(db, info) or values) | given
        standing = assessing.latest(db, network)
        if isinstance(other, NetworkInfo):
            other_options = options if given else _latest_options(db, other) or options
            if beside_budget is not None:
                other_options = other_options | {"budget": beside_budget}
            other = assessed(db, other.name, other_options)
        if standing and (latest := assessing.latest(db, network)) and latest.id != standing.id:
            # A plan that was made only for comparison must not become the network's latest, which the map page shows.
            run_to_end(db, ASSESSMENT, network, options)
        run = assessed(db, network, options)
        if other and other.id == run.id:
            raise InputError(f"both sides would be run {run.id}; give another budget, network or assessment")

        warnings = list(run.warnings)
        for file, file_format in zip(files, formats, strict=True):
            with saving(file) as partial:
                if file_format in _PAGES:
                    text = render_report(db, run.id, system=units, beside=other.id if other else None)
                    partial.write_text(text, encoding="utf-8")
                else:
                    warnings += write_actions(db, run, partial, file_format)
            console.print(f"Wrote {file}.")
    print_warnings(list(dict.fromkeys(warnings)))


def _format_of(file: Path) -> str:
    file_format = file.suffix.lower().lstrip(".")
    if file_format not in (*_PAGES, *FORMATS):
        advice = "; for a PDF, print the report from a browser" if file_format == "pdf" else ""
        endings = ", ".join(f".{name}" for name in FORMATS)
        raise InputError(f"{file}: a report ends in .html, and an action list in one of {endings}{advice}")
    if file.is_dir():
        raise InputError(f"{file} is a folder, not a file")
    return file_format


def _is_given(context: typer.Context, option: str) -> bool:
    source = context.get_parameter_source(option)
    return source is not None and source.name == "COMMANDLINE"


def _latest_options(db: Database, info: NetworkInfo) -> dict[str, Any] | None:
    """Return the options of a network's latest assessment, or None if it has none."""
    latest = assessing.latest(db, info.name)
    if latest is None:
        return None
    return {name: value for name, value in latest.parameters.items() if name in ASSESSMENT.parameters.model_fields}


def _find_other(db: Database, info: NetworkInfo, name: str) -> NetworkInfo | Run:
    """Return the network of this name, or else the assessment with this id, if it can stand beside the first."""
    other: NetworkInfo | Run
    try:
        other = other_info = find_network(db, name)
    except NotFoundError as no_network:
        try:
            other = runs.finished(db, name)
        except NotFoundError:
            raise NotFoundError(f"--beside: {no_network}, and no run has that id") from None
        if other.analysis != ASSESSMENT.name:
            advice = "to compare its plan, make a fork with `cutset apply` and name that"
            raise InputError(f"--beside: run {name} is of {other.analysis}, not {ASSESSMENT.name}; {advice}") from None
        other_info = find_network(db, other.network)
    check_comparable(info.name, info.kind, other_info.name, other_info.kind)
    return other


report = with_options(_report, ASSESSMENT.parameters)
