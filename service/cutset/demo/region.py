"""A synthetic mountain region: terrain, rock, landslides, towns, roads and truck traces. None of it is real."""

from itertools import pairwise
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd
from rasterio.transform import Affine
from scipy.ndimage import gaussian_filter
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path
from scipy.spatial import Delaunay

from cutset.arrays import FloatArray, IntArray
from cutset.roads.landslides.terrain import slope_and_aspect
from cutset_loaders.gis.crs import LON_LAT, reprojected
from cutset_loaders.gis.rasters import Grid, geotiff

CRS = "EPSG:32727"
"""The region lies in the open South Atlantic, so that nobody takes it for a real one."""
_WEST = 470_000
_NORTH = 6_700_000
_CELL_M = 150
_ROWS = 280
_COLUMNS = 400
_TOWNS = 16
_HUBS = 4
_MAIN_TOWNS = 12
_TRUCKS = 120
_STOPS_PER_TRUCK = 5
_LANDSLIDES = 400
_STEP_S = 60
_SPEED_M_S = 15


class _Roads:
    """Winding roads between scattered junctions, and the shortest paths over them."""

    def __init__(self, random: np.random.Generator) -> None:
        self.points, self.edges = _junctions_and_edges(random)
        self.lines = [_winding(self.points[a], self.points[b], random) for a, b in self.edges]
        lengths = [np.hypot(*np.diff(line, axis=0).T).sum() for line in self.lines]
        graph = coo_array((lengths, self.edges.T), shape=(len(self.points), len(self.points)))
        _, self._before = shortest_path(graph, directed=False, return_predecessors=True)
        self._line_between = {}
        for (a, b), line in zip(self.edges.tolist(), self.lines, strict=True):
            self._line_between[a, b] = line
            self._line_between[b, a] = line[::-1]

    def path(self, start: int, end: int) -> list[int]:
        """Return the junctions on the shortest path."""
        nodes = [end]
        while nodes[-1] != start:
            nodes.append(int(self._before[start, nodes[-1]]))
        return nodes[::-1]

    def driven(self, start: int, end: int) -> FloatArray:
        """Return every bend on the shortest path."""
        return np.vstack([self._line_between[step] for step in pairwise(self.path(start, end))])


def write_region(folder: Path, seed: int = 1) -> None:
    """Write dem.tif, rock.tif, landslides.csv, nodes.csv, roads.csv, towns.csv, routes.csv and traces.csv."""
    random = np.random.default_rng(seed)
    _write_ground(folder, random)
    roads = _Roads(random)
    towns = _spread_out(roads.points)
    weights = random.lognormal(3, 0.7, _TOWNS).round(1)
    names = {node: f"Town {letter}" for node, letter in zip(towns, ascii_uppercase, strict=False)}
    routes = _routes(roads, towns)
    x, y = roads.points.round(1).T
    tables: dict[str, dict[str, Any]] = {
        "nodes": {"node_id": range(len(x)), "x": x, "y": y},
        "roads": {
            "link_id": [f"R{number + 1}" for number in range(len(roads.edges))],
            "from": roads.edges[:, 0],
            "to": roads.edges[:, 1],
            "oneway": "no",
            "speed_kmh": random.choice([40, 60, 80], len(roads.edges)),
            "geometry": [_as_wkt(line) for line in roads.lines],
        },
        "towns": {"place": list(names.values()), "node": towns, "weight": weights},
        "routes": {
            "route": [f"X{number + 1}" for number in range(len(routes))],
            "places": [";".join(names[town] for town in stops) for stops in routes],
        },
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    traces = []
    for truck in range(_TRUCKS):
        stops = random.choice(towns, _STOPS_PER_TRUCK, replace=False, p=weights / weights.sum()).tolist()
        legs = [roads.driven(a, b) for a, b in pairwise(stops)]
        traces.append(_trace(legs, random).assign(vehicle=f"truck-{truck + 1}"))
    pd.concat(traces).sort_values("time").to_csv(folder / "traces.csv", index=False, float_format="%.6f")


def _as_wkt(line: FloatArray) -> str:
    points = ", ".join(f"{x:.1f} {y:.1f}" for x, y in line)
    return f"LINESTRING ({points})"


def _routes(roads: _Roads, towns: list[int]) -> list[list[int]]:
    """Return the towns along each route: from every hub to every main town, and from each other to the nearest."""
    hubs = towns[:_HUBS]
    main_towns = towns[:_MAIN_TOWNS]
    routes = []
    for hub in hubs:
        for town in main_towns:
            if town not in hubs or hub < town:
                routes.append([node for node in roads.path(hub, town) if node in towns])
    for town in towns[_MAIN_TOWNS:]:
        steps = [len(roads.path(main, town)) for main in main_towns]
        routes.append([town, main_towns[steps.index(min(steps))]])
    return routes


def _noise(random: np.random.Generator, scale_cells: float) -> FloatArray:
    """Return a smooth random field whose standard deviation is 1."""
    field = gaussian_filter(random.normal(size=(_ROWS, _COLUMNS)), scale_cells)
    return np.asarray(field / field.std())


def _write_ground(folder: Path, random: np.random.Generator) -> None:
    """Write the elevation, the rock, and landslides that favour steep slopes and weak rock."""
    ruggedness = 1 / (1 + np.exp(-2.5 * _noise(random, 35)))
    elevation_m = 900 + 150 * _noise(random, 30) + ruggedness * (300 * _noise(random, 7) + 40 * _noise(random, 2))
    rock = np.digitize(_noise(random, 18), (-0.6, 0.2, 1.0)) + 1
    slope, _ = slope_and_aspect(elevation_m, (_CELL_M, _CELL_M))
    weakness_of_rock = np.array([0, 0.3, 1, 1, 4])
    odds = slope**2 * weakness_of_rock[rock]
    slid = random.choice(odds.size, _LANDSLIDES, replace=False, p=odds.ravel() / odds.sum(dtype=float))
    rows, columns = np.divmod(slid, _COLUMNS)
    grid = Grid(CRS, Affine(_CELL_M, 0, _WEST, 0, -_CELL_M, _NORTH), _ROWS, _COLUMNS)
    (folder / "dem.tif").write_bytes(geotiff(elevation_m, grid))
    (folder / "rock.tif").write_bytes(geotiff(rock, grid, {kind: (60 * kind,) * 4 for kind in range(5)}))
    slides = reprojected(np.column_stack(grid.transform @ (columns + 0.5, rows + 0.5)), CRS, LON_LAT)
    pd.DataFrame(slides, columns=["longitude", "latitude"]).to_csv(folder / "landslides.csv", index=False)


def _junctions_and_edges(random: np.random.Generator) -> tuple[FloatArray, IntArray]:
    """Return scattered junctions, and a spanning tree over them with some of the short links that close loops."""
    lattice = np.array([(x, y) for x in range(12) for y in range(8)]) + random.uniform(0.15, 0.85, (96, 2))
    points = (_WEST + 2000, _NORTH - 2000) + lattice * (_COLUMNS * _CELL_M - 4000, 4000 - _ROWS * _CELL_M) / (12, 8)
    corners = Delaunay(points).simplices
    edges = np.unique(np.sort(np.vstack([corners[:, pair] for pair in ([0, 1], [1, 2], [0, 2])]), axis=1), axis=0)
    lengths = np.hypot(*(points[edges[:, 0]] - points[edges[:, 1]]).T)
    tree = minimum_spanning_tree(coo_array((lengths, edges.T), shape=(len(points),) * 2)).toarray()
    is_in_tree = tree[edges[:, 0], edges[:, 1]] > 0
    closes_loop = (lengths < 6500) & (random.random(len(edges)) < 0.4)
    return points, edges[is_in_tree | closes_loop]


def _spread_out(points: FloatArray) -> list[int]:
    """Return the junctions that become towns, each as far as possible from those before."""
    chosen = [0]
    while len(chosen) < _TOWNS:
        to_nearest = np.linalg.norm(points[:, None] - points[chosen], axis=2).min(axis=1)
        chosen.append(int(to_nearest.argmax()))
    return chosen


def _winding(start: FloatArray, end: FloatArray, random: np.random.Generator) -> FloatArray:
    """Return a line between two points that sways to both sides."""
    share = np.linspace(0, 1, 14)[:, None]
    sway = sum(random.normal(0, 0.05 / waves) * np.sin(waves * np.pi * share) for waves in (1, 2, 3, 5))
    return np.asarray(start + share * (end - start) + sway * (end - start)[::-1] * (1, -1))


def _trace(legs: list[FloatArray], random: np.random.Generator) -> pd.DataFrame:
    """Return a truck's points: half an hour at each stop, with a receiver's jitter and now and then a jump."""
    parts = [np.repeat(legs[0][:1], 30, axis=0)]
    for leg in legs:
        along = np.append(0, np.cumsum(np.hypot(*np.diff(leg, axis=0).T)))
        driven = np.arange(0, along[-1], _STEP_S * _SPEED_M_S)
        parts.append(np.column_stack([np.interp(driven, along, axis) for axis in leg.T]))
        parts.append(np.repeat(leg[-1:], 30, axis=0))
    points = np.vstack(parts)
    jitter_m = random.normal(0, 12, points.shape)
    jumps_m = np.where(random.random((len(points), 1)) < 0.004, 20_000, 0)
    points += jitter_m + jumps_m
    times = pd.date_range("2024-05-06 06:00", periods=len(points), freq=f"{_STEP_S}s")
    return pd.DataFrame(reprojected(points, CRS, LON_LAT), columns=["longitude", "latitude"]).assign(time=times)
