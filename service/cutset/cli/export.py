"""`cutset export`."""

from pathlib import Path
from typing import Annotated

import typer

from cutset.cli.common import NetworkName, database
from cutset.cli.output import console, print_warnings, saving
from cutset.services import exports


def export(
    network: NetworkName,
    file: Annotated[Path, typer.Argument(help="A file to write: .inp, .csv, .xlsx, .geojson, .gpkg or .parquet.")],
    layer: Annotated[
        list[str] | None,
        typer.Option(
            help="A layer, such as pipes, valves, customers, hydrants, report or worklist; repeat for more. "
            "Default: all assets."
        ),
    ] = None,
) -> None:
    """Write a network as an EPANET file, or its assets with their results, its report or its work list."""
    file_format = file.suffix.lower().lstrip(".")
    exports.check_format(file_format)
    with database() as db, saving(file) as partial:
        print_warnings(exports.export(db, network, partial, file_format, layer or ()))
    console.print(f"Wrote {file}.")
