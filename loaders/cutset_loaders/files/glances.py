"""A quick look at a file's layers: enough to tell what they hold, without reading a large file to its end."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import pyogrio
import shapely

from cutset_loaders.gis.layers import LINES, POINTS, POLYGONS, Layer, read_layers
from cutset_loaders.report import Report

_FEATURES = 200
_JSON_BYTES = 2**17
_JSON_SHAPES = {"Point": POINTS, "LineString": LINES, "Polygon": POLYGONS}
_JSON_SHAPE = re.compile(r'"type"\s*:\s*"(?:Multi)?(Point|LineString|Polygon)"')
_JSON_PROPERTIES = re.compile(r'"properties"\s*:\s*\{([^{}]*)\}')
_JSON_VALUE = re.compile(r'"([^"\\]*)"\s*:\s*(?:"((?:[^"\\]|\\.)*)"|[^,\s]+)')


@dataclass(frozen=True)
class Glance:
    """What the first features of a layer show."""

    name: str
    place: str
    """How a message names it."""
    dimension: int
    values: Mapping[str, Collection[str]]
    """Some of the texts under each heading."""

    @classmethod
    def at(cls, layer: Layer) -> "Glance":
        """Return the glance at a layer that has been read."""
        values = {name: set(texts[:_FEATURES]) for name, texts in layer.attributes.items()}
        return cls(layer.name, layer.place, layer.dimension, values)


def glances(path: Path, crs: str | None, encoding: str | None) -> list[Glance]:
    """Return a glance at each layer of a GIS file. Raises InputError if the file cannot be read."""
    is_json = path.suffix.lower() in (".geojson", ".json")
    try:
        found = _at_json(path) if is_json else _at_dataset(path)
    except (RuntimeError, ValueError, OSError, shapely.errors.ShapelyError):
        found = []
    # The full reader knows more formats, and says best what is wrong with a file.
    return found or [Glance.at(layer) for layer in read_layers(path, Report(), crs=crs, encoding=encoding)]


def _at_json(path: Path) -> list[Glance]:
    """Return a glance at the start of a large GeoJSON file, which GDAL would parse whole."""
    with path.open("rb") as file:
        start = file.read(_JSON_BYTES)
    text = start.decode(errors="replace")
    shapes = Counter(_JSON_SHAPE.findall(text))
    if len(start) < _JSON_BYTES or not shapes or '"Feature"' not in text:
        return []
    values = defaultdict(set)
    for properties in _JSON_PROPERTIES.findall(text.partition('"features"')[2])[:_FEATURES]:
        for name, value in _JSON_VALUE.findall(properties):
            values[name].add(value)
    ((shape, _),) = shapes.most_common(1)
    return [Glance(path.stem, path.name, _JSON_SHAPES[shape], dict(values))]


def _at_dataset(path: Path) -> list[Glance]:
    is_shapefile = path.suffix.lower() == ".shp"
    found = []
    with warnings.catch_warnings(action="ignore"):
        for at, (name, _) in enumerate(pyogrio.list_layers(path)):
            meta, _, shapes, columns = pyogrio.raw.read(path, layer=at, max_features=_FEATURES, force_2d=True)
            if is_shapefile and not "".join(meta["fields"]).isascii():
                # Only the full reader works out the code page.
                return []
            if shapes is not None and not len(shapes):
                continue
            dimension = -1 if shapes is None else int(shapely.get_dimensions(shapely.from_wkb(shapes)).max())
            values = {
                str(field): {value for value in column.tolist() if isinstance(value, str)}
                for field, column in zip(meta["fields"], columns, strict=True)
            }
            found.append(Glance(name, path.name if is_shapefile else f"{path.name} layer {name}", dimension, values))
    return found
