"""Vector layers of any file, with their attributes as rows of text like those of a table."""

import json
import unicodedata
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely

from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import LON_LAT, check_degrees, could_be_degrees, crs_name, reprojected_shapes
from cutset_loaders.gis.formats import POINT_HEADINGS, has_points, point_of
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.reader import Headings, Row, Table, match_headings, read_table
from cutset_loaders.tables.rows import Spelling
from cutset_loaders.tables.units import plain, split_heading
from cutset_loaders.text import read_text

POINTS, LINES, POLYGONS = 0, 1, 2
_FARTHEST = 1e9


@dataclass(frozen=True)
class Layer:
    name: str
    place: str
    """How a message names it."""
    shapes: Any
    attributes: Mapping[str, list[str]]
    crs: str | None
    numbers: list[int]
    """Each feature's number in its file."""
    unit: str = "feature"
    has_semicolons: bool = False

    @cached_property
    def dimension(self) -> int:
        """POINTS, LINES or POLYGONS, as most of its features are; -1 for a table without geometry."""
        known = shapely.get_dimensions(self.shapes[~shapely.is_missing(self.shapes)])
        return int(np.bincount(known[known >= 0]).argmax()) if (known >= 0).any() else -1

    def in_crs(self, crs: str | None) -> "Layer":
        """A layer without a CRS is taken to be in this one."""
        if crs is None or self.crs is None:
            return replace(self, crs=crs or self.crs)
        shapes = reprojected_shapes(self.shapes, self.crs, crs)
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise InputError(f"{self.place} has no place in {crs[:40]}; are its latitude and longitude swapped?")
        return replace(self, shapes=shapes, crs=crs)

    def column(self, name: str) -> str:
        """A column by the name that the user gave, in any letter case."""
        found = [heading for heading in self.attributes if heading == name]
        found += [heading for heading in self.attributes if heading.lower() == name.lower()]
        if not found:
            raise InputError(f"{self.place} has no column {name!r}; it has {some(self.attributes, 30) or 'none'}")
        return found[0]

    def matched(self, headings: Headings, chosen: Mapping[str, str] | None = None) -> dict[str, str]:
        """Each field's column: the chosen one, or else the one whose heading comes first in `headings`."""
        columns = {field: self.column(name) for field, name in (chosen or {}).items() if name}
        free = [name for name in self.attributes if name not in columns.values()]
        for field, found in match_headings(free, headings).items():
            if field not in (chosen or {}):
                order = {name: at for at, name in enumerate(headings[field])}
                columns[field] = min(
                    (free[at] for at in found), key=lambda n: order.get(plain(n), order.get(split_heading(n)[0], 0))
                )
        return columns

    def table(self, columns: Mapping[str, str], units: Mapping[str, str] | None = None) -> Table:
        spellings = {
            field: Spelling((units or {}).get(field) or split_heading(name)[1], self.attributes[name])
            for field, name in columns.items()
        }
        known = {field: self.attributes[name] for field, name in columns.items()}
        others = {name: values for name, values in self.attributes.items() if name not in columns.values()}
        rows = [
            Row(
                f"{self.place} {self.unit} {number}",
                {field: values[at] for field, values in known.items()},
                self.has_semicolons,
                spellings,
                {name: values[at] for name, values in others.items() if values[at]},
            )
            for at, number in enumerate(self.numbers)
        ]
        return Table(frozenset(columns), rows)


def read_layers(path: Path, report: Report, *, crs: str | None = None, encoding: str | None = None) -> list[Layer]:
    """Every layer that has features. `crs` stands in where the file states none, or a wrong default."""
    if not path.exists():
        raise InputError(f"{path}: cannot be read (No such file or directory)")
    suffix = path.suffix.lower()
    source: Any = path
    if suffix in (".geojson", ".json"):
        source = _geojson(path, report, encoding)
    elif suffix == ".shp" and not any(path.with_suffix(s).exists() for s in (".dbf", ".DBF")):
        raise InputError(f"{path.name}: its .dbf file is missing; a shapefile is several files, which belong together")
    options = {"encoding": encoding} if encoding and suffix == ".shp" else {}
    try:
        with warnings.catch_warnings(action="ignore"):
            names = [name for name, _ in pyogrio.list_layers(source)]
            frames = [pyogrio.read_dataframe(source, layer=n, force_2d=True, **options) for n in range(len(names))]
    except UnicodeDecodeError:
        raise InputError(f"{path.name}: its text is not in the stated code page; set --encoding") from None
    except (RuntimeError, ValueError, OSError, shapely.errors.ShapelyError) as error:
        cause = str(error).replace(str(path.parent), "").partition("; It might help")[0]
        raise InputError(f"{path.name} cannot be read as a GIS file: {cause}") from None
    is_single = suffix in (".geojson", ".json", ".shp")
    layers = [
        _layer(frame, path.stem if is_single else name, path.name if is_single else f"{path.name} layer {name}", crs)
        for name, frame in zip(names, frames, strict=True)
        if len(frame)
    ]
    if not layers:
        raise InputError(f"{path.name} has no features")
    return layers


def _geojson(path: Path, report: Report, encoding: str | None) -> bytes:
    """As UTF-8, which is all that GDAL reads. It would fetch a linked CRS, so one is refused."""

    def check(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for key, value in pairs:
            if key.lower().startswith("crs") and isinstance(value, dict) and value.get("is_link"):
                raise InputError(f"{path.name} gives its CRS as a link, which is not followed; name it instead")
        kinds = [value for key, value in pairs if key.lower().startswith("type") and isinstance(value, str)]
        return {"is_link": any(kind.lower().startswith(("link", "url")) for kind in kinds), "kinds": kinds}

    text = read_text(path, report, encoding).lstrip()
    try:
        top = json.loads(text, object_pairs_hook=check, strict=False)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not JSON: {error}") from None
    if not isinstance(top, dict) or top["kinds"] not in (["FeatureCollection"], ["Feature"]):
        raise InputError(f"{path.name} is not GeoJSON: its type must be FeatureCollection")
    # GDAL picks its reader by the first bytes, and some readers follow links. The padding leaves it one choice.
    return b'{"type": "%b",%b%b' % (top["kinds"][0].encode(), b" " * 2**15, text[1:].encode())


def _layer(frame: Any, name: str, place: str, given_crs: str | None) -> Layer:
    has_shapes = hasattr(frame, "crs")
    shapes = np.array(frame.geometry.to_numpy(), dtype=object) if has_shapes else np.full(len(frame), None)
    shapes[shapely.is_empty(shapes)] = None
    points, feature = shapely.get_coordinates(shapes, return_index=True)
    if len(bad := feature[~(np.abs(points) < _FARTHEST).all(axis=1)]):
        raise InputError(f"{place} feature {bad[0] + 1}: a coordinate is not a usable number")
    crs = crs_name(frame.crs) if has_shapes and frame.crs else None
    # GeoJSON that names no CRS counts as degrees, whatever it holds.
    if crs is None or (crs == LON_LAT and given_crs and not could_be_degrees(points)):
        crs = given_crs and crs_name(given_crs)
    check_degrees(points, crs, place)
    columns = [column for column in frame.columns if not has_shapes or column != frame.geometry.name]
    attributes = {str(column): _texts(frame[column]) for column in columns}
    return Layer(name, place, shapes, attributes, crs, list(range(1, len(frame) + 1)))


def _texts(values: "pd.Series[Any]") -> list[str]:
    def text(value: Any) -> str:
        if isinstance(value, float):
            return str(int(value)) if value.is_integer() else repr(value)
        if isinstance(value, pd.Timestamp):
            return value.isoformat(" ").removesuffix(" 00:00:00")
        return unicodedata.normalize("NFC", str(value).strip())

    return ["" if gap else text(value) for value, gap in zip(values.tolist(), values.isna().tolist(), strict=True)]


def read_point_table(path: Path, report: Report, *, crs: str | None = None, encoding: str | None = None) -> Layer:
    """A table with x and y in `crs`, or with longitude and latitude, as a layer."""
    needs = "x and y, or longitude and latitude"
    table = read_table(
        path, POINT_HEADINGS, report, complete=has_points, needs=needs, encoding=encoding, keeps_others=True
    )
    points = np.array([point_of(row) or (np.nan, np.nan) for row in table.rows])
    is_placed = ~np.isnan(points[:, 0])
    crs = (crs and crs_name(crs)) if "x" in table.fields else LON_LAT
    check_degrees(points[is_placed], crs, path.name)
    if not is_placed.all():
        report.add(Topic.DROPPED, f"{path.name}: {(~is_placed).sum()} rows have no coordinates")
    names = dict.fromkeys(name for row in table.rows for name in row.others)
    return Layer(
        path.stem,
        path.name,
        np.where(is_placed, shapely.points(np.nan_to_num(points)), None),
        {name: [row.others.get(name, "") for row in table.rows] for name in names},
        crs,
        [int(row.place.rpartition(" ")[2]) for row in table.rows],
        "row",
        table.rows[0].has_semicolons,
    )
