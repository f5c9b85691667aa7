"""A water network from its model or its GIS layers, and the tables that go with it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cutset_loaders.attributes import with_pipe_attributes
from cutset_loaders.connection_tables import with_customer_file, with_hydrant_file
from cutset_loaders.errors import InputError
from cutset_loaders.gis.formats import has_only_coordinates, is_layer_file
from cutset_loaders.inp.reader import read_inp
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables import headings
from cutset_loaders.tables.reader import TABLE_SUFFIXES, Table, read_table
from cutset_loaders.valve_table import add_valve_table, has_flags, read_valve_table
from cutset_loaders.valves import ValveLayer

_VALVE_TYPES = ("TCV", "GPV", "PCV", "FCV", "PRV", "PSV", "PBV")


def read_water_network(
    files: Sequence[Path],
    *,
    valves: Sequence[Path] = (),
    pipes: Sequence[Path] = (),
    customers: Sequence[Path] = (),
    valve_types: Sequence[str] | None = None,
    generate_valves: str | None = None,
    seed: int = 0,
    crs: str | None = None,
    encoding: str | None = None,
    sources: Sequence[Path] = (),
    mapping: Path | None = None,
    tolerance_m: float | None = None,
    join_crossings: bool = False,
    hydrants: Sequence[Path] = (),
) -> tuple[WaterNetwork, Report]:
    """Reads one INP file or GIS layers, and any tables; those among `files` are told apart by their headings."""
    if unknown := [name for name in valve_types or () if name not in _VALVE_TYPES]:
        raise InputError(f"unknown valve type {unknown[0]!r}; choose from {', '.join(_VALVE_TYPES)}")
    mapping = mapping or next((path for path in files if path.suffix.lower() == ".toml"), None)
    files = [path for path in files if path != mapping]
    located = [path for path in (*files, *valves, *customers) if _is_located(path, encoding)]
    models = [path for path in files if path not in located and path.suffix.lower() not in TABLE_SUFFIXES]
    if len(models) > 1 or not (models or located):
        raise InputError(
            f"give exactly one INP file, not {len(models)}, or GIS layers; tables end in .csv, .tsv or .xlsx"
        )
    given = {"valves": valves, "pipes": pipes, "customers": customers}
    tables = {role: [path for path in paths if path not in located] for role, paths in given.items()}
    for path in files:
        if path not in models and path not in located:
            for role in _roles(path, encoding):
                tables[role].append(path)

    report, survey = Report(), None
    if located or sources:
        from cutset_loaders.mains.mapping import read_mapping
        from cutset_loaders.mains.reader import Survey

        chosen = read_mapping(mapping, report)
        chosen.tolerance_m = chosen.tolerance_m if tolerance_m is None else tolerance_m
        chosen.join_crossings |= join_crossings
        by_role = {role: [path for path in given[role] if path in located] for role in ("valves", "customers")}
        survey = Survey(
            [p for p in files if p in located], by_role | {"sources": list(sources)}, chosen, report, crs, encoding
        )
    if models or survey is None:
        network = replace(read_inp(models[0], report, encoding=encoding), crs=crs)
        network = survey.with_customers(survey.over(network)) if survey else network
    else:
        network = survey.with_customers(survey.network())
    for path in tables["pipes"]:
        network = with_pipe_attributes(network, path, report, encoding=encoding)
    for path in tables["customers"]:
        network = with_customer_file(network, path, report, encoding=encoding)
    for path in hydrants:
        network = with_hydrant_file(network, path, report, encoding=encoding)
    valve_tables = [read_valve_table(path, report, encoding=encoding) for path in tables["valves"]]
    layer = ValveLayer(network, _isolating_types(network, valve_types, valve_tables, report))
    if survey:
        survey.add_valves(network, layer)
    for table in valve_tables:
        add_valve_table(layer, table, report)
    if generate_valves:
        layer.generate(generate_valves, seed)
        report.add(Topic.VALVES, f"valves named GEN-... are generated, not real (rule {generate_valves}, seed {seed})")
    elif not layer.places:
        report.add(
            Topic.VALVES,
            "no valve data, so any shut-off drains the whole network; give --valves FILE, or try --generate-valves n-1",
        )
    if network.nodes["x"].isna().all():
        report.add(Topic.ASSUMED, "the model has no coordinates; only searches by area need them")
    return layer.finish(report), report


def _is_located(path: Path, encoding: str | None) -> bool:
    """Whether it is a GIS file, or a table with coordinates that names no pipe or node."""
    if path.suffix.lower() not in TABLE_SUFFIXES:
        return is_layer_file(path)
    return has_only_coordinates(path, encoding)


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


def _roles(path: Path, encoding: str | None) -> list[str]:
    known = {**headings.CUSTOMERS, **headings.VALVES, **headings.PIPES}
    fields = read_table(
        path,
        known,
        Report(),
        complete=lambda fields: bool(fields & {"link", "node", "id"}),
        needs="a pipe, node or valve column",
        encoding=encoding,
    ).fields
    if fields & {"customers", "critical_customers", "floor_area_m2", "account", "phone", "email"}:
        return ["customers"]
    has_attributes = bool(fields & headings.PIPES.keys() - {"link"})
    return ["pipes"] * has_attributes + ["valves"] * (not has_attributes or bool(fields & {"start", "end"}))
