"""Synthetic street grids of any size: as GIS layers, and as tables."""

import math
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely

from cutset_loaders.columns import frame_of_columns
from cutset_loaders.model import Model
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import LINK_COLUMNS, NODE_COLUMNS, VALVE_COLUMNS

CRS, BLOCK_M = "EPSG:32633", 60


def streets(links: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and pairs of them: every street from north to south, and a third of those between."""
    side = math.ceil(math.sqrt(links * 3 / 4)) + 1
    node, random = np.arange(side * side).reshape(side, side), np.random.default_rng(0)
    along, across = (np.column_stack([n[:-1].ravel(), n[1:].ravel()]) for n in (node, node.T))
    edges = np.vstack([along, random.permutation(across)[: links - len(along)]])
    points = np.column_stack(np.divmod(node.ravel(), side)) * BLOCK_M + np.array([480_000, 5_000_000])
    return points + random.normal(0, 8, points.shape), edges[np.argsort(edges[:, 0], kind="stable")]


def write_gis(path: Path, pipes: int) -> None:
    """Ends that miss by up to 0.3 m, a valve on every third pipe, and a source."""
    (points, edges), random = streets(pipes), np.random.default_rng(1)
    ends = points[edges] + random.uniform(-0.15, 0.15, (pipes, 2, 2))
    lines = shapely.linestrings(np.stack([ends[:, 0], ends.mean(axis=1) + 2, ends[:, 1]], axis=1))
    layers = {
        "mains": ({"id": [f"P{n}" for n in range(pipes)], "diameter_mm": 150}, lines),
        "valves": ({"id": [f"V{n}" for n in range(0, pipes, 3)]}, shapely.line_interpolate_point(lines[::3], 5)),
        "sources": ({"id": ["works"]}, shapely.points(points[len(points) // 2][None])),
    }
    for name, (columns, shapes) in layers.items():
        geopandas.GeoDataFrame(columns, geometry=shapes, crs=CRS).to_file(path, layer=name)


def grid_network(links: int) -> WaterNetwork:
    """With a valve on every third pipe."""
    points, edges = streets(links)
    nodes, pipes = np.array([f"J{n}" for n in range(len(points))]), np.array([f"P{n}" for n in range(links)])
    kinds = np.where(np.arange(len(nodes)) == len(nodes) // 2, "reservoir", "junction")
    valves = 0.9 * points[edges[::3, 0]] + 0.1 * points[edges[::3, 1]]
    given = (
        {"id": nodes, "kind": kinds, "x": points[:, 0], "y": points[:, 1], "demand_lps": 0.01},
        {"id": pipes, "kind": "pipe", "from_node": nodes[edges[:, 0]], "to_node": nodes[edges[:, 1]]}
        | {"status": "open", "length_m": BLOCK_M, "diameter_mm": 150},
        {"id": np.char.add("V", pipes[::3]), "link": pipes[::3], "node": nodes[edges[::3, 0]], "origin": "table"}
        | {"x": valves[:, 0], "y": valves[:, 1]},
    )
    tables = []
    for values, columns in zip(given, (NODE_COLUMNS, LINK_COLUMNS, VALVE_COLUMNS), strict=True):
        table = pd.DataFrame(values).assign(ordinal=lambda rows: range(len(rows)))
        filled = {c.name: table[c.name].tolist() if c.name in table else [None] * len(table) for c in columns}
        tables.append(frame_of_columns(filled, columns))
    return WaterNetwork(*tables, Model(), CRS)
