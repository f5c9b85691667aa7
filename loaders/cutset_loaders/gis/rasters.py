"""Rasters of any CRS, grid and nodata, brought to one grid; and GeoTIFFs written from it."""

import base64
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.warp
from rasterio.enums import Resampling
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT

from cutset_loaders.arrays import FloatArray
from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import LON_LAT, crs_name, extent_text, parse_crs
from cutset_loaders.tables.units import METRES, plain

TIFF_SUFFIXES = (".tif", ".tiff")
MOST_CELLS = 25_000_000
_DRIVERS = dict.fromkeys(TIFF_SUFFIXES, "GTiff") | {".asc": "AAIGrid"}
_UNDECLARED_NODATA = (-9999, -32768, -99999)
_MOST_BANDS = 64


@dataclass(frozen=True)
class Grid:
    """The cells of a raster, and where they lie."""

    crs: str
    transform: Any
    height: int
    width: int

    @property
    def corners(self) -> FloatArray:
        """Its four corners, in its CRS."""
        return np.array([self.transform @ (x, y) for x in (0, self.width) for y in (0, self.height)])

    @property
    def cell_m(self) -> tuple[float, float]:
        """The width and height of a cell, for a grid that `common_grid` made."""
        metres = parse_crs(self.crs).axis_info[0].unit_conversion_factor
        return self.transform.a * metres, -self.transform.e * metres

    def cells_at(self, points: FloatArray) -> FloatArray:
        """Return each point's column and row, with their fractions."""
        with np.errstate(invalid="ignore"):
            return np.column_stack(~self.transform @ (points[:, 0], points[:, 1]))


@dataclass(frozen=True)
class Band:
    """One band of a raster file."""

    path: Path
    number: int
    name: str
    grid: Grid
    is_whole: bool
    """Whether its type holds only whole numbers."""
    height_unit_m: float | None = None
    """The size of its values' unit if they are heights, as the band or its CRS states it."""


@contextmanager
def open_raster(path: Path, *, to_resample: bool = False) -> Iterator[Any]:
    """Give the open raster.

    A GeoTIFF is read as nothing else, and resampled without its overviews: either could point to other files.
    """
    driver = _DRIVERS.get(path.suffix.lower())
    options = {"overview_level": "NONE"} if driver and to_resample else {}
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path, driver=driver, **options) as raster:
            yield raster
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, rasterio._err.CPLE_BaseError) as error:
        cause = str(error.__cause__ or error).replace(f"{path.parent}/", "")
        raise InputError(f"{path.name} cannot be read as a raster: {cause}") from None


def bands_of(path: Path, crs: str | None = None) -> list[Band]:
    """Return the bands of a raster. `crs` stands in if the file has none."""
    with open_raster(path) as raster:
        if not (raster.crs or crs) or raster.transform.is_identity or raster.transform.is_degenerate:
            raise InputError(f"{path.name} has no CRS or no position; assign them, for example with gdal_edit")
        if raster.count > _MOST_BANDS:
            raise InputError(f"{path.name} has {raster.count} bands; the limit is {_MOST_BANDS}")
        grid = Grid(crs_name(raster.crs or crs), raster.transform, raster.height, raster.width)
        bands = []
        for at, description in enumerate(raster.descriptions):
            name = (description or f"{path.stem}_{at + 1}") if raster.count > 1 else path.stem
            unit_m = _height_unit_m(raster.units[at] or raster.tags(at + 1).get("units"), grid.crs)
            bands.append(Band(path, at + 1, name, grid, "int" in raster.dtypes[at], unit_m))
        return bands


def _height_unit_m(band_unit: str | None, crs: str) -> float | None:
    name = plain(band_unit or "")
    if name in METRES:
        return METRES[name]
    if "foot" in name or "feet" in name or name in ("ftus", "usft"):
        return METRES["ft"]
    upwards = [axis for axis in parse_crs(crs).axis_info if axis.direction == "up"]
    return float(upwards[0].unit_conversion_factor) if upwards else None


def _bounds(band: Band, crs: str) -> FloatArray:
    corners = band.grid.corners
    try:
        box = rasterio.warp.transform_bounds(band.grid.crs, crs, *corners.min(axis=0), *corners.max(axis=0))
    except rasterio._err.CPLE_BaseError:
        box = (np.nan,) * 4
    if not np.isfinite(box).all():
        raise InputError(f"{band.path.name} has no place in {crs[:40]}; check its CRS")
    return np.reshape(box, (2, 2))


def _plane(bands: Sequence[Band]) -> str:
    """The first projected CRS among them; or else, or in place of Web Mercator, the UTM zone of the smallest."""
    for band in bands:
        if parse_crs(band.grid.crs).is_projected and band.grid.crs != "EPSG:3857":
            return band.grid.crs
    box = min((_bounds(band, LON_LAT) for band in bands), key=lambda found: np.ptp(found, axis=0).prod())
    lon, lat = box.mean(axis=0)
    return f"EPSG:{(32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60}"


def common_grid(bands: Sequence[Band], cell_m: float | None = None) -> Grid:
    """Where all the bands overlap, as fine as the finest of them or as `cell_m`, but within MOST_CELLS."""
    crs = _plane(bands)
    boxes = np.array([_bounds(band, crs) for band in bands])
    low = boxes[:, 0].max(axis=0)
    high = boxes[:, 1].min(axis=0)
    if (low >= high).any():
        extents = dict.fromkeys(
            f"{band.path.name} has {extent_text(box)}" for band, box in zip(bands, boxes, strict=True)
        )
        raise InputError(f"the rasters do not overlap. In {crs[:30]}, {some(extents)}")
    sizes = [np.ptp(box, axis=0) / (b.grid.width, b.grid.height) for b, box in zip(bands, boxes, strict=True)]
    finest = int(np.argmin([size.prod().round(6) for size in sizes]))
    size = sizes[finest] if bands[finest].grid.crs == crs else np.full(2, math.sqrt(sizes[finest].prod()))
    if cell_m is not None:
        size = np.full(2, cell_m / parse_crs(crs).axis_info[0].unit_conversion_factor)
    size = size * max(1, math.ceil(math.sqrt(((high - low) / size).prod() / MOST_CELLS)))
    # The cell edges are those of the finest raster in this CRS, which then needs no resampling.
    anchor = min(range(len(bands)), key=lambda at: (bands[at].grid.crs != crs, sizes[at].prod().round(6)))
    (west, _), (_, north) = boxes[anchor]
    west += math.floor((low[0] - west) / size[0] + 1e-6) * size[0]
    north -= math.floor((north - high[1]) / size[1] + 1e-6) * size[1]
    width, height = np.ceil((high[0] - west, north - low[1]) / size - 1e-6).astype(int).tolist()
    return Grid(crs, Affine(size[0], 0, west, 0, -size[1], north), max(height, 1), max(width, 1))


def read_on(band: Band, grid: Grid, method: str = "nearest") -> FloatArray:
    """The band's values on the grid, NaN where it has none. `method` is nearest, bilinear or max."""
    with open_raster(band.path, to_resample=True) as raster:
        nodata = raster.nodatavals[band.number - 1]
        target = {"crs": grid.crs, "transform": grid.transform, "height": grid.height, "width": grid.width}
        target |= {"src_crs": band.grid.crs, "nodata": np.nan, "dtype": "float32", "tolerance": 1e-3}

        def warped(resampling: str) -> FloatArray:
            with WarpedVRT(raster, src_nodata=nodata, resampling=Resampling[resampling], **target) as view:
                return np.asarray(view.read(band.number))

        values = warped("nearest")
        if nodata is None:
            nodata = next((mark for mark in _UNDECLARED_NODATA if (values == mark).any()), None)
        if method != "nearest" and band.grid != grid:
            values = warped(method)
        values[~(np.abs(values) < 1e30) | (values == nodata)] = np.nan
        return np.asarray(
            values * np.float32(raster.scales[band.number - 1]) + np.float32(raster.offsets[band.number - 1])
        )


def geotiff(values: np.ndarray, grid: Grid, colours: Mapping[int, tuple[int, int, int, int]] | None = None) -> bytes:
    """Return a GeoTIFF: with `colours`, of whole numbers of which 0 is nodata; else of floats of which NaN is."""
    kind = {"dtype": "uint8", "nodata": 0} if colours else {"dtype": "float32", "nodata": np.nan}
    shape = {"crs": grid.crs, "transform": grid.transform, "height": grid.height, "width": grid.width, "count": 1}
    with rasterio.MemoryFile() as file:
        with file.open(driver="GTiff", compress="deflate", **kind, **shape) as raster:
            if colours:
                raster.write_colormap(1, colours)
            raster.write(values.astype(str(kind["dtype"])), 1)
        return bytes(file.read())


def web_picture(content: bytes, longest_side: int = 1600) -> tuple[str, list[float]]:
    """A GeoTIFF with a colour table as a PNG in Web Mercator: a data URL, and its bounds in degrees."""
    with warnings.catch_warnings(action="ignore"), rasterio.MemoryFile(content) as file, file.open() as raster:
        with WarpedVRT(raster, crs="EPSG:3857") as view:
            shrink = max(1, max(view.shape) / longest_side)
            cells = view.read(1, out_shape=tuple(math.ceil(side / shrink) for side in view.shape))
            bounds = rasterio.warp.transform_bounds(view.crs, LON_LAT, *view.bounds)
        table = raster.colormap(1)
        colours = np.array([table.get(code, (0, 0, 0, 0)) for code in range(256)], dtype=np.uint8)
        with rasterio.MemoryFile() as picture:
            with picture.open(driver="PNG", height=cells.shape[0], width=cells.shape[1], count=4, dtype="uint8") as png:
                png.write(colours[cells].transpose(2, 0, 1))
            return f"data:image/png;base64,{base64.b64encode(picture.read()).decode()}", list(bounds)
