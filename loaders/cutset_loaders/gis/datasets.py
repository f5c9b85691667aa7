"""Opens a GIS file with GDAL, and gives its layers as they are stored."""

import json
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import pandas as pd
import pyogrio
import shapely

from cutset_loaders.errors import InputError
from cutset_loaders.files.text import choose_encoding, read_bytes, read_text
from cutset_loaders.gis.crs import crs_name
from cutset_loaders.gis.domains import Domains, esri_json_domains, geodatabase_domains, geopackage_domains
from cutset_loaders.report import Report, Topic

# GDAL picks its reader by the first bytes, and some readers follow links. This padding leaves it one choice.
_PADDING = " " * 2**15
_ESRI_SHAPES = {"x": "Point", "points": "Multipoint", "paths": "Polyline", "rings": "Polygon"}
_DBF_CODE_PAGE_AT = 29
_DBF_UNSTATED = (b"\x00", b"\x57")
"""No code page, and "that of the computer", which most programs write whatever the text is."""


@dataclass(frozen=True)
class StoredLayer:
    """One layer of a file, as a data frame."""

    name: str
    place: str
    """How a message names it."""
    frame: Any
    crs: str | None
    domains: Domains = field(default_factory=Domains)
    has_default_crs: bool = False
    """Whether its CRS is only what the format assumes."""


def stored_layers(path: Path, report: Report, encoding: str | None) -> list[StoredLayer]:
    """Return all the layers and tables of a file, empty ones included."""
    if not path.exists():
        raise InputError(f"{path}: cannot be read (No such file or directory)")
    suffix = path.suffix.lower()
    if suffix in (".geojson", ".json"):
        return [_json_layer(path, report, encoding)]
    if suffix == ".shp":
        return [_shapefile(path, report, encoding)]
    with _explained(path):
        names = [name for name, _ in pyogrio.list_layers(path)]
        frames = [pyogrio.read_dataframe(path, layer=at, force_2d=True) for at in range(len(names))]
    domains = _domains(path, report)
    return [
        StoredLayer(name, f"{path.name} layer {name}", frame, _stated_crs(frame), domains.get(name.lower(), Domains()))
        for name, frame in zip(names, frames, strict=True)
    ]


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn GDAL's failures into errors that name the file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UnicodeDecodeError:
        raise InputError(f"{path.name}: its text is not in the stated code page; set --encoding") from None
    except (RuntimeError, ValueError, OSError, shapely.errors.ShapelyError) as error:
        cause = str(error).replace(str(path.parent), "").partition("; It might help")[0]
        raise InputError(f"{path.name} cannot be read as a GIS file: {cause}") from None


def _stated_crs(frame: Any) -> str | None:
    crs = frame.crs if hasattr(type(frame), "crs") else None
    # A GeoPackage has two entries that stand for no CRS, and GDAL passes them on under these names.
    if not crs or crs.name.lower().replace("_", " ").removeprefix("gcs ").startswith("undefined"):
        return None
    return crs_name(crs)


def _domains(path: Path, report: Report) -> dict[str, Domains]:
    try:
        if path.suffix.lower() == ".gpkg":
            return geopackage_domains(path)
        if path.is_dir() and any(path.glob("*.gdbtable")):
            with warnings.catch_warnings(action="ignore"):
                return geodatabase_domains(path)
    except (sqlite3.Error, ParseError, RuntimeError, KeyError) as error:
        report.add(Topic.ATTENTION, f"{path.name}: its coded domains cannot be read, so codes stay codes ({error})")
    return {}


def _beside(path: Path, suffix: str) -> Path | None:
    return next((found for found in map(path.with_suffix, (suffix, suffix.upper())) if found.exists()), None)


def _shapefile(path: Path, report: Report, encoding: str | None) -> StoredLayer:
    dbf = _beside(path, ".dbf")
    if dbf is None:
        raise InputError(f"{path.name}: its .dbf file is missing; a shapefile is several files, which belong together")
    if _beside(path, ".cpg") is None:
        encoding = _dbf_encoding(dbf, report, encoding)
    with _explained(path):
        try:
            frame = pyogrio.read_dataframe(path, force_2d=True, encoding=encoding)
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}; try cp1252, gbk or big5") from None
    return StoredLayer(path.stem, path.name, frame, _stated_crs(frame))


def _dbf_encoding(dbf: Path, report: Report, encoding: str | None) -> str | None:
    """Return the code page that a dBASE table's text shows, or None to go by the one that its header states."""
    raw = read_bytes(dbf)
    header_size = int.from_bytes(raw[8:10], "little")
    headings = [raw[at : at + 11].partition(b"\0")[0] for at in range(32, header_size - 31, 32)]
    text = b" ".join([*headings, *raw[header_size:].replace(b"\0", b" ").split()])
    if text.isascii():
        return encoding
    # A field's width may cut its last character in two, which does not make the text another code page.
    read = text.decode("utf-8", "replace")
    faults = read.count("\ufffd")
    if len(read) - len(read.encode("ascii", "ignore")) > 10 * faults:
        report.add(Topic.ASSUMED, f"{dbf.name} has no .cpg file beside it, and its text shows that it is UTF-8")
        return "utf-8"
    if encoding or raw[_DBF_CODE_PAGE_AT : _DBF_CODE_PAGE_AT + 1] not in _DBF_UNSTATED:
        return encoding
    return choose_encoding(text, dbf.name, report)


def _json_layer(path: Path, report: Report, encoding: str | None) -> StoredLayer:
    """Return the layer of a GeoJSON or Esri JSON file. GDAL would fetch a linked CRS, so one is refused."""

    def outline(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        """Keep only what is checked, so that a large file is not held as objects."""
        kinds = []
        has_crs = False
        has_features = False
        for key, value in pairs:
            key = key.lower()
            if key.startswith("crs") and isinstance(value, dict):
                has_crs = True
                if value["is_link"]:
                    raise InputError(f"{path.name} gives its CRS as a link, which is not followed; name it instead")
            elif key.startswith("type") and isinstance(value, str):
                kinds.append(value)
            elif key == "features":
                has_features = isinstance(value, list)
        is_link = any(kind.lower().startswith(("link", "url")) for kind in kinds)
        return {"is_link": is_link, "kinds": kinds, "has_crs": has_crs, "has_features": has_features}

    text = read_text(path, report, encoding).lstrip()
    try:
        top = json.loads(text, object_pairs_hook=outline, strict=False)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not JSON: {error}") from None
    if isinstance(top, dict) and top["kinds"] in (["FeatureCollection"], ["Feature"]):
        # As UTF-8, which is all that GDAL reads.
        source = f'{{"type": "{top["kinds"][0]}",{_PADDING}{text[1:]}'.encode()
        with _explained(path):
            frame = pyogrio.read_dataframe(source, force_2d=True)
        return StoredLayer(path.stem, path.name, frame, _stated_crs(frame), has_default_crs=not top["has_crs"])
    if isinstance(top, dict) and top["has_features"] and '"attributes"' in text:
        try:
            return _esri_layer(path, json.loads(text, strict=False), report)
        except (KeyError, TypeError, AttributeError):
            raise InputError(f"{path.name} is neither GeoJSON nor a feature set in Esri JSON") from None
    raise InputError(f"{path.name} is not GeoJSON: its type must be FeatureCollection")


def _esri_layer(path: Path, document: dict[str, Any], report: Report) -> StoredLayer:
    """Return an Esri feature set. GDAL gets only its shapes, so it has no link to follow."""
    features = []
    kind = "Point"
    for feature in document["features"]:
        geometry = feature.get("geometry") or {}
        kind = next((name for key, name in _ESRI_SHAPES.items() if key in geometry), kind)
        shape = {key: geometry[key] for key in (*_ESRI_SHAPES, "y") if key in geometry}
        features.append({"attributes": {}, "geometry": shape or None})
    source = f'{{"geometryType": "esriGeometry{kind}",{_PADDING}"fields": [], "features": {json.dumps(features)}}}'
    with _explained(path):
        frame = pyogrio.read_dataframe(source.encode(), force_2d=True)
        attributes = pd.DataFrame([dict(feature["attributes"]) for feature in document["features"]], dtype=object)
        frame = frame.join(attributes, rsuffix="_1")
    if document.get("exceededTransferLimit"):
        advice = "download the rest, or export the whole layer"
        report.add(Topic.ATTENTION, f"{path.name} holds only the first {len(frame):,} features of its layer; {advice}")
    return StoredLayer(path.stem, path.name, frame, _esri_crs(document), esri_json_domains(document))


def _esri_crs(document: dict[str, Any]) -> str | None:
    first_shape: Any = next((feature["geometry"] for feature in document["features"] if feature.get("geometry")), {})
    reference = document.get("spatialReference") or first_shape.get("spatialReference") or {}
    code = reference.get("latestWkid") or reference.get("wkid")
    if code:
        # Codes from 32,768 up are Esri's own.
        return crs_name(f"{'EPSG' if code < 2**15 else 'ESRI'}:{code}")
    return crs_name(reference["wkt"]) if reference.get("wkt") else None
