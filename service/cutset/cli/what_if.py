"""`cutset fork`, `edit`, `apply` and `compare`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from cutset.analyses.declaration import checked
from cutset.cli.commands import command_group
from cutset.cli.common import NetworkName, Top, Units, database, with_options
from cutset.cli.networks import print_network
from cutset.cli.output import console, print_labelled, print_warnings, save_csv
from cutset.edits import Edit
from cutset.services import comparison, what_if
from cutset.services.findings import Findings
from cutset.services.labels import ShownColumn
from cutset.services.what_if import EDITS
from cutset.store import runs
from cutset.units import UnitSystem
from cutset_loaders.columns import records

ForkName = Annotated[str, typer.Argument(metavar="NAME", help="A name that no network has yet.")]


def fork(network: NetworkName, name: ForkName) -> None:
    """Copy a network, to try changes on."""
    with database() as db:
        print_network("Forked", what_if.fork(db, network, name))


def _command(kind: type[Edit]) -> Callable[..., None]:
    def command(network: NetworkName, **values: Any) -> None:
        change = checked(kind, values)
        with database() as db:
            print_network("Changed", what_if.edit(db, network, [change]))

    return with_options(command, kind)


edits = command_group(
    "Change a network in place, as a new revision. To keep the original, fork it first.",
    "Change a network; `cutset edit --help` lists the changes.",
)
for _name, _kind in EDITS.items():
    edits.command(_name.replace("_", "-"), help=_kind.__doc__)(_command(_kind))


def apply(
    run: Annotated[str, typer.Argument(metavar="RUN", help="The id of a run that made a plan.")],
    name: ForkName,
    choice: Annotated[
        float | None,
        typer.Option(help="The budget (default: the largest), the zone to shut (default: 1), or how many roads."),
    ] = None,
) -> None:
    """Fork a run's network with its plan carried out."""
    with database() as db:
        print_network("Forked", what_if.apply_plan(db, run, name, choice))


def compare(
    before: Annotated[str, typer.Argument(metavar="RUN", help="The id of a run.")],
    after: Annotated[str, typer.Argument(metavar="OTHER_RUN", help="Another of the same analysis, on any network.")],
    table: Annotated[
        str | None, typer.Option(help="The table to compare. Default: the first with a row for each asset.")
    ] = None,
    column: Annotated[
        str | None, typer.Option(help="The column to compare. Default: the one that ranks the table.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="A CSV file for all the rows.")] = None,
    top: Top = 10,
    units: Units = UnitSystem.METRIC,
) -> None:
    """Compare two runs, asset by asset."""
    with database() as db:
        found = comparison.compare(db, before, after, table, column)
        declared = Findings.of(db, runs.get(db, before), units).columns(found.table)
    compared = next(one for one in declared if one.name == found.column)
    columns = [ShownColumn.of(one, units) for one in comparison.COLUMNS]
    columns = [one if one.name in ("kind", "id") else replace(one, unit=compared.unit) for one in columns]
    title = f"{compared.label}: the largest changes in {found.column} of {found.table}"
    print_labelled(records(found.rows.head(top)), columns, title)
    print_warnings(found.warnings)
    if out:
        save_csv(found.rows, out)
        console.print(f"Wrote {out}.")
