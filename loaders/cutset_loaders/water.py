"""A water network from its model or its GIS layers, and the tables that go with it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from cutset_loaders.assets.attributes import with_pipe_attributes
from cutset_loaders.assets.breaks import with_breaks
from cutset_loaders.assets.connection_tables import with_customer_file, with_hydrant_file
from cutset_loaders.assets.inventory import is_inventory, read_inventory
from cutset_loaders.assets.valve_table import add_valve_table, has_flags, read_valve_table
from cutset_loaders.assets.valves import ValveLayer
from cutset_loaders.corrections import Corrections
from cutset_loaders.errors import InputError, some
from cutset_loaders.files.formats import Format
from cutset_loaders.files.input_file import AnyFile, InputFile, identified
from cutset_loaders.files.water_files import WaterFiles, sort_files
from cutset_loaders.inp.reader import read_inp
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import NO_VALVES, Report, Topic
from cutset_loaders.tables.reader import Table

if TYPE_CHECKING:
    from cutset_loaders.mains.reader import Survey

_VALVE_TYPES = ("TCV", "GPV", "PCV", "FCV", "PRV", "PSV", "PBV")


@dataclass(frozen=True)
class LayerOptions:
    """How layers are read."""

    mapping: Path | None = None
    crs: str | None = None
    encoding: str | None = None
    tolerance_m: float | None = None
    join_crossings: bool = False
    corrections: Corrections = field(default_factory=Corrections)


def read_water_network(
    files: Sequence[AnyFile],
    *,
    valves: Sequence[AnyFile] = (),
    pipes: Sequence[AnyFile] = (),
    customers: Sequence[AnyFile] = (),
    valve_types: Sequence[str] | None = None,
    generate_valves: str | None = None,
    seed: int = 0,
    crs: str | None = None,
    encoding: str | None = None,
    sources: Sequence[AnyFile] = (),
    mapping: Path | None = None,
    tolerance_m: float | None = None,
    join_crossings: bool = False,
    hydrants: Sequence[AnyFile] = (),
    breaks: Sequence[AnyFile] = (),
    corrections: Corrections | None = None,
) -> tuple[WaterNetwork, Report]:
    """Return the network of one INP file or of GIS layers, with any tables, and the report of the load.

    Tables among `files` are told apart by their names and headings.
    """
    if unknown := [name for name in valve_types or () if name not in _VALVE_TYPES]:
        raise InputError(f"unknown valve type {unknown[0]!r}; choose from {', '.join(_VALVE_TYPES)}")
    inputs, mapping = without_mapping(identified(files, crs=crs, encoding=encoding), mapping)
    options = LayerOptions(mapping, crs, encoding, tolerance_m, join_crossings, corrections or Corrections())
    by_role = {"valves": valves, "pipes": pipes, "customers": customers, "hydrants": hydrants, "sources": sources}
    given = {role: identified(listed, crs=crs, encoding=encoding) for role, listed in by_role.items()}
    histories = identified(breaks, crs=crs, encoding=encoding)
    report = Report()
    if len(inputs) == 1 and is_inventory(inputs[0]) and not any(given.values()):
        return _with_histories(read_inventory(inputs[0], report), histories, report), report
    sorted_files = sort_files(inputs, given, report)
    try:
        network, survey = _placed_network(sorted_files, options, report)
    except InputError as error:
        if not sorted_files.twice_placed:
            raise
        # A table that names its pipes is still of use if its coordinates do not fit.
        names = some(file.name for file in sorted_files.twice_placed)
        report = Report()
        sorted_files = sort_files(inputs, given, report, trusts_coordinates=False)
        network, survey = _placed_network(sorted_files, options, report)
        report.add(Topic.ASSUMED, f"the coordinates in {names} are not used: {error}")

    tables = sorted_files.tables
    for file in tables["pipes"]:
        network = with_pipe_attributes(network, file, report)
    network = _with_histories(network, histories, report)
    for file in tables["customers"]:
        network = with_customer_file(network, file, report)
    for file in tables["hydrants"]:
        network = with_hydrant_file(network, file, report)
    valve_tables = [read_valve_table(file, report) for file in tables["valves"]]
    layer = ValveLayer(
        network, _isolating_types(network, valve_types, valve_tables, report) if sorted_files.model else ()
    )
    if survey:
        survey.add_valves(network, layer)
    for table in valve_tables:
        add_valve_table(layer, table, report)
    if generate_valves:
        layer.generate(generate_valves, seed)
        report.add(Topic.VALVES, f"valves named GEN-... are generated, not real (rule {generate_valves}, seed {seed})")
    elif not layer.places:
        report.add(Topic.VALVES, NO_VALVES)
    if network.nodes["x"].isna().all():
        report.add(Topic.ASSUMED, "the model has no coordinates; only searches by area need them")
    network = layer.finish(report)
    if survey:
        survey.check(network)
    return network, report


def _with_histories(network: WaterNetwork, files: Sequence[InputFile], report: Report) -> WaterNetwork:
    for file in files:
        network = with_breaks(network, file, report)
    return network


def without_mapping(files: Sequence[InputFile], mapping: Path | None) -> tuple[list[InputFile], Path | None]:
    """Return the files other than mapping files, and the mapping: the given one, or else the one among them."""
    among_files = [file for file in files if file.format == Format.TOML]
    others = [file for file in files if file.format != Format.TOML and file.path != mapping]
    if mapping or not among_files:
        return others, mapping
    if len(among_files) > 1:
        names = some(file.name for file in among_files)
        raise InputError(f"there are several mapping files ({names}); choose with --mapping")
    return others, among_files[0].path


def survey_of(files: WaterFiles, options: LayerOptions, report: Report) -> "Survey":
    """Return the layers of these files, each with the way it is read."""
    # GDAL takes a second to import, which a load without layers is spared.
    from cutset_loaders.mains.mapping import read_mapping
    from cutset_loaders.mains.reader import Survey

    mapping = read_mapping(options.mapping, report)
    if options.tolerance_m is not None:
        mapping.tolerance_m = options.tolerance_m
    mapping.join_crossings |= options.join_crossings
    return Survey(files.layers, files.layers_for, mapping, report, options.crs, options.corrections)


def _placed_network(files: WaterFiles, options: LayerOptions, report: Report) -> "tuple[WaterNetwork, Survey | None]":
    """Return the network with all that is placed by coordinates, apart from its valves."""
    survey = survey_of(files, options, report) if files.has_layers else None
    if files.model:
        network = replace(read_inp(files.model.path, report, encoding=options.encoding), crs=options.crs)
        if survey is None:
            _report_idle(options, report)
            return network, None
        return survey.with_customers(survey.over(network)), survey
    assert survey
    return survey.with_customers(survey.network()), survey


def _report_idle(options: LayerOptions, report: Report) -> None:
    """Name the options for layers that are given to a load without any."""
    given = []
    if options.mapping:
        given.append(options.mapping.name)
    if options.tolerance_m is not None:
        given.append("--tolerance-m")
    if options.join_crossings:
        given.append("--join-crossings")
    for option in given:
        report.add(Topic.IGNORED, f"{option} has no effect, as there are no GIS layers")


def _isolating_types(
    network: WaterNetwork, chosen: Sequence[str] | None, tables: list[Table], report: Report
) -> Sequence[str]:
    if chosen is not None:
        return chosen
    # Flags for each pipe's ends are a whole inventory, so a TCV beside them is a throttle.
    throttles = any(map(has_flags, tables))
    if count := int((network.links["valve_type"] == "TCV").sum()):
        role = "throttles, as the flags list every isolation valve" if throttles else "isolation valves"
        report.add(Topic.ASSUMED, f"the {count:,} TCV links are {role} (--valve-links changes that)")
    return () if throttles else ("TCV",)
