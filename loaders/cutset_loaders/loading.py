"""Any network from its files. The command line and the API both come through here."""

import re
from collections.abc import Mapping, Sequence
from enum import StrEnum
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field

from cutset_loaders.errors import InputError
from cutset_loaders.gis.formats import is_layer_file
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.network import RoadNetwork
from cutset_loaders.tables.reader import TABLE_SUFFIXES
from cutset_loaders.tables.units import plain
from cutset_loaders.water import read_water_network

FILE_ROLES = ("valves", "pipes", "customers", "sources", "mapping", "places", "routes", "od", "hydrants")
_WATER_ROLES = ("valves", "pipes", "customers", "sources", "hydrants")
_ROAD_ROLES = ("places", "routes", "od")
_ROAD_SUFFIXES = (".osm", ".pbf", ".osm.bz2", ".osm.gz", ".graphml", ".tntp")
_ROAD_WORDS = ("road", "street", "highway", "道路")
_ROAD_COLUMNS = {"highway", "oneway", "fclass", "lanes", "maxspeed", "freeflowtime", "aadt", "speedlimit"}


class NetworkKind(StrEnum):
    """What a network carries."""

    WATER = "water"
    ROAD = "road"


class LoadOptions(BaseModel):
    """How to read a network's files."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    kind: NetworkKind | None = Field(None, description="water or road. Default: as the files show.")
    crs: str | None = Field(None, description="The coordinates' system where no file states it, such as EPSG:32616.")
    encoding: str | None = Field(None, description="The code page of files that are not Unicode.")
    strict: bool = Field(False, description="Load nothing if any row does not fit.")
    valve_links: str | None = Field(
        None, description="Valve types that isolate, such as TCV,GPV; or none. Default: TCV."
    )
    generate_valves: str | None = Field(None, description="Make up valves: n, n-1, n-2 or a count.")
    seed: int = Field(0, description="Seed for generated valves.")
    tolerance_m: float | None = Field(
        None, ge=0, le=1000, description="How far GIS features snap. Default: 1; roads 0.5."
    )
    join_crossings: bool = Field(False, description="Whether GIS lines that merely cross are joined.")
    length_unit: str | None = Field(None, description="The unit of roads' stated lengths: m, km, ft or mi.")
    road_classes: str | None = Field(None, description="The classes of road to keep, such as primary,track.")
    time_unit: str | None = Field(None, description="The unit of roads' stated times: s, min or h.")


def _kind(files: Sequence[Path], by_role: Mapping[str, Sequence[Path]], options: LoadOptions) -> NetworkKind:
    names, roles = [path.name.lower() for path in files], {role for role, paths in by_role.items() if paths}
    if any(name.endswith(_ROAD_SUFFIXES) for name in names) or roles & set(_ROAD_ROLES):
        return NetworkKind.ROAD
    others = [path for path in files if path.suffix.lower() not in TABLE_SUFFIXES]
    if roles or options.generate_valves or not all(map(is_layer_file, others)):
        return NetworkKind.WATER
    from cutset_loaders.gis.layers import LINES, read_layers

    layers = (x for path in others for x in read_layers(path, Report(), crs=options.crs, encoding=options.encoding))
    if (lines := next((layer for layer in layers if layer.dimension == LINES), None)) is None:
        return _of_tables(files, options)
    is_road = any(word in plain(lines.name) for word in _ROAD_WORDS) or _ROAD_COLUMNS & set(
        map(plain, lines.attributes)
    )
    return NetworkKind.ROAD if is_road else NetworkKind.WATER


def _of_tables(files: Sequence[Path], options: LoadOptions) -> NetworkKind:
    from cutset_loaders.roads.reader import table_role

    tables = [path for path in files if path.suffix.lower() in (".csv", ".tsv", ".xlsx")]
    has_links = any(table_role(path, options.encoding) == "links" for path in tables)
    return NetworkKind.ROAD if has_links else NetworkKind.WATER


def read_network_files(
    files: Sequence[Path], by_role: Mapping[str, Sequence[Path]], options: LoadOptions
) -> tuple[WaterNetwork | RoadNetwork, Report]:
    """`by_role` holds the files that were given as one of FILE_ROLES."""
    kind = options.kind or _kind(files, by_role, options)
    if wrong := [
        role for role, paths in by_role.items() if paths and (role in _ROAD_ROLES) != (kind == NetworkKind.ROAD)
    ]:
        raise InputError(f"a {kind} network takes no {wrong[0]}; if it is not one, set the kind")
    network: WaterNetwork | RoadNetwork
    if kind == NetworkKind.ROAD:
        from cutset_loaders.roads.reader import read_road_network

        network, report = read_road_network(
            files,
            **{role: by_role.get(role, ()) for role in _ROAD_ROLES},  # type: ignore[arg-type]
            **options.model_dump(
                include={"crs", "encoding", "length_unit", "time_unit", "tolerance_m", "join_crossings"}
            ),
            road_classes=re.findall(r"\w+", options.road_classes or ""),
        )
    else:
        network, report = read_water_network(
            files,
            **{role: by_role.get(role, ()) for role in _WATER_ROLES},  # type: ignore[arg-type]
            **options.model_dump(
                include={"crs", "encoding", "generate_valves", "seed", "tolerance_m", "join_crossings"}
            ),
            mapping=next(iter(by_role.get("mapping", ())), None),
            valve_types=None
            if options.valve_links is None
            else re.findall(r"\b(?!NONE)\w+", options.valve_links.upper()),
        )
    if options.strict and (misfits := report.messages(Topic.MISFIT)):
        raise InputError("\n".join(misfits))
    return network, report
