"""`cutset replay`: one earthquake trial in full."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cutset.cli.common import database
from cutset.cli.output import console, print_table, print_warnings, saving
from cutset.services.replay import replay as replay_trial
from cutset.settings import Settings
from cutset.workers.pool import Pool
from cutset_loaders.columns import records


def replay(
    run: Annotated[str, typer.Argument(metavar="RUN", help="The id of an earthquake run.")],
    trial: Annotated[int, typer.Option(help="The trial's number, from 1.")],
    pga_g: Annotated[
        float | None, typer.Option(help="The peak ground acceleration in g. Default: the run's highest.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="An .inp file to write the damaged network to.")] = None,
) -> None:
    """Solve one earthquake trial again, and export it for EPANET."""
    with database() as db, closing(Pool(replace(Settings.from_environment(), processes=1), may_block=True)) as pool:
        found = replay_trial(db, pool, run, trial, pga_g)
    print_table(records(found.damage), f"Trial {trial} at {found.pga_g:.3g} g")
    print_table(records(found.fires), "\nFires")
    print_table(records(found.hours), "\nHours")
    if not found.converged:
        print_warnings(["This trial does not converge."])
    if out:
        with saving(out) as partial:
            partial.write_text(found.inp, encoding="utf-8")
        console.print(f"Wrote {out}.")
