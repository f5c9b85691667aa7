"""`cutset hazard`: ground motion and ground conditions, for the earthquake analysis."""

from pathlib import Path
from typing import Annotated

import typer

from cutset.cli.common import NetworkName, database
from cutset.cli.networks import print_findings, print_network
from cutset.services.hazard import store_hazard

_LAYER = "A polygon layer with a field that is named like this option."


def hazard(
    network: NetworkName,
    pga: Annotated[Path | None, typer.Option(help="A raster of peak ground acceleration.")] = None,
    pga_units: Annotated[str, typer.Option(help="The unit of --pga: g, percent-g, gal or ln-g.")] = "g",
    pgv: Annotated[Path | None, typer.Option(help="A raster of peak ground velocity.")] = None,
    pgv_units: Annotated[str, typer.Option(help="The unit of --pgv: cm-s, m-s or ln-cm-s.")] = "cm-s",
    material: Annotated[Path | None, typer.Option(help=_LAYER)] = None,
    ground: Annotated[Path | None, typer.Option(help=_LAYER)] = None,
    liquefaction: Annotated[Path | None, typer.Option(help=_LAYER)] = None,
    crs: Annotated[str | None, typer.Option(help="The network's coordinate system, if it was loaded without.")] = None,
) -> None:
    """Store ground motion, ground and liquefaction on a network's assets, for `earthquake`."""
    files = {"pga_g": pga, "pgv_cm_s": pgv, "material": material, "ground": ground, "liquefaction": liquefaction}
    with database() as db:
        info, report = store_hazard(db, network, files, {"pga_g": pga_units, "pgv_cm_s": pgv_units}, crs)
    print_network("Changed", info)
    print_findings(report)
