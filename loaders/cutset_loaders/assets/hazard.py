"""Samples rasters and polygon layers onto a network's assets."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from cutset_loaders.arrays import FloatArray
from cutset_loaders.assets.hazard_terms import check_pga_g
from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import crs_name, is_local
from cutset_loaders.gis.layers import POLYGONS, read_layers
from cutset_loaders.gis.rasters import open_raster
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import PIPE

_UNITS: dict[str, dict[str, Callable[[FloatArray], FloatArray]]] = {
    "pga_g": {"g": lambda v: v, "percent-g": lambda v: v / 100, "gal": lambda v: v / 980, "ln-g": np.exp},
    "pgv_cm_s": {"cm-s": lambda v: v, "m-s": lambda v: v * 100, "ln-cm-s": np.exp},
}
_LARGEST_PGV_CM_S = 1000
_POINTS_PER_PIPE = 5


def _crs(network: WaterNetwork) -> Any:
    if network.crs is None or is_local(network.crs):
        raise InputError("the network has no CRS, so no map can be laid over it; give --crs, such as EPSG:32616")
    if unplaced := network.nodes["id"][network.nodes["x"].isna()].tolist():
        raise InputError(f"nodes {some(unplaced)} have no coordinates, so no map can be laid over them")
    return crs_name(network.crs)


def _pipe_lines(network: WaterNetwork) -> Any:
    points = network.nodes[["x", "y"]].to_numpy()
    pipes = network.links[network.links_of(PIPE)]
    rows = zip(network.ends[pipes.index], pipes["vertices_x"], pipes["vertices_y"], strict=True)
    return np.array(
        [shapely.LineString([points[a], *zip(xs or (), ys or (), strict=True), points[b]]) for (a, b), xs, ys in rows]
    )


def with_raster(network: WaterNetwork, column: str, path: Path, units: str) -> WaterNetwork:
    """Each node gets its cell's value, and each pipe the mean of five points along it."""
    if units not in _UNITS[column]:
        raise InputError(f"the units of {path.name} must be one of {some(_UNITS[column])}, not {units!r}")
    crs = _crs(network)
    is_pipe = network.links_of(PIPE)
    option = column.partition("_")[0]
    shares = (np.arange(_POINTS_PER_PIPE) + 0.5) / _POINTS_PER_PIPE
    along = shapely.get_coordinates(
        shapely.line_interpolate_point(_pipe_lines(network)[:, None], shares, normalized=True)
    )
    values = _UNITS[column][units](_sample(path, option, crs, np.vstack([network.nodes[["x", "y"]].to_numpy(), along])))
    at_nodes = values[: len(network.nodes)]
    at_links = np.full(len(is_pipe), np.nan)
    at_links[is_pipe] = pd.DataFrame(values[len(at_nodes) :].reshape(-1, _POINTS_PER_PIPE)).mean(axis=1)
    if missed := [*network.nodes["id"][np.isnan(at_nodes)], *network.links["id"][is_pipe & np.isnan(at_links)]]:
        what = "the whole network" if np.isnan(values).all() else some(missed, 5)
        raise InputError(
            f"{path.name} has no value at {what}; check its extent, and that the network is in {network.crs}"
        )
    least = float(np.nanmin(values))
    most = float(np.nanmax(values))
    try:
        if column == "pga_g":
            check_pga_g(least, most)
        elif least < 0 or most > _LARGEST_PGV_CM_S:
            raise ValueError(f"{least:g} to {most:g} cm/s is no ground velocity")
    except ValueError as error:
        raise InputError(f"{path.name}: {error}. Set --{option}-units") from None
    nodes = network.nodes.assign(pga_g=at_nodes) if column == "pga_g" else network.nodes
    return replace(network, nodes=nodes, links=network.links.assign(**{column: at_links}))


def _sample(path: Path, name: str, crs: Any, points: FloatArray) -> FloatArray:
    """NaN outside the raster and where it has no data."""
    with open_raster(path) as raster:
        if raster.crs is None:
            raise InputError(f"{path.name} has no CRS; assign it one, for example with gdal_edit -a_srs")
        named = [band for band, text in enumerate(raster.descriptions, 1) if (text or "").lower() == name]
        if raster.count > 1 and not named:
            raise InputError(f"{path.name} has {raster.count} bands, and none is named {name.upper()}")
        band = named[0] if named else 1
        xs, ys = pyproj.Transformer.from_crs(crs, raster.crs.to_wkt(), always_xy=True).transform(*points.T)
        columns, rows = np.floor(~raster.transform @ (xs, ys))
        inside = (rows >= 0) & (rows < raster.height) & (columns >= 0) & (columns < raster.width)
        values = np.full(len(points), np.nan)
        if inside.any():
            rows = rows[inside].astype(int)
            columns = columns[inside].astype(int)
            window = ((rows.min(), rows.max() + 1), (columns.min(), columns.max() + 1))
            cells = raster.read(band, window=window, masked=True)[rows - rows.min(), columns - columns.min()]
            values[inside] = cells.astype(float).filled(np.nan) * raster.scales[band - 1] + raster.offsets[band - 1]
        return values


def with_polygons(network: WaterNetwork, column: str, path: Path, report: Report) -> WaterNetwork:
    """Each pipe gets the class that holds most of its length. A pipe outside the layer keeps what it has."""
    crs = _crs(network)
    layers = read_layers(path, report)
    if len(layers := [layer for layer in layers if layer.name.lower() == column] or layers) > 1:
        raise InputError(
            f"{path.name} has the layers {some(x.name for x in layers)}; name the one that you mean {column}"
        )
    if layers[0].dimension < 0:
        raise InputError(f"{path.name} has no feature with a readable geometry")
    if layers[0].crs is None:
        raise InputError(f"{path.name} has no CRS; is its .prj file missing?")
    layer = layers[0].in_crs(crs)
    fields = list(layers[0].attributes)
    # A shapefile cuts a field's name to ten letters.
    named = [name for name in fields if name.lower() in (column, column[:10])] or fields
    if len(named) != 1:
        raise InputError(f"{path.name} needs a field named {column}; it has {some(fields) or 'none'}")
    classes = np.array(layer.attributes[named[0]], dtype=object)
    usable = (classes != "") & (shapely.get_dimensions(layer.shapes) == POLYGONS)
    lines = _pipe_lines(network)
    polygons = shapely.make_valid(layer.shapes[usable])
    pipe, polygon = shapely.STRtree(polygons).query(lines, predicate="intersects")
    if not len(pipe):
        raise InputError(
            f"no polygon of {path.name} meets a pipe; check its extent, and that the network is in {network.crs}"
        )
    overlaps = pd.DataFrame(
        {
            "row": np.flatnonzero(network.links_of(PIPE))[pipe],
            "name": classes[usable][polygon],
            "length": shapely.length(shapely.intersection(lines[pipe], polygons[polygon])),
        }
    )
    longest = (
        overlaps.groupby(["row", "name"], as_index=False)
        .sum()
        .sort_values("length", kind="stable")
        .groupby("row")["name"]
        .last()
    )
    if outside := len(lines) - len(longest):
        report.add(
            Topic.ASSUMED, f"{outside:,} pipes lie outside {path.name} and keep their {column}, if they have one"
        )
    values = network.links[column].copy()
    values[longest.index] = longest.tolist()
    return replace(network, links=network.links.assign(**{column: values}))
