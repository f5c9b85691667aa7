"""A network's geometry in a compact form for maps, and the values that colour it."""

import base64
import gzip
import json
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from cutset.analyses.properties import stored_columns
from cutset.arrays import FloatArray
from cutset.graphs.layout import completed, layout
from cutset.store import elements
from cutset.store.database import Database
from cutset.store.networks import WATER, NetworkInfo, read_network
from cutset.store.roads import read_roads
from cutset.water.isolation.segments import Segmentation
from cutset_loaders.columns import Column, camel_case
from cutset_loaders.errors import InputError
from cutset_loaders.gis.crs import LON_LAT, could_be_degrees, reprojected
from cutset_loaders.network import WaterNetwork, line_vertices
from cutset_loaders.roads.network import RoadNetwork

SPACES = {WATER: ("link", "node", "valve", "segment"), "road": ("road", "intersection")}
_STEPS_PER_DEGREE = 1e7
_PLANE_DEGREES = 0.2
"""How wide a network without a CRS is drawn."""
_VALVE_INSET = 0.2
"""A valve at a node is drawn this share of its link's length away from it."""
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
    """A network's geometry, and how many of its nodes had to be given a place."""

    placement: Placement
    guessed_nodes: int
    data: str
    """JSON, gzipped and in base64; docs/reference/api.md describes it."""


def _on_the_map(points: FloatArray, crs: str | None) -> tuple[Placement, FloatArray]:
    """Return longitudes and latitudes. A plane of its own is put where the map is least distorted, at 0, 0."""
    if crs:
        with suppress(InputError):
            degrees = reprojected(points, crs, LON_LAT)
            if could_be_degrees(degrees):
                return Placement.GEOGRAPHIC, degrees
    low = np.nanmin(points, axis=0)
    high = np.nanmax(points, axis=0)
    extent = (high - low).max() or 1
    return Placement.PLANE, (points - (low + high) / 2) * _PLANE_DEGREES / extent


def _steps(points: FloatArray) -> list[int]:
    """Return each x and y as its difference from the one before, which packs far better."""
    whole = np.round(points * _STEPS_PER_DEGREE).astype(np.int64)
    return list(np.diff(whole, axis=0, prepend=np.zeros((1, 2), np.int64)).ravel().tolist())


def _valve_points(network: WaterNetwork, nodes: FloatArray, is_layout: bool) -> FloatArray:
    """Return where to draw each valve: at its own coordinates, or else on the straight line of its link."""
    link = network.valve_link
    start = nodes[network.start[link]]
    end = nodes[network.end[link]]
    is_the_link = network.valve_node < 0
    is_at_start = network.valve_node == network.start[link]
    usual_share = np.select([is_the_link, is_at_start], [0.5, _VALVE_INSET], 1 - _VALVE_INSET)
    known_share = network.valves["along_m"].to_numpy(float) / network.links["length_m"].to_numpy(float)[link]
    share = np.where(np.isnan(known_share), usual_share, known_share)
    given = network.valves[["x", "y"]].to_numpy(float)
    return np.where(np.isnan(given) | is_layout, start + share[:, None] * (end - start), given)


def _stretches(segments: Segmentation) -> list[list[float]]:
    """Return each part of a divided pipe: its link's row, the shares of the length at its ends, and its segment."""
    stretches = segments.network.stretches
    rows = np.flatnonzero(stretches.is_part)
    links = stretches.link[rows]
    ends_m = np.column_stack([stretches.from_m[rows], stretches.to_m[rows]])
    shares = (ends_m / np.maximum(stretches.to_m[stretches.last[links]], 1e-9)[:, None]).round(5)
    parts = zip(links.tolist(), shares.tolist(), segments.of_stretch[rows].tolist(), strict=True)
    return [[link, *ends, segment] for link, ends, segment in parts]


def _aliases(table: pd.DataFrame) -> dict[str, list[int]]:
    """Return the rows that answer to each id other than their own."""
    found: dict[str, list[int]] = {}
    for column in table.columns.intersection(["parent_id", "external_id", "reverse_id"]):
        aliases = table[column]
        differs = aliases.notna() & (aliases != table["id"])
        for row, alias in zip(table.index[differs].tolist(), aliases[differs], strict=True):
            found.setdefault(alias, []).append(row)
    return found


def draw(db: Database, info: NetworkInfo) -> Drawing:
    """Return the drawing of a network. One whose nodes mostly lack coordinates is laid out from its links."""
    network: WaterNetwork | RoadNetwork
    network = read_network(db, info.scope, only=_READS) if info.kind == WATER else read_roads(db, info.scope)
    nodes = network.nodes[["x", "y"]].to_numpy(float)
    links = network.links
    is_placed = ~np.isnan(nodes[:, 0])
    guessed = int((~is_placed).sum())
    is_layout = 2 * guessed > len(nodes) or not np.ptp(nodes[is_placed], axis=0).any()
    if is_layout:
        nodes = layout(len(nodes), network.ends)
        links = links.assign(vertices_x=None, vertices_y=None)
        guessed = len(nodes)
    elif guessed:
        nodes = completed(nodes, network.ends)

    vertices, link = line_vertices(pd.DataFrame(nodes, columns=["x", "y"]), links, network.ends)
    # A bend has a vertex of the same link both before and after it.
    continues = link[1:] == link[:-1]
    is_bend = np.append(False, continues) & np.append(continues, False)
    data: dict[str, Any] = {
        "nodeIds": network.nodes["id"].tolist(),
        "linkIds": links["id"].tolist(),
        "linkAliases": _aliases(links),
        "ends": network.ends.ravel().tolist(),
        "bendCounts": np.bincount(link[is_bend], minlength=len(links)).tolist(),
    }
    if isinstance(network, WaterNetwork):
        marks = _valve_points(network, nodes, is_layout)
        data |= _water_details(network)
    else:
        marks = nodes[network.place_node]
        data |= _road_details(network)

    crs = None if is_layout else info.crs
    placement, points = _on_the_map(np.vstack([nodes, vertices[is_bend], marks]), crs)
    parts = np.split(points, np.cumsum([len(nodes), is_bend.sum()]))
    for name, part in zip(("nodes", "bends", "marks"), parts, strict=True):
        data[name] = _steps(part)
    packed = gzip.compress(json.dumps(data, separators=(",", ":")).encode(), compresslevel=5)
    return Drawing(Placement.LAYOUT if is_layout else placement, guessed, base64.b64encode(packed).decode())


def _water_details(network: WaterNetwork) -> dict[str, Any]:
    """Return the valves and the segments, and the kind of each asset as one letter."""
    segments = Segmentation.stored(network)
    valves = network.valves
    return {
        "nodeKinds": "".join(network.nodes["kind"].str[0]),
        "linkKinds": "".join(network.links["kind"].map({"pipe": "p", "pump": "u", "valve_link": "v"})),
        "markIds": valves["id"].tolist(),
        "markAliases": _aliases(valves),
        "markKinds": "".join(np.select([valves["normally_closed"], valves["broken"]], ["c", "b"], "o")),
        "nodeSegments": segments.of_node.tolist(),
        "linkSegments": segments.of_link.tolist(),
        "stretches": _stretches(segments),
        "valveSides": segments.sides.ravel().tolist(),
    }


def _road_details(network: RoadNetwork) -> dict[str, Any]:
    """Return the places, and the kind of each asset as one letter."""
    return {
        "nodeKinds": "".join(np.where(network.nodes["is_centroid"], "z", "j")),
        "linkKinds": "".join(np.where(network.links["is_connector"], "c", "p")),
        "markIds": network.places["id"].tolist(),
        "markAliases": {},
        "markKinds": "t" * len(network.places),
    }


def _measures(space: str) -> list[Column]:
    """Return the properties of a space that a map can be coloured by."""
    single_valued = [column for column in stored_columns(space) if column.type in (float, int, bool, str)]
    return [column for column in single_valued if column.name not in _NO_MEASURES]


def measures(db: Database, info: NetworkInfo) -> list[tuple[str, Column]]:
    """Return the properties that have values, each with its space."""
    found = []
    for space in SPACES[info.kind]:
        present = elements.present_keys(db, info.scope, space)
        found += [(space, column) for column in _measures(space) if camel_case(column.name) in present]
    return found


def values(db: Database, info: NetworkInfo, space: str, name: str) -> list[Any]:
    """Return one property of every element of a space, in the order of the drawing."""
    offered = _measures(space) if space in SPACES[info.kind] else []
    measure = next((column for column in offered if camel_case(column.name) == name), None)
    if measure is None:
        raise InputError(f"a {info.kind} network has no measure {name!r} on {space!r}; see `measures`")
    table = elements.columns(db, info.scope, space, [Column("id", str, ""), Column("ordinal", float, ""), measure])
    # Segments have no ordinal; their ids are S1, S2 and so on.
    position = table["id"].str[1:].astype(int) if space == "segment" else table["ordinal"]
    in_order = table[measure.name].iloc[np.argsort(position.to_numpy(), kind="stable")]
    finite = in_order.replace([np.inf, -np.inf], np.nan)
    return list(finite.astype(object).where(finite.notna(), None).tolist())
