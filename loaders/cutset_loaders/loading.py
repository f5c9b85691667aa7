"""Any network from its files. The command line and the API both come through here.

The modules that need GDAL are imported where they are used, as that takes a second which an INP file is spared.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from cutset_loaders.errors import InputError
from cutset_loaders.files.archives import Files
from cutset_loaders.files.strays import is_model, set_aside_for_roads, set_aside_for_water, set_aside_unreadable
from cutset_loaders.load_options import LoadOptions, NetworkKind, idle_options
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.formats import SUFFIXES
from cutset_loaders.roads.network import RoadNetwork
from cutset_loaders.water import read_water_network

__all__ = ["FILE_ROLES", "LoadOptions", "NetworkKind", "read_network_files", "sorted_files"]

FILE_ROLES = ("valves", "pipes", "customers", "sources", "mapping", "places", "routes", "od", "hydrants")
_WATER_ROLES = ("valves", "pipes", "customers", "sources", "hydrants")
_ROAD_ROLES = ("places", "routes", "od")

ByRole = Mapping[str, Sequence[Path]]


def read_network_files(
    files: Sequence[Path], by_role: ByRole, options: LoadOptions
) -> tuple[WaterNetwork | RoadNetwork, Report]:
    """Return the network and its report. `by_role` holds the files that were given as one of FILE_ROLES.

    Files that `opened_up` found in a folder are left out, and named in the report, if they are no part of the network.
    """
    about_files = Report()
    kind, chosen = sorted_files(files, by_role, options, about_files)
    network: WaterNetwork | RoadNetwork
    if kind == NetworkKind.ROAD:
        network, report = _read_roads(chosen, by_role, options)
    else:
        network, report = _read_water(chosen, by_role, options)
    about_options = Report()
    everything = [*chosen, *(path for paths in by_role.values() for path in paths)]
    for option, cause in idle_options(kind, everything, options, network.crs):
        about_options.add(Topic.IGNORED, f"--{option.replace('_', '-')} has no effect, as {cause}")
    report.findings = about_options.findings + about_files.findings + report.findings
    if options.strict and (misfits := report.messages(Topic.MISFIT)):
        raise InputError("\n".join(misfits))
    return network, report


def sorted_files(
    files: Sequence[Path], by_role: ByRole, options: LoadOptions, report: Report
) -> tuple[NetworkKind, Files]:
    """Return the kind of network and the files to read it from. The report names the others, and any guess."""
    chosen = Files(files)
    given = {path.resolve() for paths in by_role.values() for path in paths}
    # A file that is given in a role may lie in the project's folder too.
    chosen[:] = [path for path in chosen if path not in chosen.unnamed or path.resolve() not in given]
    if by_role.get("mapping"):
        for path in [path for path in chosen if path in chosen.unnamed and path.suffix.lower() == ".toml"]:
            chosen.set_aside(path, "TOML files other than the mapping that is given")
    kind = options.kind or _stated_kind(chosen, by_role)
    layers = set_aside_unreadable(chosen, options.crs, options.encoding, report, wants_layers=kind is None)
    if kind is None:
        from cutset_loaders.files.kinds import kind_of

        guesses = Report()
        kind = kind_of(chosen, layers, options.encoding, guesses)
        has_mapping = any(path.suffix.lower() == ".toml" for path in chosen)
        if (options.generate_valves or has_mapping) and not _has_road_formats(chosen):
            kind = NetworkKind.WATER
        else:
            report.findings += guesses.findings
    for role, paths in by_role.items():
        if paths and (role in _ROAD_ROLES) != (kind == NetworkKind.ROAD):
            raise InputError(f"a {kind} network takes no {role}; if it is not one, set the kind")
    if kind == NetworkKind.ROAD:
        set_aside_for_roads(chosen)
    else:
        set_aside_for_water(chosen, options.encoding)
    chosen.report_strays(report)
    for paths in by_role.values():
        Files(paths).report_strays(report)
    return kind, chosen


def _has_road_formats(files: Files) -> bool:
    return any(path.name.lower().endswith(SUFFIXES) and path not in files.unnamed for path in files)


def _stated_kind(files: Files, by_role: ByRole) -> NetworkKind | None:
    """Return the kind that the roles, or the formats of the files that were named, leave no doubt about."""
    roles = {role for role, paths in by_role.items() if paths}
    if _has_road_formats(files) or roles.intersection(_ROAD_ROLES):
        return NetworkKind.ROAD
    has_named_model = any(is_model(path) for path in files if path not in files.unnamed)
    return NetworkKind.WATER if roles or has_named_model else None


def _read_roads(files: Files, by_role: ByRole, options: LoadOptions) -> tuple[RoadNetwork, Report]:
    from cutset_loaders.roads.reader import read_road_network

    return read_road_network(
        files,
        **{role: by_role.get(role, ()) for role in _ROAD_ROLES},  # type: ignore[arg-type]
        **options.model_dump(include={"crs", "encoding", "length_unit", "time_unit", "tolerance_m", "join_crossings"}),
        road_classes=options.class_names,
    )


def _read_water(files: Files, by_role: ByRole, options: LoadOptions) -> tuple[WaterNetwork, Report]:
    valve_types = None if options.valve_links is None else re.findall(r"\b(?!NONE)\w+", options.valve_links.upper())
    return read_water_network(
        files,
        **{role: by_role.get(role, ()) for role in _WATER_ROLES},  # type: ignore[arg-type]
        **options.model_dump(include={"crs", "encoding", "generate_valves", "seed", "tolerance_m", "join_crossings"}),
        mapping=next(iter(by_role.get("mapping", ())), None),
        valve_types=valve_types,
    )
