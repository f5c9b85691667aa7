"""The features of a utility's layers that are part of the working network, sorted by what they are."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from cutset_loaders.errors import InputError, counted
from cutset_loaders.gis.layers import Layer
from cutset_loaders.mains.diameters import OddDiameter, diameter_mm
from cutset_loaders.mains.readings import Reading
from cutset_loaders.mains.verdicts import Verdict, verdicts_of
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.reader import Row
from cutset_loaders.vocabulary import Kind

_GROUPS = {
    Kind.MAIN: "pipes",
    Kind.TRUNK: "pipes",
    Kind.SERVICE_LINE: "side_lines",
    Kind.HYDRANT_LINE: "side_lines",
    Kind.OTHER_LINE: "side_lines",
    Kind.PUMP: "pumps",
    Kind.SOURCE: "sources",
    Kind.TANK: "tanks",
    Kind.HYDRANT: "hydrants",
    Kind.CUSTOMER: "customers",
    Kind.JUNCTION: "junctions",
}
"""Every other kind is a valve."""
_PLACING_FIELDS = ("node", "pipe", "from_node", "service_line")


@dataclass(eq=False)
class Feature:
    """One row of a layer, with what its columns say of it."""

    id: str
    row: Row
    shape: Any
    """In the network's CRS."""
    closed: bool = False
    broken: bool = False
    kind: Kind = Kind.MAIN
    verdict: Verdict = field(default_factory=Verdict)
    diameter_mm: float | None = None

    @property
    def point(self) -> list[float]:
        """A point on it; NaN if it has no geometry."""
        if self.shape is None:
            return [np.nan, np.nan]
        return list(shapely.get_coordinates(shapely.point_on_surface(self.shape))[0].tolist())

    def note(self, report: Report, topic: Topic, what: str, point: Sequence[float] | None = None) -> None:
        """Add a finding about it, at its own place unless another is given."""
        report.add_at(topic, f"{self.row.place} ({self.id}): {what}", self.point if point is None else point, self.id)


@dataclass
class Inventory:
    """All that the layers hold."""

    pipes: list[Feature] = field(default_factory=list)
    side_lines: list[Feature] = field(default_factory=list)
    """Service lines, hydrant lines and drains."""
    dropped_lines: list[Feature] = field(default_factory=list)
    """Pipes that are left out. Their valves must not be moved onto a neighbour."""
    valves: list[Feature] = field(default_factory=list)
    """Of every kind."""
    pumps: list[Feature] = field(default_factory=list)
    junctions: list[Feature] = field(default_factory=list)
    sources: list[Feature] = field(default_factory=list)
    tanks: list[Feature] = field(default_factory=list)
    customers: list[Feature] = field(default_factory=list)
    hydrants: list[Feature] = field(default_factory=list)
    _at_junctions: list[Feature] = field(default_factory=list)

    def add_layer(self, reading: Reading, crs: str | None, report: Report, *, prefix: str = "") -> None:
        """Add a layer's features. `prefix` starts the id of each that has none."""
        layer = reading.layer.in_crs(crs)
        diameters = _Diameters(reading, report)
        letter = reading.role[0].upper()
        unknown_kinds = 0
        for at, (row, verdict) in enumerate(zip(_rows(reading), verdicts_of(reading), strict=True)):
            name = row.text("id") or row.given("account") or f"{prefix}{letter}{at + 1}"
            feature = Feature(name, row, layer.shapes[at], verdict.closed, verdict.broken, verdict.kind, verdict)
            is_placed = feature.shape is not None or any(row.text(name) for name in _PLACING_FIELDS)
            if cause := verdict.objection if is_placed else "it has no geometry":
                feature.note(report, Topic.DROPPED, cause)
                if reading.role == "pipes" and feature.shape is not None:
                    (self.side_lines if verdict.still_serves else self.dropped_lines).append(feature)
                continue
            if "diameter" in row.cells:
                feature.diameter_mm = diameters.of(feature)
            unknown_kinds += verdict.kind == Kind.UNKNOWN
            self._add(feature, reading.role)
        diameters.summarise()
        if unknown_kinds:
            what = f"no shut-off relies on {counted(unknown_kinds, 'valve')} whose type is not understood"
            report.add(Topic.ATTENTION, f"{layer.place}: {what}; `cutset inspect` writes a mapping file to correct")

    def _add(self, feature: Feature, role: str) -> None:
        if role == "junctions" and feature.kind not in (Kind.JUNCTION, Kind.SOURCE, Kind.TANK):
            self.junctions.append(replace(feature, kind=Kind.JUNCTION))
            if feature.kind != Kind.CUSTOMER:
                self._at_junctions.append(feature)
        else:
            self._group(feature).append(feature)

    def _group(self, feature: Feature) -> list[Feature]:
        group: list[Feature] = getattr(self, _GROUPS.get(feature.kind, "valves"))
        return group

    def finish(self, listed_elsewhere: set[str]) -> None:
        """Add the valves, pumps and hydrants among the junctions, unless a layer of their own has their id."""
        for feature in self._at_junctions:
            if feature.id not in listed_elsewhere:
                self._group(feature).append(feature)
        self._at_junctions.clear()


def _rows(reading: Reading) -> list[Row]:
    """Only customers and hydrants keep their other columns, and leaving them out saves much time."""
    layer: Layer = reading.layer
    if reading.role not in ("customers", "hydrants", "assets"):
        layer = replace(layer, attributes={name: layer.attributes[name] for name in reading.columns.values()})
    return layer.table(reading.columns, reading.units).rows


class _Diameters:
    """Reads the diameters of one layer, each distinct text once."""

    def __init__(self, reading: Reading, report: Report) -> None:
        self._reading = reading
        self._report = report
        self._sizes_mm: dict[str, float | None] = {}
        self._odd: dict[str, OddDiameter] = {}
        self._faults: Counter[str] = Counter()

    def of(self, feature: Feature) -> float | None:
        text = feature.row.text("diameter")
        if text not in self._sizes_mm:
            try:
                self._sizes_mm[text] = diameter_mm(feature.row)
            except OddDiameter as odd:
                self._sizes_mm[text] = odd.likely_mm
                self._odd[text] = odd
            except InputError as error:
                self._faults[text] += 1
                if self._reading.role == "pipes":
                    self._report.add_at(
                        Topic.MISFIT, f"{error}; the pipe is kept without it", feature.point, feature.id
                    )
                return None
        if text in self._odd and self._reading.role == "pipes":
            self._faults[text] += 1
            feature.note(self._report, Topic.ASSUMED, str(self._odd[text]))
        elif text in self._odd:
            self._faults[text] += 1
        return self._sizes_mm[text]

    def summarise(self) -> None:
        if not self._faults:
            return
        listed = self._reading.listing(self._reading.columns["diameter"], list(self._faults))
        topic = Topic.ATTENTION if self._reading.role == "pipes" else Topic.IGNORED
        self._report.add(topic, f"{self._reading.layer.place}: these sizes are unreadable or implausible: {listed}")


def distinct(name: str, taken: set[str]) -> str:
    """Return the name, or the name with a number if it is taken. It is taken from then on."""
    found = name
    number = 1
    while found in taken:
        # Counting on one by one would take long where thousands share a name.
        number = number + 1 if number < 9 else len(taken) + number
        found = f"{name}#{number}"
    taken.add(found)
    return found


def joined_doubts(*doubts: str | None) -> str | None:
    """Return several doubts as one clause, or None if there are none."""
    return "; ".join(doubt for doubt in doubts if doubt) or None
