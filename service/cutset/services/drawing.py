"""A network's geometry, as arrays for a map."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.layout import completed, layout
from cutset.store import elements
from cutset.store.database import Database
from cutset.store.networks import TABLES, WATER, NetworkInfo, read_network
from cutset.store.roads import read_roads
from cutset.water.isolation.segments import Segmentation
from cutset_loaders.errors import InputError
from cutset_loaders.gis.crs import LON_LAT, could_be_degrees, reprojected
from cutset_loaders.network import WaterNetwork, line_vertices
from cutset_loaders.roads.network import RoadNetwork

_PLANE_DEGREES = 0.2
"""How wide a network without a CRS is drawn."""
_VALVE_INSET = 0.2
"""A valve at a node is drawn this share of its link's length away from it."""
_SHAPE = ("x", "y", "vertices_x", "vertices_y", "length_m", "along_m")
_READS = ("kind", *_SHAPE, "normally_closed", "broken", "parent_id", "external_id", "critical")
_READERS = 2
_ROAD_READS = (*_SHAPE, "is_centroid", "is_connector", "parent_id", "external_id", "reverse_id")


class Placement(StrEnum):
    """How a drawing's coordinates came about."""

    GEOGRAPHIC = "geographic"
    PLANE = "plane"
    LAYOUT = "layout"


@dataclass(frozen=True)
class Frame:
    """The way between a network's own coordinates and the map's longitudes and latitudes."""

    crs: str | None = None
    """None for a plane of its own, which is put where the map is least distorted, at 0, 0."""
    centre: tuple[float, float] = (0, 0)
    degrees_per_unit: float = 1

    @classmethod
    def around(cls, points: FloatArray, crs: str | None) -> "Frame":
        """Return the frame of the CRS if it puts these points on the Earth, or else that of their plane."""
        if crs:
            with suppress(InputError):
                if could_be_degrees(reprojected(points, crs, LON_LAT)):
                    return cls(crs)
        low = np.nanmin(points, axis=0)
        high = np.nanmax(points, axis=0)
        x, y = (low + high) / 2
        return cls(None, (x, y), _PLANE_DEGREES / ((high - low).max() or 1))

    def to_map(self, points: FloatArray) -> FloatArray:
        """Return the longitudes and latitudes of rows of x and y. A point with no place on the map is NaN."""
        in_plane = (points - self.centre) * self.degrees_per_unit
        degrees = reprojected(points, self.crs, LON_LAT) if self.crs else in_plane
        return np.where((np.abs(degrees) <= (180, 90)).all(axis=1, keepdims=True), degrees, np.nan)

    def to_network(self, points: FloatArray) -> FloatArray:
        """Return the network's own coordinates of rows of longitude and latitude."""
        if self.crs:
            return reprojected(points, LON_LAT, self.crs)
        return np.asarray(points / self.degrees_per_unit + self.centre)


@dataclass(frozen=True)
class Layer:
    """The assets of one space, in the order in which they are drawn."""

    ids: list[str]
    points: FloatArray
    """Their longitudes and latitudes. For links, those of all their bends."""
    kinds: str = ""
    """One letter for each asset."""
    aliases: dict[str, list[int]] = field(default_factory=dict)
    """The rows that answer to each id other than their own."""

    @cached_property
    def _index(self) -> "pd.Index[str]":
        return pd.Index(self.ids, dtype=object)

    def rows(self, ids: Sequence[str]) -> IntArray:
        """Return the row of each id, or -1."""
        return self._index.get_indexer(pd.Index(ids, dtype=object)).astype(np.int64)


@dataclass(frozen=True)
class Drawing:
    """A network's geometry, and how many of its nodes had to be given a place."""

    placement: Placement
    guessed_nodes: int
    frame: Frame
    layers: dict[str, Layer]
    """By space: node, link, mark, hydrant, critical and segment. A mark is a valve, or on roads a place."""
    integers: dict[str, IntArray]
    """The arrays that tie the layers together, under the names that docs/reference/api.md gives them."""
    lengths_m: FloatArray
    stretches: FloatArray
    """Each part of a divided pipe: its link's row, the shares of the length at its ends, and its segment."""


@dataclass(frozen=True)
class _Lines:
    """The links as they are drawn, in the network's own coordinates."""

    nodes: FloatArray
    vertices: FloatArray
    link: IntArray
    """The link of each vertex."""
    is_layout: bool

    def along(self, links: IntArray, shares: FloatArray) -> FloatArray:
        """Return the points at these shares of the lengths of these links."""
        distance = np.append(0, np.cumsum(np.hypot(*np.diff(self.vertices, axis=0).T)))
        start = distance[np.searchsorted(self.link, links)]
        end = distance[np.searchsorted(self.link, links, side="right") - 1]
        wanted = start + shares.clip(0, 1) * (end - start)
        return np.column_stack([np.interp(wanted, distance, axis) for axis in self.vertices.T])

    def own_or(self, table: pd.DataFrame, others: FloatArray) -> FloatArray:
        """Return the coordinates of a table's rows, and the others where they have none."""
        given = table[["x", "y"]].to_numpy(float)
        return np.where(np.isnan(given) | self.is_layout, others, given)


def draw(db: Database, info: NetworkInfo, known: WaterNetwork | None = None) -> Drawing:
    """Return the drawing of a stored network. Given its tables without their coordinates, it reads only those."""
    if info.kind != WATER:
        return drawing_of(read_roads(db, info.scope, only=_ROAD_READS), info.crs)
    network = _with_coordinates(db, info.scope, known) if known else read_network(db, info.scope, only=_READS)
    return drawing_of(network, info.crs)


def _with_coordinates(db: Database, scope: str, network: WaterNetwork) -> WaterNetwork:
    def joined(name: str) -> pd.DataFrame:
        table: pd.DataFrame = getattr(network, name)
        wanted = ("vertices_x", "vertices_y") if name == "links" else ("x", "y")
        x, y = (column for column in TABLES[name].columns if column.name in wanted)
        found = elements.coordinates(db, scope, name.removesuffix("s"), x, y, only_critical=name == "customers")
        in_order = found.reindex(pd.Index(table["id"], dtype=object)).set_axis(table.index)
        if name == "links":
            in_order = in_order.where(in_order.notna(), None)
        return table.assign(**{column: in_order[column] for column in wanted})

    with ThreadPoolExecutor(_READERS) as readers:
        tables: dict[str, Any] = dict(zip(TABLES, readers.map(joined, TABLES), strict=True))
    return replace(network, **tables)


def drawing_of(network: WaterNetwork | RoadNetwork, crs: str | None) -> Drawing:
    """Return the drawing of a network's tables. One whose nodes mostly lack coordinates is laid out from its links."""
    lines, guessed = _lines(network)
    # A bend has a vertex of the same link both before and after it.
    continues = lines.link[1:] == lines.link[:-1]
    is_bend = np.append(False, continues) & np.append(continues, False)
    bends = lines.vertices[is_bend]
    if isinstance(network, WaterNetwork):
        marked = network.valves
        marks = _valve_points(network, lines)
    else:
        marked = network.places[["id"]]
        marks = lines.nodes[network.place_node]
    frame = Frame.around(np.vstack([lines.nodes, bends, marks]), None if lines.is_layout else crs)

    nodes = network.nodes
    links = network.links
    node_kinds, link_kinds, mark_kinds = _kinds(network)
    layers = {
        "node": Layer(nodes["id"].tolist(), frame.to_map(lines.nodes), node_kinds),
        "link": Layer(links["id"].tolist(), frame.to_map(bends), link_kinds, _aliases(links)),
        "mark": Layer(marked["id"].tolist(), frame.to_map(marks), mark_kinds, _aliases(marked)),
    }
    integers = {"ends": network.ends.ravel(), "bendCounts": np.bincount(lines.link[is_bend], minlength=len(links))}
    stretches = np.empty((0, 4))
    if isinstance(network, WaterNetwork):
        segments = Segmentation.stored(network)
        layers["hydrant"] = _connected(network, network.hydrants, lines, frame)
        layers["critical"] = _connected(network, network.customers[network.customers["critical"]], lines, frame)
        layers["segment"] = Layer(segments.ids.tolist(), np.empty((0, 2)))
        integers["nodeSegments"] = segments.of_node
        integers["linkSegments"] = segments.of_link
        integers["valveSides"] = segments.sides.ravel()
        integers["valveLinks"] = network.valve_link
        stretches = _stretches(segments)

    placement = Placement.GEOGRAPHIC if frame.crs else Placement.PLANE
    return Drawing(
        placement=Placement.LAYOUT if lines.is_layout else placement,
        guessed_nodes=guessed,
        frame=frame,
        layers=layers,
        integers=integers,
        lengths_m=links["length_m"].fillna(0).to_numpy(float),
        stretches=stretches,
    )


def _lines(network: WaterNetwork | RoadNetwork) -> tuple[_Lines, int]:
    """Return the links with a place for every node, and how many nodes had to be given one."""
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
    return _Lines(nodes, vertices, link, is_layout), guessed


def _shares(network: WaterNetwork, table: pd.DataFrame, links: IntArray, usual: FloatArray | float) -> FloatArray:
    """Return how far along its link each row is, as a share, and the usual share where that is unknown."""
    lengths_m = network.links["length_m"].to_numpy(float)[links]
    known = table["along_m"].to_numpy(float) / np.where(lengths_m > 0, lengths_m, np.nan)
    return np.where(np.isnan(known), usual, known)


def _valve_points(network: WaterNetwork, lines: _Lines) -> FloatArray:
    """Return where to draw each valve: at its own coordinates, or else on its link."""
    link = network.valve_link
    is_the_link = network.valve_node < 0
    is_at_start = network.valve_node == network.start[link]
    usual = np.select([is_the_link, is_at_start], [0.5, _VALVE_INSET], 1 - _VALVE_INSET)
    return lines.own_or(network.valves, lines.along(link, _shares(network, network.valves, link, usual)))


def _connected(network: WaterNetwork, table: pd.DataFrame, lines: _Lines, frame: Frame) -> Layer:
    """Return some hydrants or customers. Those without a place on the map are drawn where they join their main."""
    if table.empty:
        return Layer([], np.empty((0, 2)))
    link = pd.Index(network.links["id"]).get_indexer(pd.Index(table["link"])).astype(np.int64)
    node = pd.Index(network.nodes["id"]).get_indexer(pd.Index(table["node"]))
    on_link = lines.along(link.clip(0), _shares(network, table, link, 0.5))
    on_main = np.where((link >= 0)[:, None], on_link, lines.nodes[node])
    points = frame.to_map(lines.own_or(table, on_main))
    return Layer(table["id"].tolist(), np.where(np.isnan(points), frame.to_map(on_main), points))


def _kinds(network: WaterNetwork | RoadNetwork) -> tuple[str, str, str]:
    """Return a letter for each node, each link and each mark."""
    if isinstance(network, RoadNetwork):
        return (
            "".join(np.where(network.nodes["is_centroid"], "z", "j")),
            "".join(np.where(network.links["is_connector"], "c", "p")),
            "t" * len(network.places),
        )
    valves = network.valves
    return (
        "".join(network.nodes["kind"].str[0].tolist()),
        "".join(network.links["kind"].map({"pipe": "p", "pump": "u", "valve_link": "v"}).tolist()),
        "".join(np.select([valves["normally_closed"], valves["broken"]], ["c", "b"], "o")),
    )


def _stretches(segments: Segmentation) -> FloatArray:
    stretches = segments.network.stretches
    rows = np.flatnonzero(stretches.is_part)
    links = stretches.link[rows]
    ends_m = np.column_stack([stretches.from_m[rows], stretches.to_m[rows]])
    shares = (ends_m / np.maximum(stretches.to_m[stretches.last[links]], 1e-9)[:, None]).round(5)
    return np.column_stack([links, shares, segments.of_stretch[rows]])


def _aliases(table: pd.DataFrame) -> dict[str, list[int]]:
    """Return the rows that answer to each id other than their own."""
    found: dict[str, list[int]] = {}
    for column in table.columns.intersection(["parent_id", "external_id", "reverse_id"]):
        aliases = table[column]
        differs = aliases.notna() & (aliases != table["id"])
        for row, alias in zip(table.index[differs].tolist(), aliases[differs], strict=True):
            found.setdefault(alias, []).append(row)
    return found
