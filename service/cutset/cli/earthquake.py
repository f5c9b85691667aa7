"""`cutset hazard` and `cutset replay`."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cutset.cli.common import NetworkName, database
from cutset.cli.networks import print_findings, print_network
from cutset.cli.output import console, print_table, print_warnings, saving
from cutset.settings import Settings

_LAYER = "A polygon layer with a field of this name."


def hazard(
    network: NetworkName,
    pga: Annotated[Path | None, typer.Option(help="A raster of peak ground acceleration.")] = None,
    pga_units: Annotated[str, typer.Option(help="g, percent-g, gal or ln-g.")] = "g",
    pgv: Annotated[Path | None, typer.Option(help="A raster of peak ground velocity.")] = None,
    pgv_units: Annotated[str, typer.Option(help="cm-s, m-s or ln-cm-s.")] = "cm-s",
    material: Annotated[Path | None, typer.Option(help=_LAYER)] = None,
    ground: Annotated[Path | None, typer.Option(help=_LAYER)] = None,
    liquefaction: Annotated[Path | None, typer.Option(help=_LAYER)] = None,
    crs: Annotated[str | None, typer.Option(help="The network's coordinate system, if it was loaded without.")] = None,
) -> None:
    """Store ground motion, ground and liquefaction on a network's assets, for `earthquake`."""
    from cutset.services.hazard import store_hazard

    files = {"pga_g": pga, "pgv_cm_s": pgv, "material": material, "ground": ground, "liquefaction": liquefaction}
    with database() as db:
        info, report = store_hazard(db, network, files, {"pga_g": pga_units, "pgv_cm_s": pgv_units}, crs)
    print_network("Changed", info)
    print_findings(report)


def replay(
    run: Annotated[str, typer.Argument(metavar="RUN", help="The id of an earthquake run.")],
    trial: Annotated[int, typer.Option(help="The trial's number, from 1.")],
    pga_g: Annotated[float | None, typer.Option(help="Default: the run's highest.")] = None,
    out: Annotated[Path | None, typer.Option(help="An .inp file to write the damaged network to.")] = None,
) -> None:
    """Solve one earthquake trial again, and export it for EPANET."""
    from cutset.services import replay as replaying
    from cutset.workers.pool import Pool
    from cutset_loaders.columns import records

    with database() as db, closing(Pool(replace(Settings.from_environment(), processes=1))) as pool:
        found = replaying.replay(db, pool, run, trial, pga_g)
    print_table(records(found.damage), f"Trial {trial} at {found.pga_g:.3g} g")
    print_table(records(found.fires), "\nFires")
    print_table(records(found.hours), "\nHours")
    print_warnings([] if found.converged else ["This trial does not converge."])
    if out:
        with saving(out) as partial:
            partial.write_text(found.inp, encoding="utf-8")
        console.print(f"Wrote {out}.")
