"""Vector layers of any file, with their attributes as rows of text like those of a table."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from cutset_loaders.arrays import FloatArray
from cutset_loaders.errors import InputError, some
from cutset_loaders.files.input_file import AnyFile
from cutset_loaders.gis.crs import (
    HOW_TO_GIVE_A_CRS,
    LON_LAT,
    check_degrees,
    could_be_degrees,
    crs_label,
    crs_name,
    is_local,
    reprojected_shapes,
)
from cutset_loaders.gis.datasets import StoredLayer, stored_layers
from cutset_loaders.gis.formats import POINT_HEADINGS, has_points, point_of
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.reader import Headings, Row, Table, match_headings, read_table
from cutset_loaders.tables.rows import Spelling
from cutset_loaders.tables.units import plain, split_heading

POINTS = 0
LINES = 1
POLYGONS = 2
_FARTHEST = 1e9
_WHOLE_NUMBER = re.compile(r"^(-?\d+)[.,]0{1,2}$")


def value_key(text: str) -> str:
    """Return what a mapping's value is matched by: its lower case, and 2 for the 2.0 that some programs write."""
    return _WHOLE_NUMBER.sub(r"\1", text.lower())


@dataclass(frozen=True)
class Layer:
    """The features of one layer: their shapes, and their attributes as columns of text."""

    name: str
    place: str
    """How a message names it."""
    shapes: Any
    attributes: Mapping[str, list[str]]
    """Each column's texts. A column with a coded domain or subtypes holds the names of its codes."""
    crs: str | None
    numbers: list[int]
    """Each feature's number in its file."""
    unit: str = "feature"
    has_semicolons: bool = False
    codes: Mapping[str, list[str]] = field(default_factory=dict)
    """The stored codes of the columns that were decoded."""

    @cached_property
    def dimension(self) -> int:
        """POINTS, LINES or POLYGONS, as most of its features are; -1 for a table without geometry."""
        known = shapely.get_dimensions(self.shapes[~shapely.is_missing(self.shapes)])
        return int(np.bincount(known[known >= 0]).argmax()) if (known >= 0).any() else -1

    def known_crs(self) -> str:
        """Return its CRS. Raises InputError, with the ways to give one, if it has none."""
        if self.crs is None:
            hint = "is its .prj missing? Or " if self.place.lower().endswith(".shp") else ""
            raise InputError(f"{self.place} has no CRS, so its distances are unknown; {hint}{HOW_TO_GIVE_A_CRS}")
        return self.crs

    def in_crs(self, crs: str | None) -> "Layer":
        """Return the layer in another CRS. A layer without a CRS is taken to be in that one."""
        if crs is None or self.crs is None:
            return replace(self, crs=crs or self.crs)
        try:
            shapes = reprojected_shapes(self.shapes, self.crs, crs)
        except InputError as error:
            raise InputError(f"{self.place}: {error}") from None
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise InputError(f"{self.place} has no place in {crs_label(crs)}; are its latitude and longitude swapped?")
        return replace(self, shapes=shapes, crs=crs)

    def stored(self, column: str) -> list[str]:
        """Return a column as the file stores it: its codes if it was decoded, and else its texts."""
        return self.codes.get(column) or self.attributes[column]

    def holds(self, column: str, values: Iterable[object]) -> list[bool]:
        """Return for each feature whether its text or its code is one of the values, in any letter case."""
        wanted = {value_key(str(value)) for value in values}
        pairs = zip(self.attributes[column], self.stored(column), strict=True)
        return [value_key(text) in wanted or value_key(code) in wanted for text, code in pairs]

    def column(self, name: str) -> str:
        """Return a column by the name that the user gave, in any letter case."""
        found = [heading for heading in self.attributes if heading == name]
        found += [heading for heading in self.attributes if heading.lower() == name.lower()]
        if not found:
            raise InputError(f"{self.place} has no column {name!r}; it has {some(self.attributes, 30) or 'none'}")
        return found[0]

    def matched(self, headings: Headings, chosen: Mapping[str, str] | None = None) -> dict[str, str]:
        """Return each field's column: the chosen one, or else the one whose heading comes first in `headings`."""
        chosen = chosen or {}
        columns = {name: self.column(column) for name, column in chosen.items() if column}
        free = [column for column in self.attributes if column not in columns.values()]
        for name, found in match_headings(free, headings).items():
            if name not in chosen:
                order = {heading: at for at, heading in enumerate(headings[name])}
                ranks = {at: order.get(plain(free[at]), order.get(split_heading(free[at])[0], 0)) for at in found}
                columns[name] = free[min(found, key=ranks.__getitem__)]
        return columns

    def table(self, columns: Mapping[str, str], units: Mapping[str, str] | None = None) -> Table:
        """Return the features as rows, given each field's column and any units that replace those of the headings."""
        spellings = {name: self._spelling(column, (units or {}).get(name)) for name, column in columns.items()}
        known = {name: self.attributes[column] for name, column in columns.items()}
        others = {column: values for column, values in self.attributes.items() if column not in columns.values()}
        rows = [
            Row(
                f"{self.place} {self.unit} {number}",
                {name: values[at] for name, values in known.items()},
                self.has_semicolons,
                spellings,
                {column: values[at] for column, values in others.items() if values[at]},
            )
            for at, number in enumerate(self.numbers)
        ]
        return Table(frozenset(columns), rows)

    def _spelling(self, column: str, unit: str | None) -> Spelling:
        texts = self.attributes[column]
        codes = dict(zip(texts, self.codes[column], strict=True)) if column in self.codes else {}
        return Spelling(unit or split_heading(column)[1], texts, codes)


def read_layers(path: Path, report: Report, *, crs: str | None = None, encoding: str | None = None) -> list[Layer]:
    """Return every layer that has features, and report the empty ones.

    A table without geometry is a layer of dimension -1. `crs` stands in where the file states none, or a wrong default.
    """
    stored = stored_layers(path, report, encoding)
    layers = [_layer(layer, crs) for layer in stored if len(layer.frame)]
    if not layers:
        raise InputError(f"{path.name} has no features")
    if empty := [layer.name for layer in stored if not len(layer.frame)]:
        report.add(Topic.IGNORED, f"{path.name}: these layers are empty: {some(empty, 30)}")
    return layers


def _layer(stored: StoredLayer, given_crs: str | None) -> Layer:
    frame = stored.frame
    has_shapes = hasattr(type(frame), "crs")
    shapes = np.array(frame.geometry.to_numpy(), dtype=object) if has_shapes else np.full(len(frame), None)
    shapes[shapely.is_empty(shapes)] = None
    points, feature = shapely.get_coordinates(shapes, return_index=True)
    unusable = feature[~(np.abs(points) < _FARTHEST).all(axis=1)]
    if len(unusable):
        raise InputError(f"{stored.place} feature {unusable[0] + 1}: a coordinate is not a usable number")
    crs = _chosen_crs(stored, given_crs, points)
    check_degrees(points, crs, stored.place)
    columns = [column for column in frame.columns if not has_shapes or column != frame.geometry.name]
    texts = {str(column): _texts(frame[column]) for column in columns}
    names = stored.domains.decoded(texts)
    codes = {column: texts[column] for column in names}
    return Layer(stored.name, stored.place, shapes, texts | names, crs, list(range(1, len(frame) + 1)), codes=codes)


def _chosen_crs(stored: StoredLayer, given: str | None, points: FloatArray) -> str | None:
    """Return the CRS that the file states, or the given one if the file's is missing, local or a mere default."""
    if not given:
        return stored.crs
    if stored.crs is None or (is_local(stored.crs) and not is_local(given)):
        return crs_name(given)
    if stored.crs == LON_LAT and not could_be_degrees(points):
        return crs_name(given)
    # GeoJSON that names no CRS counts as degrees, and a small local drawing fits their range too.
    if stored.has_default_crs and is_local(given):
        is_tiny_network = len(points) > len(stored.frame) and np.ptp(points, axis=0).max() < 1
        return stored.crs if is_tiny_network else crs_name(given)
    return stored.crs


def _text(value: Any) -> str:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip())
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, pd.Timestamp):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return unicodedata.normalize("NFC", str(value).strip())


def _texts(values: "pd.Series[Any]") -> list[str]:
    return ["" if gap else _text(value) for value, gap in zip(values.tolist(), values.isna().tolist(), strict=True)]


def read_point_table(file: AnyFile, report: Report, *, crs: str | None = None, encoding: str | None = None) -> Layer:
    """Return a table with x and y in `crs`, or with longitude and latitude, as a layer."""
    needs = "x and y, or longitude and latitude"
    table = read_table(
        file, POINT_HEADINGS, report, complete=has_points, needs=needs, encoding=encoding, keeps_others=True
    )
    points = np.array([point_of(row) or (np.nan, np.nan) for row in table.rows])
    is_placed = ~np.isnan(points[:, 0])
    crs = (crs and crs_name(crs)) if "x" in table.fields else LON_LAT
    check_degrees(points[is_placed], crs, file.name)
    if not is_placed.all():
        report.add(Topic.DROPPED, f"{file.name}: {(~is_placed).sum()} rows have no coordinates")
    names = dict.fromkeys(name for row in table.rows for name in row.others)
    return Layer(
        file.stem,
        file.name,
        np.where(is_placed, shapely.points(np.nan_to_num(points)), None),
        {name: [row.others.get(name, "") for row in table.rows] for name in names},
        crs,
        [int(row.place.rpartition(" ")[2]) for row in table.rows],
        "row",
        table.rows[0].has_semicolons,
    )
