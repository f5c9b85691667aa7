"""A history of main breaks, from a table that names their pipes or from points on the map."""

from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cutset_loaders import vocabulary
from cutset_loaders.assets.attributes import pipe_rows
from cutset_loaders.errors import InputError, some
from cutset_loaders.files.formats import Format
from cutset_loaders.files.input_file import InputFile
from cutset_loaders.gis.formats import POINT_HEADINGS, has_points
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.ids import with_known_ids
from cutset_loaders.tables.reader import Headings, Row, Table, match_headings, read_table
from cutset_loaders.vocabulary import Kind
from cutset_loaders.vocabulary.matching import first_meaning

if TYPE_CHECKING:
    from cutset_loaders.gis.layers import Layer

SNAP_M = 30.0
"""A break is often mapped at its address and not on its main, so a point may be this far from the pipe."""
HEADINGS: Headings = {
    "link": (*vocabulary.layer_headings("link"), "assetid", "facilityid"),
    "date": vocabulary.layer_headings("break_date"),
    "part": vocabulary.layer_headings("broken_part"),
    "status": ("status",),
}
_NEEDS = "a date column, and a pipe column or coordinates"
_NOT_MAINS = (Kind.SERVICE_LINE, Kind.HYDRANT_LINE)
_CALLED_OFF = ("cancel", "duplicate", "void", "false alarm")


def holds_breaks(file: InputFile) -> bool:
    """Return whether a file lists breaks and nothing else, by its name and its date column."""
    if file.format == Format.TABLE:
        return _is_named_as_breaks(file.stem) and any(
            "date" in match_headings(row, HEADINGS) for row in file.first_rows
        )
    if file.format == Format.LAYERS and _is_named_as_breaks(file.stem):
        return all("date" in layer.matched(HEADINGS) for layer in file.layers())
    return False


def _is_named_as_breaks(name: str) -> bool:
    return first_meaning("names", "history", name) == "breaks"


def with_breaks(network: WaterNetwork, file: InputFile, report: Report) -> WaterNetwork:
    """Return the network with the dates of these breaks on its pipes, beside any that they have."""
    rows_of = pipe_rows(network)
    table, nearest = _read(network, file, report)
    if "link" in table.fields:
        table = with_known_ids(table, {"link": rows_of}, report)
    days_of: dict[str, set[str]] = defaultdict(set)
    left_out: dict[str, list[str]] = defaultdict(list)
    for row, near in zip(table.rows, nearest, strict=True):
        # A break that names a pipe which is gone must not be charged to the pipe that lies there now.
        pipe = row.text("link") or near
        days = _days(row)
        if cause := _objection(row, days, pipe, pipe in rows_of):
            left_out[cause].append(row.place.removeprefix(file.name).strip())
        else:
            days_of[str(pipe)].update(day.isoformat() for day in days)
    for cause, places in left_out.items():
        report.add(Topic.DROPPED, f"{file.name}: {len(places):,} breaks are left out, as {cause} ({some(places, 3)})")
    if not days_of:
        commonest, _ = Counter({cause: len(places) for cause, places in left_out.items()}).most_common(1)[0]
        raise InputError(f"{file.name}: no break fits a pipe of the network; mostly, {commonest}")

    dates = network.links["break_dates"].tolist()
    for pipe, days_of_pipe in days_of.items():
        for at in rows_of[pipe]:
            dates[at] = sorted(days_of_pipe.union(dates[at] or ()))
    count = sum(map(len, days_of.values()))
    told = f"{file.name} gives {count:,} breaks on {len(days_of):,} pipes; those of one pipe on one day count once"
    report.add(Topic.ASSUMED, told)
    return replace(network, links=network.links.assign(break_dates=pd.Series(dates, dtype=object)))


def _days(row: Row) -> list[date]:
    """Return the dates in a row. Where only the year is given, the break is put in its middle."""
    text = row.text("date")
    if len(text) == len("2000") and text.isdecimal():
        return [date(row.year("date") or 1, 7, 1)]
    return row.days("date")


def _objection(row: Row, days: list[date], pipe: str | None, is_known: bool) -> str | None:
    part = row.text("part")
    if vocabulary.line_kind(part) in _NOT_MAINS:
        return f"they are of the type {part!r}, and not of a main"
    if any(word in row.text("status").lower() for word in _CALLED_OFF):
        return f"their status is {row.text('status')!r}"
    if not days:
        return "they have no date"
    if max(days) > date.today():
        return "their date has not come yet"
    if not pipe:
        return f"they name no pipe, and lie over {SNAP_M:g} m from any"
    return None if is_known else "the network has no such pipe, which may have been replaced"


def _read(network: WaterNetwork, file: InputFile, report: Report) -> tuple[Table, list[str | None]]:
    """Return a file's rows, and for each the pipe that its point lies on, if it has one."""
    has_coordinates = file.format == Format.TABLE and any(
        has_points(set(match_headings(row, POINT_HEADINGS))) for row in file.first_rows
    )
    if file.format == Format.TABLE and not has_coordinates:
        table = read_table(
            file, HEADINGS, report, complete=lambda fields: {"link", "date"} <= fields, needs=_NEEDS, best_of=HEADINGS
        )
        return table, [None] * len(table.rows)
    layers = file.layers(report)
    named = [layer for layer in layers if _is_named_as_breaks(layer.name)]
    if len(named or layers) > 1:
        names = some(layer.name for layer in layers)
        raise InputError(f"{file.name} has the layers {names}; give exactly one of them a name such as breaks")
    (layer,) = named or layers
    columns = layer.matched(HEADINGS)
    if "date" not in columns:
        raise InputError(f"{layer.place} needs {_NEEDS}; it has {some(layer.attributes, 12)}")
    table = layer.table(columns)
    if "link" in columns and all(row.text("link") for row in table.rows):
        known = pipe_rows(network)
        if any(row.text("link") in known for row in table.rows):
            return table, [None] * len(table.rows)
        # In a layer, such a column may well hold the break's own number.
        table = layer.table({field: column for field, column in columns.items() if field != "link"})
    return table, _nearest_pipes(network, layer)


def _nearest_pipes(network: WaterNetwork, layer: "Layer") -> list[str | None]:
    # GDAL takes a second to import, which a load without GIS files is spared.
    from cutset_loaders.mains.drawn import nearest_pipes

    points, _ = network.vertices()
    if np.isnan(points).all():
        raise InputError(f"{layer.place}: the network has no coordinates, so each break must name its pipe")
    return nearest_pipes(network, layer, SNAP_M)
