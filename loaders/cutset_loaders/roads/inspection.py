"""How each file, column and value of a road network would be read."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cutset_loaders.errors import InputError
from cutset_loaders.files.archives import Files
from cutset_loaders.gis.crs import crs_name
from cutset_loaders.gis.layers import LINES, POINTS, POLYGONS, Layer
from cutset_loaders.inspection import ColumnReading, LayerReading, ValueReading
from cutset_loaders.load_options import LoadOptions
from cutset_loaders.report import Report
from cutset_loaders.roads import headings
from cutset_loaders.roads.driving import DrivingRule
from cutset_loaders.roads.link_rows import LinkRows
from cutset_loaders.roads.reader import RoadOptions, network_of
from cutset_loaders.roads.sorting import FORMS, RoadFiles, TableFile
from cutset_loaders.tables.reader import Table, match_headings
from cutset_loaders.tables.units import split_heading

_GEOMETRIES = {POINTS: "points", LINES: "lines", POLYGONS: "polygons"}
_ROLE_NAMES = {"links": "roads", "net": "roads", "node": "nodes", "od": "trips", "flow": "counts"}
_IGNORED = "ignored"
_MOST_VALUES = 50


def inspect_roads(files: Sequence[Path], options: LoadOptions) -> list[LayerReading]:
    """Return a reading of each file and layer, as far as a load of them gets."""
    crs = options.crs and crs_name(options.crs)
    found = RoadFiles(Files(files), Report(), crs, options.encoding)
    layers = [entry.layer for entry in (*found.lines, *found.other_layers)]
    # Only a load shows which of several files is chosen.
    with suppress(InputError):
        network_of(found, RoadOptions(crs, options.encoding, road_classes=options.class_names), Report())
    whole_files = {path.name: "links" for path in (*found.osm, *found.graphml)}
    whole_files |= {file.name: role for role, same in found.tntp.items() for file in same}
    readings = [_reading(found, Path(name).stem, name, role, "by its format") for name, role in whole_files.items()]
    readings += [_of_table(found, table, options) for tables in found.tables.values() for table in tables]
    readings += [_of_layer(found, layer, options) for layer in layers]
    told = {reading.place for reading in readings}
    unread = [
        LayerReading(Path(at).stem, at, _IGNORED, f"as {why}") for at, why in found.ignored.items() if at not in told
    ]
    return readings + unread


def _reading(found: RoadFiles, name: str, place: str, role: str, reason: str) -> LayerReading:
    if place in found.ignored:
        return LayerReading(name, place, _IGNORED, f"as {found.ignored[place]}")
    return LayerReading(name, place, _ROLE_NAMES.get(role, role), reason)


def _of_table(found: RoadFiles, file: TableFile, options: LoadOptions) -> LayerReading:
    reading = _reading(found, file.path.stem, file.path.name, file.role, "by its headings")
    if reading.role == _IGNORED:
        return reading
    matched = match_headings(file.header, headings.preferred(FORMS[file.role].headings, file.header))
    uses = {file.header[at]: field for field, columns in matched.items() for at in columns}
    values = {}
    if file.role == "links":
        with suppress(InputError):
            values = _values(found.read(file, Report()), options)
    return replace(reading, columns=_columns([name for name in file.header if name], uses, values))


def _of_layer(found: RoadFiles, layer: Layer, options: LoadOptions) -> LayerReading:
    role = found.layer_roles.get(layer.place)
    reason = "by its name, columns and shapes" if role else "as the load stops before it is used"
    reading = _reading(found, layer.name, layer.place, role or _IGNORED, reason)
    reading = replace(reading, geometry=_GEOMETRIES.get(layer.dimension), features=len(layer.numbers))
    if role is None or reading.role == _IGNORED:
        return reading
    matched = layer.matched(
        {end: headings.LINKS[end] for end in ("from", "to")} if role == "geometry" else FORMS[role].headings
    )
    values = _values(layer.table(matched), options) if role == "links" else {}
    uses = {name: field for field, name in matched.items()}
    return replace(reading, columns=_columns(list(layer.attributes), uses, values))


def _values(links: Table, options: LoadOptions) -> dict[str, list[ValueReading]]:
    """Return the values of each field that decides where cars may drive, the most frequent first."""
    reader = LinkRows("", links, DrivingRule(options.class_names), Report())
    found = {}
    for field, meanings in reader.meanings().items():
        counts = Counter(text for row in reader.rows if (text := row.given(field)))
        found[field] = [ValueReading(text, count, meanings[text]) for text, count in counts.most_common(_MOST_VALUES)]
    return found


def _columns(
    names: list[str], uses: Mapping[str, str], values: Mapping[str, list[ValueReading]]
) -> list[ColumnReading]:
    columns = []
    for name in names:
        if use := uses.get(name):
            columns.append(ColumnReading(name, use, split_heading(name)[1] or None, values.get(use, [])))
        else:
            columns.append(ColumnReading(name, None))
    return columns
