"""GIS valves, pumps and one-way valves laid over a model, whose pipes stay whole."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from cutset_loaders.arrays import FloatArray
from cutset_loaders.assets.valves import ValveLayer
from cutset_loaders.errors import some
from cutset_loaders.mains.devices import UNKNOWN
from cutset_loaders.mains.drawn import DrawnLinks
from cutset_loaders.mains.features import Feature, Inventory, joined_doubts
from cutset_loaders.mains.placing import NAMED_REACH_M, OFF_NODE_M, OtherLines, as_points
from cutset_loaders.mains.plane import ON_LINE_M, Foot, Nearest, Plane, foot_on
from cutset_loaders.mains.valve_rows import describe, known_first, may_be_closed, note_twin, sort_out
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import PIPE, PUMP
from cutset_loaders.vocabulary import Kind

_SAME_VALVE_M = 1.0
"""A valve is a model's valve link unless a pipe is nearer to it by this much."""
_SAME_DEVICE_M = 50.0
_CLOSED_NEARBY_M = 50.0
"""A closed valve that is too far from a pipe to be placed still casts doubt on one that is this near."""
_CLOSE_CALL = 1.5


class _Laid(NamedTuple):
    feature: Feature
    foot: Foot
    doubt: str | None


class Overlay:
    """Finds the place in a model of each valve and device of the layers."""

    def __init__(
        self, model: WaterNetwork, plane: Plane, inventory: Inventory, within_m: float, report: Report
    ) -> None:
        self._model = model
        self._plane = plane
        self._inventory = inventory
        self._within_m = within_m
        self._report = report
        self._pipes = DrawnLinks(model, plane, model.links_of(PIPE))
        self.too_far: list[Feature] = []
        """The valves that are near no pipe."""
        valves, devices = sort_out(as_points(inventory.valves), report)
        self._valve_links = self._same_as_links(known_first(valves))
        matched = set(self._valve_links.values())
        self._valves = self._lay([valve for valve in known_first(valves) if valve not in matched], self.too_far)
        self._devices = self._lay(self._unmodelled([*devices, *as_points(inventory.pumps)]), [])

    def _same_as_links(self, valves: list[Feature]) -> dict[str, Feature]:
        """The model's valve links that are valves of the layers, each with the nearest such valve."""
        links = DrawnLinks(
            self._model, self._plane, self._model.links["valve_type"].isin(("TCV", "GPV", "PCV")).to_numpy()
        )
        points = self._plane.points(valves)
        nearest = Nearest.among(links.tree, points)
        pipe_gaps_m = Nearest.among(self._pipes.tree, points).gap_m
        every_link = set(self._model.links["id"][self._model.links["valve_type"].isin(("TCV", "GPV", "PCV"))])
        found = {valve.id: valve for valve in valves if valve.id in every_link}
        for at in np.argsort(nearest.gap_m, kind="stable").tolist():
            is_near = nearest.gap_m[at] <= min(self._within_m, pipe_gaps_m[at] + _SAME_VALVE_M)
            if is_near and valves[at].id not in every_link:
                found.setdefault(links.ids[nearest.line[at]], valves[at])
        return found

    def _unmodelled(self, devices: list[Feature]) -> list[Feature]:
        """The devices that are none of the model's own."""
        links = self._model.links
        own = {
            Kind.PUMP: self._model.links_of(PUMP),
            Kind.CHECK: links["has_check_valve"].to_numpy(bool) | self._model.links_of(PUMP),
            Kind.PRV: links["valve_type"].isin(("PRV", "PSV")).to_numpy(),
            Kind.PSV: links["valve_type"].isin(("PRV", "PSV")).to_numpy(),
        }
        found = []
        for kind, is_own in own.items():
            if features := [device for device in devices if device.kind == kind]:
                drawn = DrawnLinks(self._model, self._plane, is_own)
                nearest = Nearest.among(drawn.tree, self._plane.points(features))
                # A check valve belongs to one pipe, while a station's point may be anywhere on its grounds.
                reach_m = self._within_m if kind == Kind.CHECK else max(_SAME_DEVICE_M, self._within_m)
                for at, device in enumerate(features):
                    if device.id in drawn.by_id or nearest.gap_m[at] <= reach_m:
                        link = device.id if device.id in drawn.by_id else drawn.ids[nearest.line[at]]
                        device.note(self._report, Topic.SNAPPED, f"it is the model's link {link!r}")
                    else:
                        found.append(device)
        return found

    def _lay(self, features: list[Feature], too_far: list[Feature]) -> list[_Laid]:
        pipes = self._pipes
        points = self._plane.points(features)
        nearest = Nearest.among(pipes.tree, points)
        others = OtherLines(self._inventory, self._plane, points)
        surveyed = shapely.STRtree(self._plane.shapes([pipe.shape for pipe in self._inventory.pipes]))
        # The layers' own mains, where given, are drawn more exactly than the model's.
        main_gaps_m = np.minimum(nearest.gap_m, Nearest.among(surveyed, points).gap_m)
        found = []
        for at, feature in enumerate(features):
            foot = nearest.foot(at)
            named = pipes.by_id.get(feature.row.text("pipe"))
            on_named = foot_on(pipes.lines, named, points[at]) if named else None
            if on_named and on_named.gap_m <= max(NAMED_REACH_M, self._within_m):
                found.append(_Laid(feature, on_named, None))
            elif line := others.claim(at, feature, main_gaps_m[at], ON_LINE_M):
                feature.note(self._report, Topic.DROPPED, f"it is on line {line!r}, which is no main in service")
            elif foot.gap_m > self._within_m:
                feature.note(self._report, Topic.DROPPED, f"the nearest pipe is {foot.gap_m:,.2f} m away")
                too_far.append(feature)
            else:
                found.append(_Laid(feature, foot, self._close_call(points[at], foot)))
        return found

    def _close_call(self, point: FloatArray, foot: Foot) -> str | None:
        pipes = self._pipes
        reach_m = _CLOSE_CALL * foot.gap_m + OFF_NODE_M
        near = pipes.tree.query(shapely.Point(point), predicate="dwithin", distance=reach_m).tolist()
        rivals = [line for line in near if line != foot.line]
        if not rivals:
            return None
        rival = foot_on(pipes.lines, rivals, point)
        ends = self._model.ends
        is_at_start = rival.along_m <= ON_LINE_M
        if is_at_start or rival.along_m >= pipes.lengths_m[rival.line] - ON_LINE_M:
            node = ends[pipes.rows[rival.line], 0 if is_at_start else 1]
            # A pipe that only continues this one makes no difference.
            if node in ends[pipes.rows[foot.line]] and np.count_nonzero(ends == node) == 2:
                return None
        return f"it is taken to be on pipe {pipes.ids[foot.line]!r}, but {pipes.ids[rival.line]!r} is about as near"

    def network(self) -> WaterNetwork:
        """Return the model with the doubts that the layers cast on its pipes. Its hydraulics are unchanged."""
        doubts = self._model.links["doubt"].tolist()
        directions = self._model.links["direction"].tolist()
        for laid in self._valves:
            row = self._pipes.rows[laid.foot.line]
            doubts[row] = joined_doubts(doubts[row], may_be_closed(laid.feature))
        left_out = [valve for valve in self.too_far if valve.verdict.closed]
        nearest = Nearest.among(self._pipes.tree, self._plane.points(left_out))
        for at in np.flatnonzero(nearest.gap_m <= _CLOSED_NEARBY_M).tolist():
            row = self._pipes.rows[nearest.line[at]]
            doubt = f"the closed valve {left_out[at].id!r} is {nearest.gap_m[at]:.0f} m from it, and may be on it"
            doubts[row] = joined_doubts(doubts[row], doubt)
        for laid in self._devices:
            row = self._pipes.rows[laid.foot.line]
            what = laid.feature.kind.replace("_", " ")
            doubts[row] = joined_doubts(
                doubts[row], f"the GIS has {what} {laid.feature.id!r} on it, which the model lacks"
            )
            if not self._model.links["has_check_valve"].iat[row]:
                directions[row] = UNKNOWN
        if self._devices:
            names = some(laid.feature.id for laid in self._devices)
            what = (
                f"the model lacks {len(self._devices):,} one-way devices of the layers, so their direction is unknown"
            )
            self._report.add(Topic.ATTENTION, f"{what}: {names}")
        links = self._model.links.copy()
        links["doubt"] = np.array(doubts, dtype=object)
        links["direction"] = np.array(directions, dtype=object)
        return replace(self._model, links=links.astype({"doubt": object, "direction": object}))

    def add_valves(self, layer: ValveLayer) -> None:
        """Put each valve at its own distance along its pipe."""
        taken = {valve["id"] for valve in layer.places.values()} | set(self._valve_links)
        for link, feature in self._valve_links.items():
            valve = describe(layer.whole_link(link), feature, feature.point, set())
            # The model says that it is an isolation valve, and the model's id goes on answering.
            valve |= {"id": link, "external_id": None if feature.id == link else feature.id}
            feature.note(self._report, Topic.SNAPPED, f"it is the model's valve {link!r}")
        for laid in self._valves:
            self._add_valve(layer, laid, taken)

    def _add_valve(self, layer: ValveLayer, laid: _Laid, taken: set[str]) -> None:
        feature = laid.feature
        link = self._pipes.ids[laid.foot.line]
        along_m = self._pipes.along_m(laid.foot)
        valve = layer.along(link, along_m, "gis")
        if "place" in valve:
            note_twin(valve, feature, self._report)
            return
        describe(valve, feature, feature.point, taken, laid.doubt)
        if laid.doubt:
            feature.note(self._report, Topic.ASSUMED, f"{laid.doubt}; move it onto its pipe")
        if laid.foot.gap_m > ON_LINE_M:
            what = f"it is on pipe {link!r}, {laid.foot.gap_m:.2f} m away, and {along_m:,.1f} m along it"
            feature.note(self._report, Topic.SNAPPED, what)
