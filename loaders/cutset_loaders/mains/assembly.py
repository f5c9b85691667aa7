"""Joined mains as the tables of a water network."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from cutset_loaders.assets.valves import ValveLayer
from cutset_loaders.columns import frame
from cutset_loaders.errors import InputError
from cutset_loaders.mains.devices import Device, devices_of, orient
from cutset_loaders.mains.features import Feature, distinct, joined_doubts
from cutset_loaders.mains.joining import LooseEnd, Mains, NamedNode
from cutset_loaders.mains.layout import Layout, PieceEnd
from cutset_loaders.mains.placing import Span, Spot
from cutset_loaders.mains.plane import ON_LINE_M, end_points, foot_on, lines_of
from cutset_loaders.mains.valve_rows import SHUTTING, describe, may_be_closed, note_twin
from cutset_loaders.model import Model
from cutset_loaders.network import WaterNetwork, apportioned
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import JUNCTION, LINK_COLUMNS, NODE_COLUMNS, PIPE, VALVE_COLUMNS, VALVE_LINK
from cutset_loaders.tables import units
from cutset_loaders.tables.reader import Row
from cutset_loaders.vocabulary import ONE_WAY

Values = dict[str, Any]

_PIPE_PARSERS: dict[str, Callable[[Row], Any]] = {
    "material": lambda row: row.given("material"),
    "install_year": lambda row: row.year("install_year"),
    "roughness": lambda row: row.number("roughness") or None,
    "customers": lambda row: row.count("customers"),
    "pressure_zone": lambda row: row.given("pressure_zone"),
}
_CATALOGUE_ENTRY = re.compile(r"([A-Za-z]+)[-_ ]?(\d{2,4})(?!\d)")
"""Giswater names a pipe's make like PVC110-PN16."""


class _Seated(NamedTuple):
    feature: Feature
    end: PieceEnd
    doubt: str | None
    twins: list[Feature]


def _pipe_values(pipe: Feature, report: Report) -> Values:
    """A value that cannot be read is left out and reported: the pipe still carries water."""
    values: Values = {"kind": PIPE, "status": "closed" if pipe.closed else "open", "minor_loss": 0.0}
    values["diameter_mm"] = pipe.diameter_mm
    values["doubt"] = joined_doubts(pipe.verdict.kind_doubt, pipe.verdict.state_doubt)
    for name, parse in _PIPE_PARSERS.items():
        if name in pipe.row.cells:
            try:
                values[name] = parse(pipe.row)
            except InputError as error:
                report.add_at(Topic.MISFIT, f"{error}; the pipe is kept without it", pipe.point, pipe.id)
    if entry := _CATALOGUE_ENTRY.match(pipe.row.text("catalogue")):
        values["material"] = values.get("material") or entry[1]
        values["diameter_mm"] = pipe.diameter_mm or float(entry[2])
    return values


def _node_values(node: NamedNode) -> Values:
    rows = [feature.row for feature in (node.feature, *node.twins) if feature]
    values: Values = {}
    demand_lps = 0.0
    for row in rows:
        if values.get("elevation_m") is None:
            values["elevation_m"] = row.measure("elevation", units.METRES, least=-500)
        if (count := row.count("customers")) is not None:
            values["customers"] = values.get("customers", 0) + count
        demand_lps += row.measure("demand", units.LITRES_PER_SECOND, least=-np.inf) or 0.0
    if node.kind == JUNCTION:
        values |= {"base_demands_lps": [demand_lps], "demand_patterns": [""], "demand_categories": [""]}
        values["demand_lps"] = demand_lps
    elif node.feature and node.feature.verdict.closed:
        values["doubt"] = "the data has it closed"
    elif node.feature:
        values["doubt"] = node.feature.verdict.state_doubt
    return values


class Assembly:
    """Builds the network, and later adds its valves."""

    def __init__(
        self, mains: Mains, valves: Sequence[Spot], devices: Sequence[Spot], spans: Sequence[Span], report: Report
    ) -> None:
        self._mains = mains
        self._report = report
        self._layout = Layout(mains, report)
        self._valves = self._seat_valves(valves)
        self._loose_ends = mains.loose_ends({node for span in spans for node in (span.start, span.end)})
        self._devices = devices_of(self._layout, devices, spans)
        for device in self._devices:
            self._follow_piece(device)
        shut = {valve.end.piece for valve in self._valves if valve.feature.closed}
        shut |= {at for at, piece in enumerate(self._layout.pieces) if mains.pipes[piece.line].closed}
        orient(self._devices, self._layout, shut, report)
        self._points = mains.plane.back(np.array(self._layout.points)).tolist()
        self._nodes = self._name_nodes()
        self._valve_links: dict[str, Feature] = {}

    def _follow_piece(self, device: Device) -> None:
        """A point may have been put in at the end of a device that is a line."""
        if device.piece is not None:
            piece = self._layout.pieces[device.piece]
            is_as_drawn = device.start == piece.start or device.end == piece.end
            device.start = piece.start if is_as_drawn else piece.end
            device.end = piece.end if is_as_drawn else piece.start

    def _seat_valves(self, spots: Sequence[Spot]) -> list[_Seated]:
        layout = self._layout
        seated: dict[PieceEnd, _Seated] = {}
        taken: set[PieceEnd] = set()
        for spot in spots:
            ends = layout.touching[spot.node]
            seat = layout.seat(spot, taken)
            same_place = ends if len(ends) <= 2 else [seat.end]
            if first := next((seated[end] for end in same_place if end in seated), None):
                first.twins.append(spot.feature)
                continue
            doubt = joined_doubts(spot.doubt, seat.doubt)
            seated[seat.end] = _Seated(spot.feature, seat.end, doubt, [])
            taken.add(seat.end)
            if doubt:
                spot.feature.note(self._report, Topic.ASSUMED, f"{doubt}; move it onto its pipe")
        return list(seated.values())

    def _name_nodes(self) -> dict[int, NamedNode]:
        """A node without an id is named after its valve or a pipe, so that the name outlasts a reload."""
        layout = self._layout
        nodes = dict(self._mains.nodes)
        taken: set[str] = set()
        for node in nodes.values():
            node.id = distinct(node.id, taken)
        unnamed = [(layout.node(valve.end), f"{valve.feature.id}/node") for valve in self._valves]
        for piece, name in zip(layout.pieces, layout.ids, strict=True):
            unnamed += [(piece.start, f"{name}/start"), (piece.end, f"{name}/end")]
        for device in self._devices:
            unnamed += [(device.start, f"{device.feature.id}/start"), (device.end, f"{device.feature.id}/end")]
        for at, name in unnamed:
            if at not in nodes:
                nodes[at] = NamedNode(distinct(name, taken))
        return nodes

    def _piece_rows(self) -> list[Values]:
        layout = self._layout
        bends = self._mains.plane.back(np.vstack([piece.bends for piece in layout.pieces]))
        xs, ys = bends.T.tolist()
        of_pipe: dict[Feature, list[Values]] = defaultdict(list)
        values: dict[Feature, Values] = {}
        so_far_m: dict[str, float] = defaultdict(float)
        rows = []
        first = 0
        for piece, name in zip(layout.pieces, layout.ids, strict=True):
            pipe = self._mains.pipes[piece.line]
            if pipe not in values:
                values[pipe] = _pipe_values(pipe, self._report)
            row = values[pipe] | self._between(piece.start, piece.end)
            row |= {"id": name, "length_m": piece.to_m - piece.from_m}
            row |= {"parent_id": pipe.id, "parent_start_m": so_far_m[pipe.id]}
            so_far_m[pipe.id] += row["length_m"]
            if count := len(piece.bends):
                row |= {"vertices_x": xs[first : first + count], "vertices_y": ys[first : first + count]}
                first += count
            rows.append(row)
            of_pipe[pipe].append(row)
        for pipe, parts in of_pipe.items():
            if len(parts) > 1 and (total := parts[0].get("customers")):
                for part, share in zip(parts, apportioned(total, [p["length_m"] for p in parts]), strict=True):
                    part["customers"] = share
            if pipe.kind in SHUTTING:
                self._make_valve_link(max(parts, key=lambda part: part["length_m"]), pipe)
        return rows

    def _make_valve_link(self, row: Values, valve: Feature) -> None:
        """A valve that is drawn as a line is a link of its own, as in a model."""
        _strip_pipe(row)
        row |= {"kind": VALVE_LINK, "valve_type": "TCV", "setting": 0.0, "status": "open"}
        row["doubt"] = may_be_closed(valve)
        self._valve_links[row["id"]] = valve

    def _links(self) -> list[Values]:
        rows = self._piece_rows()
        for valve in self._valves:
            if doubt := may_be_closed(valve.feature):
                rows[valve.end.piece]["doubt"] = joined_doubts(rows[valve.end.piece]["doubt"], doubt)
        for device in self._devices:
            if device.piece is None:
                host = {} if device.host is None else rows[device.host]
                row: Values = {"id": distinct(device.feature.id, self._layout.taken_ids)}
                row |= {name: host.get(name) for name in ("diameter_mm", "roughness")}
                rows.append(row)
            else:
                row = rows[device.piece]
                if device.start != self._layout.pieces[device.piece].start:
                    row |= {name: row[name][::-1] for name in ("vertices_x", "vertices_y") if name in row}
            row |= device.values() | self._between(device.start, device.end)
            if device.feature.kind in ONE_WAY and row["kind"] != PIPE:
                _strip_pipe(row)
            if row["kind"] not in (PIPE, VALVE_LINK):
                row |= {"diameter_mm": None, "minor_loss": None}
        for ordinal, row in enumerate(rows):
            row["ordinal"] = ordinal
        return rows

    def _between(self, start: int, end: int) -> Values:
        return {"from_node": self._nodes[start].id, "to_node": self._nodes[end].id}

    def _loose_values(self, loose: LooseEnd, links: list[Values]) -> Values:
        at = self._layout.piece_at(loose.near)
        link = links[at]
        along_m = loose.near.along_m - self._layout.pieces[at].from_m
        doubt = f"it ends {loose.near.gap_m:.2f} m short of pipe {link['id']!r}, and may be joined to it"
        return {"doubt": doubt, "near_link": link["id"], "near_along_m": along_m}

    def _doubt_beside(self, idle: Feature, links: list[Values], within_m: float) -> None:
        """Put a doubt on the pipes at both ends of an idle main, which may carry water past their valves."""
        topology = self._mains.topology
        lines, _ = lines_of([idle], self._mains.plane)
        if not len(lines):
            return
        ends = end_points(lines)[[0, -1]]
        at_end, near = topology.tree.query(shapely.points(ends), predicate="dwithin", distance=within_m)
        if len(set(at_end.tolist())) < len(ends):
            return
        feet = [foot_on(topology.lines, [line], ends[end]) for end, line in zip(at_end, near.tolist(), strict=True)]
        doubt = f"it meets pipe {idle.id!r}, which is left out as {idle.verdict.objection} but may still carry water"
        for piece in {self._layout.piece_at(foot) for foot in feet}:
            links[piece]["doubt"] = joined_doubts(links[piece].get("doubt"), doubt)

    def network(self, left_out: Sequence[Feature], tolerance_m: float) -> WaterNetwork:
        """Return the network, as yet without valves. `left_out` are the mains that are no part of it."""
        links = self._links()
        for pipe in left_out:
            if pipe.verdict.may_be_joined:
                self._doubt_beside(pipe, links, max(tolerance_m, ON_LINE_M))
        nodes = {}
        for ordinal, at in enumerate(sorted(self._nodes)):
            node = self._nodes[at]
            x, y = self._points[at]
            nodes[at] = {"id": node.id, "kind": node.kind, "x": x, "y": y, "ordinal": ordinal} | _node_values(node)
        for loose in self._loose_ends:
            if nodes[loose.node]["kind"] == JUNCTION:
                nodes[loose.node] |= self._loose_values(loose, links)
        node_table = frame(list(nodes.values()), NODE_COLUMNS)
        link_table = frame(links, LINK_COLUMNS)
        return WaterNetwork(node_table, link_table, frame([], VALVE_COLUMNS), Model(), self._mains.plane.crs)

    def add_valves(self, layer: ValveLayer) -> None:
        """Put the valves of the layers into the network's own."""
        taken: set[str] = set()
        for seated in self._valves:
            link = self._layout.ids[seated.end.piece]
            node = self._layout.node(seated.end)
            if link in self._valve_links:
                seated.feature.note(self._report, Topic.DROPPED, f"valve {link!r} is in the same place")
                continue
            valve = layer.at_end(link, self._nodes[node].id, "gis")
            describe(valve, seated.feature, self._points[node], taken, seated.doubt)
            for twin in seated.twins:
                note_twin(valve, twin, self._report)
        for link, feature in self._valve_links.items():
            describe(layer.whole_link(link), feature, feature.point, taken)


def _strip_pipe(row: Values) -> None:
    for name in ("length_m", "parent_id", "parent_start_m", *_PIPE_PARSERS):
        row.pop(name, None)
