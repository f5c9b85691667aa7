"""A network's assets with their latest results, its load report and its work list, as layers and files."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from cutset.analyses.catalogue import result_columns
from cutset.analyses.properties import stored_columns
from cutset.services.work_list import work_list
from cutset.store import elements, networks
from cutset.store.database import Database
from cutset.store.networks import WATER, NetworkInfo
from cutset.store.roads import read_roads
from cutset.water import geometry
from cutset.water.isolation.segments import Segmentation
from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import crs_name
from cutset_loaders.inp.names import Names
from cutset_loaders.inp.writer import format_inp
from cutset_loaders.network import WaterNetwork
from cutset_loaders.roads.network import RoadNetwork
from cutset_loaders.schema import PERSONAL_COLUMNS
from cutset_loaders.writers import FORMATS, GEOMETRY, write_layers

_ASSET_LAYERS = {
    WATER: {"pipes": "link", "valves": "valve", "nodes": "node", "segments": "segment"},
    "road": {"roads": "road", "intersections": "intersection", "places": "place"},
}
_TABLES = {
    "link": "links",
    "road": "links",
    "node": "nodes",
    "intersection": "nodes",
    "valve": "valves",
    "place": "places",
    "customer": "customers",
    "hydrant": "hydrants",
}
_ON_REQUEST = {"customers": "customer", "hydrants": "hydrant"}
"""The layers of a water network that are exported only by name, so that personal data never leaves unasked."""
_INTERNAL = ("element", "ordinal", "vertices_x", "vertices_y", "bbox", "extra")
_RESERVED = ("fid", "geom", GEOMETRY)


WITHHELD = "This token may not see personal data, so names, addresses and phone numbers are left out."


def check_format(file_format: str) -> None:
    if file_format not in ("inp", *FORMATS):
        raise InputError(f"{file_format!r} is no format that can be exported; choose from inp, {some(FORMATS)}")


def export(
    db: Database,
    network: str,
    path: Path,
    file_format: str,
    layers: Sequence[str] = (),
    *,
    with_personal_data: bool = True,
) -> list[str]:
    """Write a network to a file, and return any warnings. Without `layers`, all assets but customers and hydrants."""
    check_format(file_format)
    if file_format == "inp":
        tables = networks.snapshot(db, network)[1]
        if tables.links["roughness"][tables.links_of("pipe")].isna().any() or tables.nodes["elevation_m"].isna().any():
            raise InputError(
                f"{network!r} has no hydraulic model, so it makes no INP file; choose from {some(FORMATS)}"
            )
        names = Names.of(tables, keep=True)
        path.write_text(format_inp(tables, names), encoding="utf-8")
        changed = [f"{a!r} is {b}" for a, b in names.changed()]
        return [f"EPANET cannot hold some ids: {some(changed, len(changed))}"] * bool(changed)
    info, found, warnings = read_layers(db, network, layers, with_personal_data=with_personal_data)
    if file_format in ("geojson", "gpkg") and not info.crs:
        warnings.append("The network has no CRS, so the file's coordinates are in its own plane.")
    write_layers(found, path, file_format, info.crs and crs_name(info.crs))
    return warnings


def read_layers(
    db: Database, network: str, names: Sequence[str], *, with_personal_data: bool = True
) -> tuple[NetworkInfo, dict[str, pd.DataFrame], list[str]]:
    """All of one revision, each with a `geometry` column."""
    with networks.pinned(db, network) as info:
        spaces = _ASSET_LAYERS[info.kind]
        known = [*spaces, "report", *(["worklist", *_ON_REQUEST] if info.kind == WATER else [])]
        if unknown := [name for name in names if name not in known]:
            raise InputError(f"a {info.kind} network has no layer {unknown[0]!r}; it has {some(known)}")
        tables = networks.read_network(db, info.scope) if info.kind == WATER else read_roads(db, info.scope)
        found = {}
        warnings = list[str]()
        if isinstance(tables, WaterNetwork) and "customers" in names and not with_personal_data:
            tables = replace(tables, customers=tables.customers.drop(columns=list(PERSONAL_COLUMNS)))
            warnings.append(WITHHELD)
        for name in names or spaces:
            if name == "report":
                findings = [
                    asdict(finding) | {"topic": finding.topic.value}
                    for finding in networks.load_findings(db, info.scope)
                ]
                found[name] = with_points(pd.DataFrame(findings, columns=["topic", "message", "asset", "x", "y"]))
            elif name == "worklist":
                assert isinstance(tables, WaterNetwork)
                found[name] = with_points(work_list(db, info, tables, warnings))
            else:
                found[name] = _assets(db, info, tables, (spaces | _ON_REQUEST)[name])
    return info, found, warnings


def with_points(table: pd.DataFrame) -> pd.DataFrame:
    points = table[["x", "y"]].to_numpy(float, na_value=np.nan)
    shapes = shapely.points(np.nan_to_num(points))
    shapes[np.isnan(points[:, 0])] = None
    return table.assign(**{GEOMETRY: shapes})


def _segment_lines(network: WaterNetwork) -> "pd.Series[Any]":
    segments = Segmentation.stored(network)
    rows = np.flatnonzero(segments.of_stretch >= 0)
    lines = pd.Series(geometry.stretch_lines(network, rows), index=segments.ids[segments.of_stretch[rows]]).dropna()
    return lines.groupby(level=0).agg(lambda parts: shapely.multilinestrings(parts.to_numpy()))


def _assets(db: Database, info: NetworkInfo, network: WaterNetwork | RoadNetwork, space: str) -> pd.DataFrame:
    if space == "segment":
        table = elements.columns(db, info.scope, space, stored_columns(space)).sort_values(
            "id", key=lambda ids: ids.str[1:].astype(int)
        )
        assert isinstance(network, WaterNetwork)
        lines = _segment_lines(network)
        table[GEOMETRY] = table["id"].map(lines).astype(object).where(table["id"].isin(lines.index), None)
    else:
        results = elements.columns(db, info.scope, space, [stored_columns(space)[0], *result_columns(space)])
        table = getattr(network, _TABLES[space]).merge(results, on="id", how="left")
        table = (
            table.assign(**{GEOMETRY: geometry.link_lines(network)})
            if space in ("link", "road")
            else with_points(table)
        )
    table = table.assign(kind=table.get("kind", space)).reset_index(drop=True)
    plain: dict[Any, Any] = {}
    for name in ("kind", "id", *(name for name in table if name not in ("kind", "id", GEOMETRY, *_INTERNAL))):
        if name == "id" or table[name].notna().any():
            is_list = table[name].dtype == object and isinstance(next(iter(table[name].dropna()), None), list)
            plain[name] = (
                table[name].map(lambda items: ";".join(map(str, items)), na_action="ignore") if is_list else table[name]
            )
    extras = pd.DataFrame([json.loads(text or "{}") for text in table.get("extra", [])], dtype=object)
    for heading in extras:
        name = str(heading)
        while name.lower() in (*map(str.lower, plain), *_RESERVED):
            name = f"extra_{name}"
        plain[name] = extras[heading].where(extras[heading].notna(), None)
    return pd.DataFrame(plain | {GEOMETRY: table[GEOMETRY]})
