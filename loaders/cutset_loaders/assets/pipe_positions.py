"""Finds the link at a distance along a pipe that a user names."""

import math
from dataclasses import replace

from cutset_loaders.assets.attributes import pipe_rows
from cutset_loaders.errors import InputError
from cutset_loaders.inp.units import US_FLOWS_LPS
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables import units
from cutset_loaders.tables.reader import Row, Table

SAME_PLACE_M = 0.05
"""Things this near to each other along a pipe are in one place."""
_LEAST_MENDED_SHARE = 0.2


class Misfit(Exception):
    """A row or an edit names a place that the network does not have."""


class PipePositions:
    """A pipe's id means one link, or all the pieces of a GIS pipe."""

    def __init__(self, network: WaterNetwork) -> None:
        self.is_in_feet = network.model.flow_units in US_FLOWS_LPS
        """Whether the model's own file gives its lengths in feet."""
        self._links = network.links
        self._rows = pipe_rows(network)
        self._ids = network.links["id"].tolist()
        self._lengths_m = network.links["length_m"].fillna(0).tolist()

    def at(self, pipe: str, along_m: float | None) -> tuple[str, float | None]:
        """Return the link there and the distance along it. Without a distance, the pipe's longest piece and None."""
        pieces = self._pieces(pipe)
        if along_m is None:
            return self._ids[max(pieces, key=self._lengths_m.__getitem__)], None
        length_m = self._length_m(pieces)
        if not -SAME_PLACE_M <= along_m <= length_m + SAME_PLACE_M:
            raise Misfit(f"pipe {pipe!r} is {length_m:,.1f} m long, so that distance is not on it")
        left_m = max(along_m, 0.0)
        for piece in pieces[:-1]:
            if left_m <= self._lengths_m[piece]:
                return self._ids[piece], left_m
            left_m -= self._lengths_m[piece]
        return self._ids[pieces[-1]], min(left_m, self._lengths_m[pieces[-1]])

    def of_row(self, row: Row) -> tuple[str, float | None]:
        """Return the same for a row, whose `along` is from the pipe's start and whose `distance` is from its `node`."""
        pipe = row.text("link")
        along_m = row.measure("along", units.METRES)
        distance_m = row.measure("distance", units.METRES)
        if along_m is not None or distance_m is None:
            return self.at(pipe, along_m)
        pieces = self._pieces(pipe)
        start = self._links["from_node"].iat[pieces[0]]
        end = self._links["to_node"].iat[pieces[-1]]
        node = row.text("node") or start
        if node not in (start, end):
            raise Misfit(f"pipe {pipe!r} does not touch node {node!r} (its ends are {start}, {end})")
        return self.at(pipe, distance_m if node == start else self._length_m(pieces) - distance_m)

    def _pieces(self, pipe: str) -> list[int]:
        if pipe not in self._rows:
            raise Misfit(f"the model has no pipe {pipe!r}")
        return self._rows[pipe]

    def _length_m(self, pieces: list[int]) -> float:
        return math.fsum(self._lengths_m[piece] for piece in pieces)


def in_feet_if_evident(table: Table, positions: PipePositions, report: Report) -> Table:
    """Return the table with its bare distances in feet, if the model is in feet and only that unit fits its pipes."""
    fields: list[str] = [field for field in ("distance", "along") if field in table.fields]
    if not positions.is_in_feet or not fields:
        return table
    in_feet = []
    for row in table.rows:
        bare = {field: row.spellings[field] for field in fields if field in row.cells and not row.unit(field)}
        spellings = {field: replace(spelling, unit="ft") for field, spelling in bare.items()}
        in_feet.append(replace(row, spellings={**row.spellings, **spellings}))
    # One slip of the pen does not make a whole column feet.
    mended = _count_misfits(table.rows, positions) - _count_misfits(in_feet, positions)
    if mended < _LEAST_MENDED_SHARE * len(table.rows):
        return table
    cause = "as the model's lengths are, and in metres some would lie beyond their pipes"
    report.add(Topic.ATTENTION, f"{table.file}: its distances are read in feet, {cause}; a heading can name the unit")
    return replace(table, rows=in_feet)


def _count_misfits(rows: list[Row], positions: PipePositions) -> int:
    count = 0
    for row in rows:
        try:
            positions.of_row(row)
        except (Misfit, InputError):
            count += 1
    return count


def report_distance_unit(table: Table, positions: PipePositions, report: Report) -> None:
    """Say that distances without a unit are metres. Beside a model in feet, that may well be wrong."""
    for field in ("distance", "along"):
        for row in table.rows:
            if row.given(field) and not row.unit(field) and not row.cell_unit(field):
                topic = Topic.ATTENTION if positions.is_in_feet else Topic.ASSUMED
                advice = f"head it '{row.heading(field)} (ft)' if it is in feet"
                report.add(topic, f"{table.file}: {row.heading(field)!r} is read in metres; {advice}")
                break
