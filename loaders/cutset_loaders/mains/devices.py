"""Pumps, check valves and pressure valves as one-way links, and which way each passes water."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cutset_loaders.errors import some
from cutset_loaders.mains.features import Feature, joined_doubts
from cutset_loaders.mains.layout import Layout, PieceEnd
from cutset_loaders.mains.placing import Span, Spot
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import PIPE, PUMP, RESERVOIR, VALVE_LINK
from cutset_loaders.vocabulary import ONE_WAY, Kind, yes_or_no
from cutset_loaders.vocabulary.meanings import runs_with_line

GUESSED = "guessed"
UNKNOWN = "unknown"
_CHECK_VALVE_LENGTH_M = 0.1
"""EPANET has check valves only in pipes, and a pipe needs a length."""


@dataclass
class Device:
    """A one-way link between two nodes of the layout."""

    feature: Feature
    start: int
    end: int
    direction: str | None = UNKNOWN
    """None if the data states it."""
    piece: int | None = None
    """The piece that it is, if it was drawn as a line."""
    host: int | None = None
    """The piece that it was put into, if it was drawn as a point."""
    may_guess: bool = True
    doubt: str | None = None

    def point_to(self, is_as_drawn: bool, direction: str | None) -> None:
        """Settle its direction."""
        self.direction = direction
        if not is_as_drawn:
            self.start, self.end = self.end, self.start

    def values(self) -> dict[str, Any]:
        """Return the columns of its link that depend on what it is."""
        feature = self.feature
        values = {"direction": self.direction, "doubt": joined_doubts(feature.verdict.state_doubt, self.doubt)}
        status = "closed" if feature.closed else "open"
        if feature.kind == Kind.PUMP:
            return values | {"kind": PUMP, "status": status, "speed": 1.0}
        if feature.kind in (Kind.PRV, Kind.PSV):
            status = "closed" if feature.closed else "active"
            return values | {
                "kind": VALVE_LINK,
                "status": status,
                "valve_type": feature.kind.upper(),
                "minor_loss": 0.0,
            }
        pipe = {"kind": PIPE, "status": status, "has_check_valve": True, "minor_loss": 0.0}
        return values | pipe | ({"length_m": _CHECK_VALVE_LENGTH_M} if self.piece is None else {})


def devices_of(layout: Layout, spots: Sequence[Spot], spans: Sequence[Span]) -> list[Device]:
    """Return every one-way link, each pointing as the data states if it does. Points split their pipes."""
    doubt = "it is taken to join the two loose ends nearest to it"
    devices = [Device(span.feature, span.start, span.end, doubt=doubt) for span in spans]
    for line, feature in enumerate(layout.mains.pipes):
        has_check_valve = "check_valve" in feature.row.cells and yes_or_no(feature.row.text("check_valve"))
        if feature.kind in ONE_WAY or has_check_valve:
            devices.append(_of_line(layout, line, feature))
    by_end: dict[PieceEnd, tuple[int, int]] = {}
    for spot in spots:
        seat = layout.seat(spot, set(by_end))
        # Devices in one place stand side by side, as the pumps of a station do.
        if seat.end not in by_end:
            inner = layout.detach(seat.end)
            by_end[seat.end] = (spot.node, inner) if seat.end.is_start else (inner, spot.node)
        device = Device(spot.feature, *by_end[seat.end], host=seat.end.piece, may_guess=not (seat.doubt or spot.doubt))
        if device.may_guess and (is_as_drawn := _stated_for_point(layout, spot, seat.end)) is not None:
            device.point_to(is_as_drawn, None)
        devices.append(device)
    return devices


def _of_line(layout: Layout, line: int, feature: Feature) -> Device:
    at = max(layout.of_line[line], key=lambda at: layout.pieces[at].to_m - layout.pieces[at].from_m)
    device = Device(feature, layout.pieces[at].start, layout.pieces[at].end, piece=at)
    mains = layout.mains
    names = [mains.nodes[node].id if node in mains.nodes else None for _, node in mains.topology.stations(line)]
    is_as_drawn = runs_with_line(feature.row.text("flow_direction"))
    if feature.row.text("from_node") in (names[0], names[-1]):
        is_as_drawn = feature.row.text("from_node") == names[0]
    if is_as_drawn is not None:
        device.point_to(is_as_drawn, None)
    return device


def _stated_for_point(layout: Layout, spot: Spot, own: PieceEnd) -> bool | None:
    """Whether it passes water the way its pipe was drawn; None if the data does not say."""
    ends = layout.touching[spot.node]
    downstream = [end for end in ends if layout.pipe(end.piece).id == spot.feature.row.text("to_pipe")]
    if len(downstream) == 1:
        return (downstream[0] == own) == own.is_start
    stated = runs_with_line(spot.feature.row.text("flow_direction"))
    # Between two pipes that were drawn against each other, "with the line" could mean either.
    if stated is not None and len({end.is_start for end in ends}) == len(ends):
        return stated
    return runs_with_line(layout.pipe(own.piece).row.text("flow_direction"))


def orient(devices: Sequence[Device], layout: Layout, shut: Collection[int], report: Report) -> None:
    """Point each device away from the only side that reaches a reservoir without it. `shut` pieces pass nothing."""
    unsettled = [device for device in devices if device.direction == UNKNOWN]
    if not unsettled:
        return
    left_out = {device.piece for device in devices} | set(shut)
    ends = np.array([(p.start, p.end) for at, p in enumerate(layout.pieces) if at not in left_out]).reshape(-1, 2)
    graph = coo_array((np.ones(len(ends)), ends.T.astype(int)), shape=(len(layout.points),) * 2)
    zone = connected_components(graph, directed=False)[1].tolist()
    fed = {zone[at] for at, node in layout.mains.nodes.items() if node.kind == RESERVOIR}
    neighbours = defaultdict(set)
    for device in devices:
        neighbours[zone[device.start]].add(zone[device.end])
        neighbours[zone[device.end]].add(zone[device.start])
    for device in unsettled:
        start = zone[device.start]
        end = zone[device.end]
        twins = {d.feature.kind for d in devices if {zone[d.start], zone[d.end]} == {start, end}}
        # A pump lifts water to a zone from which a pressure valve may let it back down.
        is_return = device.feature.kind in (Kind.PRV, Kind.PSV) and Kind.PUMP in twins
        reached = _reached(fed, neighbours, {start, end})
        if device.may_guess and not is_return and (start in reached) != (end in reached):
            device.point_to(start in reached, GUESSED)
    for direction, what in ((GUESSED, "away from the only side with a source"), (UNKNOWN, "either way")):
        if names := [device.feature.id for device in unsettled if device.direction == direction]:
            message = f"the data gives no direction for these devices, taken to pass water {what}: {some(names, 20)}"
            report.add(Topic.ASSUMED, message)


def _reached(fed: set[int], neighbours: dict[int, set[int]], without: set[int]) -> set[int]:
    """The zones that the fed ones reach, by no device between the two zones `without`."""
    reached = set(fed)
    waiting = list(fed)
    while waiting:
        zone = waiting.pop()
        fresh = {other for other in neighbours.get(zone, ()) if other not in reached and {zone, other} != without}
        reached |= fresh
        waiting += fresh
    return reached
