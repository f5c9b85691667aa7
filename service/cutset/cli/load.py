"""`cutset load`."""

from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from cutset.analyses.declaration import checked
from cutset.cli.common import AsJson, database
from cutset.cli.networks import print_load
from cutset.cli.output import print_json
from cutset.services.loading import load_any
from cutset.store.staging import check_name
from cutset_loaders.files.archives import opened_up
from cutset_loaders.loading import FILE_ROLES, LoadOptions, read_network_files


def load(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="A network's files, folders or zip files.")],
    name: Annotated[str, typer.Option(help="The network's name. One of that name is replaced.")],
    valves: Annotated[list[Path] | None, typer.Option(help="A table or a layer of isolation valves.")] = None,
    pipes: Annotated[list[Path] | None, typer.Option(help="A table of materials and install years.")] = None,
    customers: Annotated[list[Path] | None, typer.Option(help="A table or a layer of customers.")] = None,
    sources: Annotated[list[Path] | None, typer.Option(help="A table or a layer of a GIS network's sources.")] = None,
    mapping: Annotated[
        Path | None, typer.Option(help="A TOML file that says what GIS layers and columns hold.")
    ] = None,
    places: Annotated[list[Path] | None, typer.Option(help="A table or a layer of towns or zones, for roads.")] = None,
    routes: Annotated[list[Path] | None, typer.Option(help="A table of the places along each route.")] = None,
    od: Annotated[list[Path] | None, typer.Option(help="A table of trips between places.")] = None,
    kind: Annotated[
        str | None, typer.Option(help="The kind of network: water or road. Default: as the files show.")
    ] = None,
    valve_links: Annotated[
        str | None, typer.Option(help="Valve types that isolate, such as TCV,GPV; or none. Default: TCV.")
    ] = None,
    generate_valves: Annotated[
        str | None, typer.Option(help="Make up valves: on n, n-1 or n-2 of a junction's n pipes, or this many.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The random seed for generated valves.")] = 0,
    crs: Annotated[
        str | None, typer.Option(help="The coordinate system, such as EPSG:27700, if no file states it.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="The code page of files that are not Unicode.")] = None,
    tolerance_m: Annotated[
        float | None,
        typer.Option(help="How many metres apart GIS features may be and still join. Default: 1; for roads 0.5."),
    ] = None,
    join_crossings: Annotated[bool, typer.Option("--join-crossings", help="Join GIS lines that merely cross.")] = False,
    length_unit: Annotated[str | None, typer.Option(help="The unit of roads' stated lengths: m, km, ft or mi.")] = None,
    road_classes: Annotated[str | None, typer.Option(help="The road classes to keep, such as primary,track.")] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Load nothing if any row does not fit.")] = False,
    as_json: AsJson = False,
    hydrants: Annotated[list[Path] | None, typer.Option(help="A table or a layer of hydrants.")] = None,
    time_unit: Annotated[str | None, typer.Option(help="The unit of roads' stated times: s, min or h.")] = None,
    breaks: Annotated[list[Path] | None, typer.Option(help="A table or a layer of past main breaks.")] = None,
) -> None:
    """Load a water network and find its segments, or load a road network."""
    # The arguments are named as the fields of LoadOptions and the roles of files are.
    given: dict[str, Any] = dict(locals())
    given["mapping"] = [mapping] if mapping else None
    check_name(name)
    options = checked(LoadOptions, {option: given[option] for option in LoadOptions.model_fields})
    with ExitStack() as stack:
        by_role = {role: stack.enter_context(opened_up(given[role])) for role in FILE_ROLES if given[role]}
        network, report = read_network_files(stack.enter_context(opened_up(files)), by_role, options)
    with database() as db:
        info = load_any(db, name, network, report)
    if as_json:
        print_json({"network": name, "revision": info.revision, "counts": info.counts, **asdict(report)})
    else:
        print_load(info, report)
