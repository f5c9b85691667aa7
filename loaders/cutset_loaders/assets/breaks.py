"""A history of main breaks, from a table that names their pipes or from points on the map."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

import pandas as pd

from cutset_loaders import vocabulary
from cutset_loaders.assets.attributes import pipe_rows
from cutset_loaders.assets.break_dates import BreakDate, are_months_as_days, break_dates
from cutset_loaders.errors import InputError, counted, some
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
_OLDEST_YEAR = 1600


@dataclass(frozen=True)
class _Entry:
    """A row with its pipe: the one that it names, or else the one at its point."""

    row: Row
    pipe: str | None
    has_point: bool = False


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
    days_of = _days_by_pipe(_entries(network, rows_of, file, report), rows_of, file, report)
    dates = network.links["break_dates"].tolist()
    known = 0
    for pipe, days in days_of.items():
        before: Counter[str] = Counter(dates[rows_of[pipe][0]] or ())
        known += (days & before).total()
        for at in rows_of[pipe]:
            before = Counter(dates[at] or ())
            # Each date keeps the greater of its two counts, so a file that is given again changes nothing.
            dates[at] = sorted((days | before).elements())
    if known:
        what = "on record already, by pipe and date, and not added again"
        report.add(Topic.IGNORED, f"{file.name}: {_breaks_are(known)} {what}")
    return replace(network, links=network.links.assign(break_dates=pd.Series(dates, dtype=object)))


def _days_by_pipe(
    entries: list[_Entry], rows_of: Mapping[str, list[int]], file: InputFile, report: Report
) -> dict[str, Counter[str]]:
    """Return how often each pipe broke on each date, and report the rows that are left out."""
    dates_of_rows = [break_dates(entry.row) for entry in entries]
    has_days = not are_months_as_days([one for dates in dates_of_rows for one in dates])
    days_of: dict[str, Counter[str]] = defaultdict(Counter)
    left_out: dict[str, list[str]] = defaultdict(list)
    exact: set[tuple[str | None, date]] = set()
    for entry, dates in zip(entries, dates_of_rows, strict=True):
        place = entry.row.place.removeprefix(file.name).strip()
        if cause := _objection(entry, dates, entry.pipe in rows_of):
            left_out[cause].append(place)
            continue
        for one in dates:
            if one.is_exact and has_days:
                if (entry.pipe, one.day) in exact:
                    left_out["an earlier row has the same pipe and day"].append(place)
                    continue
                exact.add((entry.pipe, one.day))
            days_of[str(entry.pipe)][one.day.isoformat()] += 1
    for cause, places in left_out.items():
        report.add(Topic.DROPPED, f"{file.name}: {_breaks_are(len(places))} left out, as {cause} ({some(places, 3)})")
    if not days_of:
        commonest = max(left_out, key=lambda cause: len(left_out[cause]))
        raise InputError(f"{file.name}: no break fits a pipe of the network; mostly, {commonest}")

    count = sum(days.total() for days in days_of.values())
    notes = [f"{file.name} gives {counted(count, 'break')} on {counted(len(days_of), 'pipe')}"]
    if exact:
        notes.append("those of one pipe on one day count once")
    if not has_days:
        notes.append("its days are all the first of a month, so they are taken to stand for months or years")
    if count > len(exact):
        notes.append("each one that is dated by its month or year alone counts")
    report.add(Topic.ASSUMED, "; ".join(notes))
    return days_of


def _breaks_are(count: int) -> str:
    return f"{counted(count, 'break')} {'is' if count == 1 else 'are'}"


def _objection(entry: _Entry, dates: list[BreakDate], is_known: bool) -> str | None:
    """Return why a row is left out, in words that suit one row or many; or None."""
    part = entry.row.text("part")
    status = entry.row.text("status")
    if vocabulary.line_kind(part) in _NOT_MAINS:
        return f"the type is {part!r}, which is not a main"
    if any(word in status.lower() for word in _CALLED_OFF):
        return f"the status is {status!r}"
    if not dates:
        return "there is no date"
    if max(one.earliest for one in dates) > date.today():
        return "the date has not come yet"
    if min(one.earliest for one in dates).year < _OLDEST_YEAR:
        return f"the date is before {_OLDEST_YEAR}"
    if not entry.pipe and entry.has_point:
        return f"no pipe is named, and the point lies over {SNAP_M:g} m from any"
    if not entry.pipe:
        return "there is neither a pipe nor a point"
    return None if is_known else "the network has no such pipe, which may have been replaced"


def _entries(network: WaterNetwork, known: dict[str, list[int]], file: InputFile, report: Report) -> list[_Entry]:
    """Return a file's rows, each with its pipe."""
    layer = None
    if file.format == Format.TABLE:
        table = _table(file, report)
    else:
        layer = _layer(file, report)
        table = replace(layer.table(layer.matched(HEADINGS)), file=file.name)
    table = with_known_ids(table, {"link": known}, report)
    # A break that names a pipe which is gone must not be charged to the pipe that lies there now.
    names = [row.text("link") if row.text("link") in known else row.given("link") for row in table.rows]
    is_drawn = layer.dimension >= 0 if layer else has_points(table.fields)
    if is_drawn and all(names) and not any(name in known for name in names):
        # Such a column may well hold the break's own number.
        report.add(Topic.ASSUMED, f"{file.name}: none of its ids is a pipe's, so its breaks are placed by their points")
        names = [None] * len(names)
    entries = [_Entry(row, name) for row, name in zip(table.rows, names, strict=True)]
    if is_drawn and not all(names):
        return _with_nearest_pipes(network, entries, layer, file, report)
    return entries


def _table(file: InputFile, report: Report) -> Table:
    def is_complete(fields: set[str]) -> bool:
        return "date" in fields and ("link" in fields or has_points(fields))

    headings = {**HEADINGS, **POINT_HEADINGS}
    return read_table(file, headings, report, complete=is_complete, needs=_NEEDS, best_of=headings)


def _layer(file: InputFile, report: Report) -> "Layer":
    layers = file.layers(report)
    named = [layer for layer in layers if _is_named_as_breaks(layer.name)]
    if len(named or layers) > 1:
        names = some(layer.name for layer in layers)
        raise InputError(f"{file.name} has the layers {names}; give exactly one of them a name such as breaks")
    (layer,) = named or layers
    if "date" not in layer.matched(HEADINGS):
        raise InputError(f"{layer.place} needs {_NEEDS}; it has {some(layer.attributes, 12)}")
    return layer


def _with_nearest_pipes(
    network: WaterNetwork, entries: list[_Entry], layer: "Layer | None", file: InputFile, report: Report
) -> list[_Entry]:
    """Return the entries, with the pipe at its point for each that names none. Without a layer, rows hold points."""
    # GDAL takes a second to import, which a load without points is spared.
    from cutset_loaders.assets.break_points import pipes_at, point_layer

    unnamed = [at for at, entry in enumerate(entries) if not entry.pipe]
    if layer:
        points = replace(layer, shapes=layer.shapes[unnamed])
    else:
        points = point_layer(file.name, [entries[at].row for at in unnamed])
    try:
        pipes = pipes_at(network, points, SNAP_M, report)
    except InputError as error:
        if len(unnamed) == len(entries):
            raise
        # The rows that name their pipes are still of use.
        report.add(Topic.ATTENTION, f"{error}. So {_breaks_are(len(unnamed))} left out, for lack of a pipe's id")
        return [entry for entry in entries if entry.pipe]
    placed = list(entries)
    for at, pipe, shape in zip(unnamed, pipes, points.shapes, strict=True):
        placed[at] = _Entry(entries[at].row, pipe, has_point=shape is not None)
    return placed
