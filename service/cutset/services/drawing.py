"""A network's geometry in a compact form for maps, and the values that colour it."""

import base64
import gzip
import json
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from cutset.analyses.properties import stored_columns
from cutset.arrays import FloatArray
from cutset.store import elements
from cutset.store.database import Database
from cutset.store.networks import WATER, NetworkInfo, read_network
from cutset.store.roads import read_roads
from cutset.water.isolation.segments import Segmentation
from cutset_loaders.columns import Column, camel_case
from cutset_loaders.errors import InputError
from cutset_loaders.network import WaterNetwork, line_vertices
from cutset_loaders.roads.network import RoadNetwork

SPACES = {WATER: ("link", "node", "valve", "segment"), "road": ("road", "intersection")}
_STEPS_PER_DEGREE = 1e7
_PLANE_DEGREES = 0.2
_SHAPE = ("x", "y", "vertices_x", "vertices_y", "length_m", "along_m")
_READS = ("kind", *_SHAPE, "normally_closed", "broken", "parent_id", "external_id")
_NO_MEASURES = (
    "along_m",
    "near_link",
    "near_along_m",
    "doubt",
    "location",
    "id",
    "x",
    "y",
    "extra",
    "external_id",
    "parent_id",
    "parent_start_m",
    "reverse_id",
    "description",
    "name",
)


class Placement(StrEnum):
    """How a drawing's coordinates came about."""

    GEOGRAPHIC = "geographic"
    PLANE = "plane"
    LAYOUT = "layout"


@dataclass(frozen=True)
class Drawing:
    placement: Placement
    guessed_nodes: int
    data: str
    """JSON, gzipped and in base64; docs/reference/api.md describes it."""


def _on_the_map(points: FloatArray, crs: str | None) -> tuple[Placement, FloatArray]:
    """Longitude and latitude. A plane of its own is put where the map is least distorted, at 0, 0."""
    if crs:
        from cutset_loaders.gis.crs import LON_LAT, could_be_degrees, reprojected

        try:
            if could_be_degrees(moved := reprojected(points, crs, LON_LAT)):
                return Placement.GEOGRAPHIC, moved
        except InputError:
            pass
    low = np.nanmin(points, axis=0)
    high = np.nanmax(points, axis=0)
    return Placement.PLANE, (points - (low + high) / 2) * _PLANE_DEGREES / ((high - low).max() or 1)


def _steps(points: FloatArray) -> list[int]:
    """Each x and y as its difference from the one before, which packs far better."""
    whole = np.round(points * _STEPS_PER_DEGREE).astype(np.int64)
    return list(np.diff(whole, axis=0, prepend=np.zeros((1, 2), np.int64)).ravel().tolist())


def _valve_points(network: WaterNetwork, nodes: FloatArray, is_layout: bool) -> FloatArray:
    given = network.valves[["x", "y"]].to_numpy(float)
    (a, b) = nodes[network.ends[network.valve_link]].transpose(1, 0, 2)
    share = np.where(
        network.valve_node < 0, 0.5, np.where(network.valve_node == network.start[network.valve_link], 0.2, 0.8)
    )
    along = network.valves["along_m"].to_numpy(float) / network.links["length_m"].to_numpy(float)[network.valve_link]
    share = np.where(np.isnan(along), share, along)
    return np.where(np.isnan(given) | is_layout, a + share[:, None] * (b - a), given)


def _stretches(segments: Segmentation) -> list[list[float]]:
    """Each part of a divided pipe: its link's row, the shares of the length at its two ends, and its segment."""
    stretches = segments.network.stretches
    rows = np.flatnonzero(stretches.is_part)
    links = stretches.link[rows]
    ends_m = np.column_stack([stretches.from_m[rows], stretches.to_m[rows]])
    shares = (ends_m / np.maximum(stretches.to_m[stretches.last[links]], 1e-9)[:, None]).round(5)
    parts = zip(links.tolist(), shares.tolist(), segments.of_stretch[rows].tolist(), strict=True)
    return [[link, *ends, segment] for link, ends, segment in parts]


def _aliases(table: pd.DataFrame) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for column in table.columns.intersection(["parent_id", "external_id", "reverse_id"]):
        for row, name in table[column][table[column].notna() & (table[column] != table["id"])].items():
            found.setdefault(name, []).append(int(str(row)))
    return found


def draw(db: Database, info: NetworkInfo) -> Drawing:
    from cutset.graphs.layout import completed, layout

    network: WaterNetwork | RoadNetwork
    network = read_network(db, info.scope, only=_READS) if info.kind == WATER else read_roads(db, info.scope)
    nodes = network.nodes[["x", "y"]].to_numpy(float)
    links = network.links
    guessed = int(np.isnan(nodes[:, 0]).sum())
    if is_layout := bool(2 * guessed > len(nodes) or not np.ptp(nodes[~np.isnan(nodes[:, 0])], axis=0).any()):
        nodes, links, guessed = (
            layout(len(nodes), network.ends),
            links.assign(vertices_x=None, vertices_y=None),
            len(nodes),
        )
    elif guessed:
        nodes = completed(nodes, network.ends)
    vertices, link = line_vertices(pd.DataFrame(nodes, columns=["x", "y"]), links, network.ends)
    is_bend = np.append(False, link[1:] == link[:-1]) & np.append(link[1:] == link[:-1], False)
    data: dict[str, Any] = {
        "nodeIds": network.nodes["id"].tolist(),
        "linkIds": links["id"].tolist(),
        "linkAliases": _aliases(links),
        "ends": network.ends.ravel().tolist(),
        "bendCounts": np.bincount(link[is_bend], minlength=len(links)).tolist(),
    }
    if isinstance(network, WaterNetwork):
        marks = _valve_points(network, nodes, is_layout)
        segments = Segmentation.stored(network)
        data |= {
            "nodeKinds": "".join(network.nodes["kind"].str[0]),
            "linkKinds": "".join(links["kind"].map({"pipe": "p", "pump": "u", "valve_link": "v"})),
            "markIds": network.valves["id"].tolist(),
            "markAliases": _aliases(network.valves),
            "markKinds": "".join(
                np.select([network.valves["normally_closed"], network.valves["broken"]], ["c", "b"], "o")
            ),
            "nodeSegments": segments.of_node.tolist(),
            "linkSegments": segments.of_link.tolist(),
            "stretches": _stretches(segments),
            "valveSides": segments.sides.ravel().tolist(),
        }
    else:
        marks = nodes[network.place_node]
        data |= {
            "nodeKinds": "".join(np.where(network.nodes["is_centroid"], "z", "j")),
            "linkKinds": "".join(np.where(links["is_connector"], "c", "p")),
            "markIds": network.places["id"].tolist(),
            "markAliases": {},
            "markKinds": "t" * len(marks),
        }
    placement, points = _on_the_map(np.vstack([nodes, vertices[is_bend], marks]), None if is_layout else info.crs)
    parts = np.split(points, np.cumsum([len(nodes), is_bend.sum()]))
    data |= {name: _steps(part) for name, part in zip(("nodes", "bends", "marks"), parts, strict=True)}
    packed = gzip.compress(json.dumps(data, separators=(",", ":")).encode(), 5)
    return Drawing(Placement.LAYOUT if is_layout else placement, guessed, base64.b64encode(packed).decode())


def _measures(space: str) -> list[Column]:
    return [c for c in stored_columns(space) if c.type in (float, int, bool, str) and c.name not in _NO_MEASURES]


def measures(db: Database, info: NetworkInfo) -> list[tuple[str, Column]]:
    """The properties that have values, each with its space."""
    found = []
    for space in SPACES[info.kind]:
        present = elements.present_keys(db, info.scope, space)
        found += [(space, column) for column in _measures(space) if camel_case(column.name) in present]
    return found


def values(db: Database, info: NetworkInfo, space: str, name: str) -> list[Any]:
    """One property, in the order of the drawing."""
    wanted = [c for c in (_measures(space) if space in SPACES[info.kind] else ()) if camel_case(c.name) == name]
    if not wanted:
        raise InputError(f"a {info.kind} network has no measure {name!r} on {space!r}; see `measures`")
    table = elements.columns(db, info.scope, space, [Column("id", str, ""), Column("ordinal", int, ""), *wanted])
    order = table["id"].str[1:].astype(int) if space == "segment" else table["ordinal"]
    column = table[wanted[0].name].iloc[np.argsort(order.to_numpy(), kind="stable")].replace([np.inf, -np.inf], np.nan)
    return list(column.astype(object).where(column.notna(), None).tolist())
