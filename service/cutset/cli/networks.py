"""Commands that load, list, export and delete networks."""

from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cutset.cli.common import AsJson, NetworkName, database
from cutset.cli.output import console, print_json, print_table, print_warnings, saving
from cutset_loaders.report import Report, Topic

if TYPE_CHECKING:
    from cutset.store.networks import NetworkInfo

_HEADINGS = {
    Topic.ATTENTION: "Check these first",
    Topic.MISFIT: "Rows that do not fit the model, left out",
    Topic.ISLAND: "Islands",
    Topic.VALVES: "Valves",
    Topic.ASSUMED: "Assumed",
    Topic.LOOSE: "Loose ends",
    Topic.DROPPED: "Dropped",
    Topic.SNAPPED: "Snapped",
    Topic.IGNORED: "Ignored",
}
_KINDS = {
    "water": ("junction", "reservoir", "tank", "pipe", "pump", "valve", "segment"),
    "road": ("intersection", "road", "place"),
}
_KINDS_IF_ANY = ("customer", "hydrant")
_FINDINGS_SHOWN = 15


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
    kind: Annotated[str | None, typer.Option(help="water or road. Default: as the files show.")] = None,
    valve_links: Annotated[
        str | None, typer.Option(help="Valve types that isolate, such as TCV,GPV; or none. Default: TCV.")
    ] = None,
    generate_valves: Annotated[str | None, typer.Option(help="Make up valves: n, n-1, n-2 or a count.")] = None,
    seed: Annotated[int, typer.Option(help="Seed for generated valves.")] = 0,
    crs: Annotated[str | None, typer.Option(help="The coordinates' system where no file states it.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The code page of files that are not Unicode.")] = None,
    tolerance_m: Annotated[float | None, typer.Option(help="How far GIS features snap. Default: 1; roads 0.5.")] = None,
    join_crossings: Annotated[bool, typer.Option("--join-crossings", help="Join GIS lines that merely cross.")] = False,
    length_unit: Annotated[str | None, typer.Option(help="The unit of roads' stated lengths: m, km, ft or mi.")] = None,
    road_classes: Annotated[str | None, typer.Option(help="The road classes to keep, such as primary,track.")] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Load nothing if any row does not fit.")] = False,
    as_json: AsJson = False,
    hydrants: Annotated[list[Path] | None, typer.Option(help="A table or a layer of hydrants.")] = None,
    time_unit: Annotated[str | None, typer.Option(help="The unit of roads' stated times: s, min or h.")] = None,
) -> None:
    """Load a water network and find its segments, or load a road network."""
    given: dict[str, Any] = dict(locals()) | {"mapping": mapping and [mapping]}
    from cutset.analyses.declaration import checked
    from cutset.services.loading import load_any
    from cutset.store.staging import check_name
    from cutset_loaders.files.archives import opened_up
    from cutset_loaders.loading import FILE_ROLES, LoadOptions, read_network_files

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


def print_network(verb: str, info: "NetworkInfo") -> None:
    """Print one line on what a network holds."""
    counts = {kind: info.counts.get(kind, 0) for kind in _KINDS[info.kind]}
    counts |= {kind: info.counts[kind] for kind in _KINDS_IF_ANY if info.counts.get(kind)}
    contents = ", ".join(f"{n:,} {kind}{'' if n == 1 else 's'}" for kind, n in counts.items())
    console.print(f"{verb} {info.name}, revision {info.revision}: {contents}.")


def print_load(info: "NetworkInfo", report: Report) -> None:
    """Print what was loaded, and its report."""
    print_network("Loaded", info)
    print_findings(report)


def print_findings(report: Report) -> None:
    """Print the first findings of each topic, the most urgent topic first."""
    for topic, heading in _HEADINGS.items():
        if messages := report.messages(topic):
            console.print(f"{heading}:", style="bold")
            for message in messages[:_FINDINGS_SHOWN]:
                console.print(f"  {message}")
            if len(messages) > _FINDINGS_SHOWN:
                console.print(f"  and {len(messages) - _FINDINGS_SHOWN} more; see --json, or `export --layer report`")


def networks() -> None:
    """List the networks."""
    from cutset.store.networks import list_networks

    with database() as db:
        print_table(
            [
                {"network": info.name, "revision": info.revision}
                | {f"{kind}s": info.counts.get(kind, 0) for kind in ("pipe", "valve", "segment")}
                | {"roads": info.counts.get("road")}
                | {
                    "fork_of": info.fork_of,
                    "generated_valves": info.has_generated_valves,
                    "loaded": f"{info.loaded_at:%Y-%m-%d %H:%M} UTC",
                }
                for info in list_networks(db)
            ]
        )


def export(
    network: NetworkName,
    file: Annotated[Path, typer.Argument(help="A file to write: .inp, .csv, .xlsx, .geojson, .gpkg or .parquet.")],
    layer: Annotated[
        list[str] | None,
        typer.Option(
            help="Such as pipes, valves, customers, hydrants, report or worklist; repeat for more. Default: all assets."
        ),
    ] = None,
) -> None:
    """Write a network as an EPANET file, or its assets with their results, its report or its work list."""
    from cutset.services import exports

    exports.check_format(file_format := file.suffix.lower().lstrip("."))
    with database() as db, saving(file) as partial:
        print_warnings(exports.export(db, network, partial, file_format, layer or ()))
    console.print(f"Wrote {file}.")


def delete(network: NetworkName, yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False) -> None:
    """Delete a network with all its runs."""
    from cutset.store.staging import delete_network

    if not yes:
        typer.confirm(f"Delete {network} and all its runs?", abort=True)
    with database() as db:
        delete_network(db, network)
    console.print(f"Deleted {network}.")
