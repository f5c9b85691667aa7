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
from cutset.services.provenance import marks, results_table, runs_by_property
from cutset.services.work_list import work_list
from cutset.store import elements, networks
from cutset.store.database import Database
from cutset.store.networks import WATER, NetworkInfo
from cutset.store.roads import read_roads
from cutset.water import geometry
from cutset.water.isolation.segments import Segmentation
from cutset_loaders.columns import camel_case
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
    """Raise unless a network can be exported in this format."""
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
        return _export_inp(db, network, path)
    info, found, warnings = read_layers(db, network, layers, with_personal_data=with_personal_data)
    if file_format in ("geojson", "gpkg") and not info.crs:
        warnings.append("The network has no CRS, so the file's coordinates are in its own plane.")
    write_layers(found, path, file_format, crs_name(info.crs) if info.crs else None)
    return warnings


def _export_inp(db: Database, network: str, path: Path) -> list[str]:
    _, tables = networks.snapshot(db, network)
    lacks_roughness = tables.links["roughness"][tables.links_of("pipe")].isna().any()
    lacks_elevation = tables.nodes["elevation_m"].isna().any()
    if lacks_roughness or lacks_elevation:
        raise InputError(f"{network!r} has no hydraulic model, so it makes no INP file; choose from {some(FORMATS)}")
    names = Names.of(tables, keep=True)
    path.write_text(format_inp(tables, names), encoding="utf-8")
    changed = [f"{own!r} is {written}" for own, written in names.changed()]
    if not changed:
        return []
    return [f"EPANET cannot hold some ids: {some(changed, len(changed))}"]


def read_layers(
    db: Database, network: str, names: Sequence[str], *, with_personal_data: bool = True
) -> tuple[NetworkInfo, dict[str, pd.DataFrame], list[str]]:
    """Return a network's revision, these layers at that revision, and any warnings. Each layer has a `geometry`."""
    with networks.pinned(db, network) as info:
        spaces = _ASSET_LAYERS[info.kind]
        known = [*spaces, "report", "results"]
        if info.kind == WATER:
            known += ["worklist", *_ON_REQUEST]
        for name in names:
            if name not in known:
                raise InputError(f"a {info.kind} network has no layer {name!r}; it has {some(known)}")

        tables = networks.read_network(db, info.scope) if info.kind == WATER else read_roads(db, info.scope)
        warnings: list[str] = []
        if isinstance(tables, WaterNetwork) and "customers" in names and not with_personal_data:
            tables = replace(tables, customers=tables.customers.drop(columns=list(PERSONAL_COLUMNS)))
            warnings.append(WITHHELD)

        found = {}
        for name in names or spaces:
            if name == "report":
                found[name] = _report_layer(db, info)
            elif name == "results":
                found[name] = results_table(db, info).assign(**{GEOMETRY: None})
            elif name == "worklist":
                assert isinstance(tables, WaterNetwork)
                found[name] = with_points(work_list(db, info, tables, warnings))
            else:
                found[name] = _asset_layer(db, info, tables, (spaces | _ON_REQUEST)[name])
    return info, found, warnings


def _report_layer(db: Database, info: NetworkInfo) -> pd.DataFrame:
    rows = [asdict(finding) | {"topic": finding.topic.value} for finding in networks.load_findings(db, info.scope)]
    return with_points(pd.DataFrame(rows, columns=["topic", "message", "asset", "x", "y"]))


def with_points(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with a `geometry` column made from its `x` and `y`, null where they are."""
    points = table[["x", "y"]].to_numpy(float, na_value=np.nan)
    shapes = shapely.points(np.nan_to_num(points))
    shapes[np.isnan(points[:, 0])] = None
    return table.assign(**{GEOMETRY: shapes})


def _segment_lines(network: WaterNetwork) -> "pd.Series[Any]":
    """Return the lines of each segment that has any, by its id."""
    segments = Segmentation.stored(network)
    rows = np.flatnonzero(segments.of_stretch >= 0)
    lines = pd.Series(geometry.stretch_lines(network, rows), index=segments.ids[segments.of_stretch[rows]]).dropna()
    return lines.groupby(level=0).agg(lambda parts: shapely.multilinestrings(parts.to_numpy()))


def _segment_rows(db: Database, info: NetworkInfo, network: WaterNetwork) -> pd.DataFrame:
    table = elements.columns(db, info.scope, "segment", stored_columns("segment"))
    table = table.sort_values("id", key=lambda ids: ids.str[1:].astype(int))
    lines = _segment_lines(network)
    has_lines = table["id"].isin(lines.index)
    table[GEOMETRY] = table["id"].map(lines).astype(object).where(has_lines, None)
    return table


def _asset_rows(db: Database, info: NetworkInfo, network: WaterNetwork | RoadNetwork, space: str) -> pd.DataFrame:
    id_column, *_ = stored_columns(space)
    results = elements.columns(db, info.scope, space, [id_column, *result_columns(space)])
    table: pd.DataFrame = getattr(network, _TABLES[space]).merge(results, on="id", how="left")
    if space in ("link", "road"):
        return table.assign(**{GEOMETRY: geometry.link_lines(network)})
    return with_points(table)


def _asset_layer(db: Database, info: NetworkInfo, network: WaterNetwork | RoadNetwork, space: str) -> pd.DataFrame:
    """Return the elements of one space with their results, in plain columns that any GIS format can hold."""
    if space == "segment":
        assert isinstance(network, WaterNetwork)
        table = _segment_rows(db, info, network)
    else:
        table = _asset_rows(db, info, network, space)
    table = table.assign(kind=table.get("kind", space)).reset_index(drop=True)

    others = [name for name in table if name not in ("kind", "id", GEOMETRY, *_INTERNAL)]
    columns: dict[Any, Any] = {}
    for name in ("kind", "id", *others):
        if name == "id" or table[name].notna().any():
            columns[name] = _lists_as_text(table[name])

    columns |= marks(runs_by_property(db, info, space), {camel_case(name) for name in columns})

    # The asset system's own columns follow, renamed where a name is taken.
    extras = pd.DataFrame([json.loads(text or "{}") for text in table.get("extra", [])], dtype=object)
    for heading in extras:
        name = str(heading)
        while name.lower() in (*map(str.lower, columns), *_RESERVED):
            name = f"extra_{name}"
        columns[name] = extras[heading].where(extras[heading].notna(), None)
    return pd.DataFrame(columns | {GEOMETRY: table[GEOMETRY]})


def _lists_as_text(column: "pd.Series[Any]") -> "pd.Series[Any]":
    first_value = next(iter(column.dropna()), None)
    if not isinstance(first_value, list):
        return column
    return column.map(lambda items: ";".join(map(str, items)), na_action="ignore")
