"""The command that shows how files would be read."""

from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from cutset.analyses.declaration import checked
from cutset.cli.common import AsJson
from cutset.cli.networks import print_findings
from cutset.cli.output import console, print_json, saving, shown
from cutset_loaders.errors import InputError, counted, some
from cutset_loaders.files.archives import opened_up
from cutset_loaders.inspection import Inspection, LayerReading, inspect_files
from cutset_loaders.loading import FILE_ROLES, LoadOptions
from cutset_loaders.report import Report, Topic

_VALUES_SHOWN = 20


def _files(text: str) -> Any:
    return typer.Option(help=f"A table or a layer of {text}.")


def _as_in_load(option: str, *flags: str) -> Any:
    return typer.Option(*flags, help=LoadOptions.model_fields[option].description)


def inspect(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="A network's files, folders or zip files.")],
    out: Annotated[Path | None, typer.Option(help="A TOML mapping file to write, for you to correct.")] = None,
    mapping: Annotated[Path | None, typer.Option(help="A mapping file to start from.")] = None,
    valves: Annotated[list[Path] | None, _files("isolation valves")] = None,
    pipes: Annotated[list[Path] | None, _files("pipes")] = None,
    customers: Annotated[list[Path] | None, _files("customers")] = None,
    hydrants: Annotated[list[Path] | None, _files("hydrants")] = None,
    sources: Annotated[list[Path] | None, _files("sources")] = None,
    places: Annotated[list[Path] | None, _files("towns or zones, for roads")] = None,
    routes: Annotated[list[Path] | None, typer.Option(help="A table of the places along each route.")] = None,
    od: Annotated[list[Path] | None, typer.Option(help="A table of trips between places.")] = None,
    kind: Annotated[str | None, _as_in_load("kind")] = None,
    crs: Annotated[str | None, _as_in_load("crs")] = None,
    encoding: Annotated[str | None, _as_in_load("encoding")] = None,
    valve_links: Annotated[str | None, _as_in_load("valve_links")] = None,
    tolerance_m: Annotated[float | None, _as_in_load("tolerance_m")] = None,
    join_crossings: Annotated[bool, _as_in_load("join_crossings", "--join-crossings")] = False,
    length_unit: Annotated[str | None, _as_in_load("length_unit")] = None,
    time_unit: Annotated[str | None, _as_in_load("time_unit")] = None,
    road_classes: Annotated[str | None, _as_in_load("road_classes")] = None,
    as_json: AsJson = False,
    breaks: Annotated[list[Path] | None, _files("past main breaks")] = None,
) -> None:
    """Show how each layer, column and value would be read, and store nothing."""
    # The arguments are named as the fields of LoadOptions and the roles of files are.
    given: dict[str, Any] = dict(locals())
    given["mapping"] = [mapping] if mapping else None
    options = checked(LoadOptions, {name: given[name] for name in LoadOptions.model_fields if name in given})
    with ExitStack() as stack:
        by_role = {role: stack.enter_context(opened_up(given[role])) for role in FILE_ROLES if given.get(role)}
        opened = stack.enter_context(opened_up(files))
        inspection = inspect_files(opened, by_role, options)
    if out:
        _save_mapping(inspection, out, were_read=[mapping] if mapping else list(opened))
    if as_json:
        print_json(asdict(inspection))
    else:
        _print_inspection(inspection)
    if not as_json and inspection.mapping:
        if out:
            console.print(f"Wrote {out}. Correct it, and load with --mapping {out}.")
        else:
            console.print("Add --out mapping.toml to get this as a mapping file to correct.")
    if inspection.error:
        raise InputError(f"a load would fail: {inspection.error}")


def _save_mapping(inspection: Inspection, out: Path, were_read: list[Path]) -> None:
    if inspection.mapping is None:
        raise InputError("a mapping file describes the GIS layers of a water network, and these files have none")
    # A mapping that was read lives on in the new one. Any other may hold corrections that would be lost.
    was_read = out.suffix.lower() == ".toml" and out.resolve() in [path.resolve() for path in were_read]
    if out.is_file() and not was_read and out.read_bytes() not in (b"", inspection.mapping.encode()):
        raise InputError(f"{out} exists; give it as --mapping to bring it up to date, or choose another name")
    with saving(out) as partial:
        partial.write_bytes(inspection.mapping.encode())


def _print_inspection(inspection: Inspection) -> None:
    if inspection.counts:
        counts = [counted(count, kind.replace("_", " ")) for kind, count in inspection.counts.items()]
        console.print(f"A {inspection.kind} network of {', '.join(counts)}.")
    print_findings(Report([finding for finding in inspection.findings if finding.topic == Topic.ATTENTION]))
    for layer in inspection.layers:
        _print_layer(layer)
    console.print()
    print_findings(Report([finding for finding in inspection.findings if finding.topic != Topic.ATTENTION]))


def _print_layer(layer: LayerReading) -> None:
    size = "" if layer.features is None else f" ({layer.features:,} {layer.geometry or 'rows'})"
    role = layer.role.replace("_", " ")
    console.print(f"\n{shown(layer.place)}{size}: {role}, {shown(layer.reason)}", style="bold")
    for column in layer.columns:
        if column.use not in (None, "extra"):
            console.print(f"  {shown(column.name)}: {column.use}" + (f", in {column.unit}" if column.unit else ""))
        for value in column.values[:_VALUES_SHOWN]:
            console.print(f"    {shown(value.text)} ({value.count:,}): {value.meaning.replace('_', ' ')}")
        if len(column.values) > _VALUES_SHOWN:
            console.print(f"    and {len(column.values) - _VALUES_SHOWN} more; see --json")
    for use, title in (("extra", "kept as they are"), (None, "not read")):
        if names := [shown(column.name) for column in layer.columns if column.use == use]:
            console.print(f"  {title}: {some(names, 60)}")
