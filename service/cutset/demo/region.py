"""A synthetic mountain region: terrain, rock, landslides, towns, roads and truck traces. None of it is real."""

from itertools import pairwise
from pathlib import Path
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
_TRUCKS = 120
_LANDSLIDES = 400
_STEP_S = 60
_SPEED_M_S = 15


def write_region(folder: Path, seed: int = 1) -> None:
    """Writes dem.tif, rock.tif, landslides.csv, nodes.csv, roads.csv, towns.csv, routes.csv and traces.csv."""
    random = np.random.default_rng(seed)
    _write_ground(folder, random)
    points, edges = _roads(random)
    lines = [_winding(points[a], points[b], random) for a, b in edges]
    lengths = [np.hypot(*np.diff(line, axis=0).T).sum() for line in lines]
    before = shortest_path(
        coo_array((lengths, edges.T), shape=(len(points),) * 2), directed=False, return_predecessors=True
    )[1]
    towns = _spread_out(points)
    weights = random.lognormal(3, 0.7, _TOWNS).round(1)
    names = {node: f"Town {chr(65 + number)}" for number, node in enumerate(towns)}

    def path(start: int, end: int) -> list[int]:
        return [start] if start == end else [*path(start, int(before[start, end])), end]

    tables: dict[str, dict[str, Any]] = {
        "nodes": {"node_id": range(len(points)), "x": points[:, 0].round(1), "y": points[:, 1].round(1)},
        "roads": {
            "link_id": [f"R{number + 1}" for number in range(len(edges))],
            "from": edges[:, 0],
            "to": edges[:, 1],
            "oneway": "no",
            "speed_kmh": random.choice([40, 60, 80], len(edges)),
            "geometry": [f"LINESTRING ({', '.join(f'{x:.1f} {y:.1f}' for x, y in line)})" for line in lines],
        },
        "towns": {"place": list(names.values()), "node": towns, "weight": weights},
    }
    routes = [
        [names[node] for node in path(a, b) if node in names]
        for a in towns[:4]
        for b in towns[:12]
        if a < b or b not in towns[:4]
    ]
    routes += [[names[b], names[min(towns[:12], key=lambda a: len(path(a, b)))]] for b in towns[12:]]
    tables["routes"] = {
        "route": [f"X{number + 1}" for number in range(len(routes))],
        "places": [";".join(stops) for stops in routes],
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    drawn = {(a, b): line for (a, b), line in zip(edges.tolist(), lines, strict=True)}
    drawn |= {(b, a): line[::-1] for (a, b), line in drawn.items()}
    traces = []
    for truck in range(_TRUCKS):
        stops = random.choice(towns, 5, replace=False, p=weights / weights.sum()).tolist()
        legs = [np.vstack([drawn[step] for step in pairwise(path(a, b))]) for a, b in pairwise(stops)]
        traces.append(_trace(legs, random).assign(vehicle=f"truck-{truck + 1}"))
    pd.concat(traces).sort_values("time").to_csv(folder / "traces.csv", index=False, float_format="%.6f")


def _noise(random: np.random.Generator, scale_cells: float) -> FloatArray:
    field = gaussian_filter(random.normal(size=(_ROWS, _COLUMNS)), scale_cells)
    return np.asarray(field / field.std())


def _write_ground(folder: Path, random: np.random.Generator) -> None:
    ruggedness = 1 / (1 + np.exp(-2.5 * _noise(random, 35)))
    elevation_m = 900 + 150 * _noise(random, 30) + ruggedness * (300 * _noise(random, 7) + 40 * _noise(random, 2))
    rock = np.digitize(_noise(random, 18), (-0.6, 0.2, 1.0)) + 1
    odds = slope_and_aspect(elevation_m, (_CELL_M, _CELL_M))[0] ** 2 * np.array([0, 0.3, 1, 1, 4])[rock]
    rows, columns = np.divmod(
        random.choice(odds.size, _LANDSLIDES, replace=False, p=odds.ravel() / odds.sum(dtype=float)), _COLUMNS
    )
    grid = Grid(CRS, Affine(_CELL_M, 0, _WEST, 0, -_CELL_M, _NORTH), _ROWS, _COLUMNS)
    (folder / "dem.tif").write_bytes(geotiff(elevation_m, grid))
    (folder / "rock.tif").write_bytes(geotiff(rock, grid, {kind: (60 * kind,) * 4 for kind in range(5)}))
    slides = reprojected(np.column_stack(grid.transform @ (columns + 0.5, rows + 0.5)), CRS, LON_LAT)
    pd.DataFrame(slides, columns=["longitude", "latitude"]).to_csv(folder / "landslides.csv", index=False)


def _roads(random: np.random.Generator) -> tuple[FloatArray, IntArray]:
    """A spanning tree over scattered junctions, with some of the short links that would close loops."""
    lattice = np.array([(x, y) for x in range(12) for y in range(8)]) + random.uniform(0.15, 0.85, (96, 2))
    points = (_WEST + 2000, _NORTH - 2000) + lattice * (_COLUMNS * _CELL_M - 4000, 4000 - _ROWS * _CELL_M) / (12, 8)
    corners = Delaunay(points).simplices
    edges = np.unique(np.sort(np.vstack([corners[:, pair] for pair in ([0, 1], [1, 2], [0, 2])]), axis=1), axis=0)
    lengths = np.hypot(*(points[edges[:, 0]] - points[edges[:, 1]]).T)
    tree = minimum_spanning_tree(coo_array((lengths, edges.T), shape=(len(points),) * 2)).toarray()
    return points, edges[(tree[edges[:, 0], edges[:, 1]] > 0) | ((lengths < 6500) & (random.random(len(edges)) < 0.4))]


def _spread_out(points: FloatArray) -> list[int]:
    chosen = [0]
    while len(chosen) < _TOWNS:
        chosen.append(int(np.linalg.norm(points[:, None] - points[chosen], axis=2).min(axis=1).argmax()))
    return chosen


def _winding(start: FloatArray, end: FloatArray, random: np.random.Generator) -> FloatArray:
    share = np.linspace(0, 1, 14)[:, None]
    sway = sum(random.normal(0, 0.05 / waves) * np.sin(waves * np.pi * share) for waves in (1, 2, 3, 5))
    return np.asarray(start + share * (end - start) + sway * (end - start)[::-1] * (1, -1))


def _trace(legs: list[FloatArray], random: np.random.Generator) -> pd.DataFrame:
    """Half an hour at each stop, with a receiver's jitter and now and then a jump."""
    parts = [np.repeat(legs[0][:1], 30, axis=0)]
    for leg in legs:
        along = np.append(0, np.cumsum(np.hypot(*np.diff(leg, axis=0).T)))
        driven = np.arange(0, along[-1], _STEP_S * _SPEED_M_S)
        parts += [np.column_stack([np.interp(driven, along, axis) for axis in leg.T]), np.repeat(leg[-1:], 30, axis=0)]
    points = np.vstack(parts)
    points += random.normal(0, 12, points.shape) + 20_000 * (random.random((len(points), 1)) < 0.004)
    times = pd.date_range("2024-05-06 06:00", periods=len(points), freq=f"{_STEP_S}s")
    return pd.DataFrame(reprojected(points, CRS, LON_LAT), columns=["longitude", "latitude"]).assign(time=times)
