"""The INP text of a network with leaks, breaks and fires. What is solved and what is exported are the same."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.hydraulics.options import GRAVITY_M_S2
from cutset_loaders.inp.names import Names
from cutset_loaders.inp.units import Units
from cutset_loaders.inp.writer import format_line, format_sections, joined
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE, RESERVOIR

BREAK = 0
_SHORTEST_PIECE_M = 0.1
_HYDRANT_MM = 500.0
_HYDRANT_M = 1.0
_SMOOTHEST = {"H-W": 150.0, "D-W": 0.01, "C-M": 0.009}
"""The roughness of a very smooth pipe, by head loss formula."""
_HYDRANT_RAMP_M = 0.01
"""Fire flow rises from nothing to its full rate over this much pressure."""


class Damage(NamedTuple):
    """The leaks and breaks of one trial, sorted by link and then along it."""

    link: IntArray
    along: FloatArray
    """How far from the link's start, as a share of its length."""
    kind: IntArray
    """BREAK, or any kind of leak."""
    area_mm2: FloatArray


class Fires(NamedTuple):
    """The fires of one trial: where each is, and how many hours after the earthquake it starts."""

    node: IntArray
    start_h: FloatArray


@dataclass(frozen=True)
class FireFighting:
    """What one fire draws, and for how long."""

    flow_lps: float
    duration_h: float
    pressure_m: float
    """A hydrant draws only so far as its node holds this."""

    def burning(self, fires: Fires, hours: int) -> BoolArray:
        """Return whether each fire (a column) burns at each whole hour from 0 (a row)."""
        since_h = np.arange(hours + 1)[:, None] - fires.start_h
        return np.asarray((since_h >= 0) & (since_h < self.duration_h))


@dataclass
class Variant:
    """The model of one trial. New nodes and links follow the network's own, which keep their rows."""

    sections: dict[str, list[str]]
    nodes: list[str]
    links: list[str]
    ends: list[tuple[int, int]]
    gaps: list[int] = field(default_factory=list)
    """The new links that are closed. One stands in each break, since EPANET needs every node joined to the rest."""
    check_valves: list[int] = field(default_factory=list)
    """The new links that have a check valve."""
    hydrants: list[int] = field(default_factory=list)
    """The valve link of each fire."""

    def add(self, section: str, *fields: Any) -> None:
        """Add a line to a section."""
        self.sections[section].append(format_line(fields))

    def text(self) -> str:
        """Return the INP text."""
        return joined(self.sections)


def orifice_lps(area_mm2: FloatArray | float) -> FloatArray | float:
    """Return what flows through an opening at 1 m of pressure."""
    return area_mm2 / 1000 * math.sqrt(2 * GRAVITY_M_S2)


def closed_positions(network: WaterNetwork) -> dict[int, list[float]]:
    """Return where each closed pipe is shut, as shares of its length from its start.

    That is at each of its closed valves, or at its end if it has none.
    """
    is_closed_pipe = network.permanently_closed & network.links_of(PIPE)
    length_m = network.links["length_m"].to_numpy(float)
    along_m = network.valves["along_m"].to_numpy(float)
    positions: dict[int, list[float]] = {link: [] for link in np.flatnonzero(is_closed_pipe).tolist()}
    for valve in np.flatnonzero(network.valves["normally_closed"].to_numpy(bool)).tolist():
        link = int(network.valve_link[valve])
        if link not in positions:
            continue
        if np.isnan(along_m[valve]):
            positions[link].append(0.0 if network.valve_node[valve] == network.start[link] else 1.0)
        else:
            positions[link].append(min(float(along_m[valve] / length_m[link]), 1.0))
    return {link: sorted(shares) or [1.0] for link, shares in positions.items()}


class DamagedModels:
    """Makes the models of a network's trials. The lines of the intact network are written only once."""

    def __init__(self, network: WaterNetwork, names: Names, fighting: FireFighting) -> None:
        self._fighting = fighting
        self._units = Units.of(network.model)
        self._sections = format_sections(network, names)
        self._nodes = list(names.nodes.values())
        self._links = list(names.links.values())
        self._ends: list[tuple[int, int]] = [(start, end) for start, end in network.ends.tolist()]
        self._pipe_line = np.cumsum(network.links_of(PIPE)) - 1
        self._pipes = network.links[["length_m", "diameter_mm", "roughness"]].to_numpy(float)
        self._minor_loss = network.links["minor_loss"].to_numpy(float, na_value=0)
        self._smooth = _SMOOTHEST[network.model.headloss]
        self._places = network.nodes[["elevation_m", "x", "y"]].to_numpy(float)
        self._is_reservoir = network.nodes_of(RESERVOIR)
        self._closed_at = closed_positions(network)
        self._has_check_valve = network.links["has_check_valve"].to_numpy(bool)
        # New ids start with something that none of the network's own does.
        self._prefix = "Q"
        while any(name.startswith(self._prefix) for name in (*self._nodes, *self._links)):
            self._prefix += "_"

    def variant(self, damage: Damage, fires: Fires, hours: int) -> Variant:
        """Return the model with this damage and these fires."""
        sections = {name: list(lines) for name, lines in self._sections.items()}
        variant = Variant(sections, list(self._nodes), list(self._links), list(self._ends))
        for link in np.unique(damage.link).tolist():
            on_link = damage.link == link
            self._damage(variant, link, Damage(*(column[on_link] for column in damage)))
        for node, burning in zip(fires.node.tolist(), self._fighting.burning(fires, hours).T, strict=True):
            self._hydrant(variant, node, burning)
        return variant

    def _node(self, variant: Variant, place: FloatArray, emitter_lps: float = 0.0) -> int:
        """Add a junction at a place (elevation, x, y), and return its row."""
        name = f"{self._prefix}{len(variant.nodes)}"
        variant.nodes.append(name)
        variant.add("JUNCTIONS", name, float(place[0]) / self._units.length, 0)
        if emitter_lps:
            variant.add("EMITTERS", name, emitter_lps / self._units.emitter)
        if not np.isnan(place).any():
            variant.add("COORDINATES", name, *place[1:].tolist())
        return len(variant.nodes) - 1

    def _link(self, variant: Variant, section: str, start: int, end: int, *fields: Any) -> int:
        """Add a link, and return its row."""
        variant.links.append(f"{self._prefix}{len(variant.links)}")
        variant.ends.append((start, end))
        variant.add(section, variant.links[-1], variant.nodes[start], variant.nodes[end], *fields)
        return len(variant.links) - 1

    def _size(self, length_m: float, diameter_mm: float, roughness: float) -> tuple[float, float, float]:
        """Return a pipe's length, diameter and roughness in the model's units."""
        units = self._units
        return (
            max(length_m, _SHORTEST_PIECE_M) / units.length,
            diameter_mm / units.diameter,
            roughness / units.roughness,
        )

    def _damage(self, variant: Variant, link: int, points: Damage) -> None:
        """Cut a pipe into pieces at its leaks and breaks."""
        start, end = self._ends[link]
        length_m, *bore = self._pipes[link].tolist()
        first, last = self._places[[start, end]]
        # A reservoir's elevation is its water level, not the ground.
        if self._is_reservoir[start] != self._is_reservoir[end]:
            first[0] = last[0] = min(first[0], last[0])
        # A piece is closed if a closed valve stands on it. The first of those, or else the first of all, is the heir.
        closed = np.searchsorted(points.along, self._closed_at.get(link, [])).tolist()
        heir = min(closed, default=0)
        lengths_m = (np.diff(points.along, prepend=0, append=1) * length_m).tolist()

        def add_piece(piece: int, behind: int, ahead: int) -> None:
            size = self._size(lengths_m[piece], *bore)
            minor_loss = float(self._minor_loss[link]) if piece == 0 else 0.0
            if piece == heir:
                self._shorten(variant, link, behind, ahead, size[0])
            elif piece in closed:
                variant.gaps.append(self._link(variant, "PIPES", behind, ahead, *size, 0, "Closed"))
            elif piece == 0 and self._has_check_valve[link]:
                variant.check_valves.append(self._link(variant, "PIPES", behind, ahead, *size, minor_loss, "CV"))
            else:
                self._link(variant, "PIPES", behind, ahead, *size, minor_loss)

        behind = start
        for piece, area_mm2 in enumerate(points.area_mm2.tolist()):
            place = first + points.along[piece] * (last - first)
            leak_lps = float(orifice_lps(area_mm2))
            here = self._node(variant, place, leak_lps)
            add_piece(piece, behind, here)
            behind = here
            if points.kind[piece] == BREAK:
                behind = self._node(variant, place, leak_lps)
                variant.gaps.append(self._link(variant, "PIPES", here, behind, *self._size(0, *bore), 0, "Closed"))
        add_piece(len(points.along), behind, end)

    def _shorten(self, variant: Variant, link: int, start: int, end: int, length: float) -> None:
        """Make a pipe one of its own pieces, the heir, which so keeps its id, status, check valve and controls."""
        lines = variant.sections["PIPES"]
        name, _, _, _, *rest = lines[self._pipe_line[link]].split()
        lines[self._pipe_line[link]] = format_line((name, variant.nodes[start], variant.nodes[end], length, *rest))
        variant.ends[link] = (start, end)

    def _hydrant(self, variant: Variant, node: int, burning: BoolArray) -> None:
        """Add a flow control valve that feeds a wide orifice, raised by the pressure that the node must hold."""
        fighting = self._fighting
        place = self._places[node]
        # EPANET refuses a flow control valve directly behind a pressure reducing one.
        stub = self._node(variant, place)
        self._link(variant, "PIPES", node, stub, *self._size(_HYDRANT_M, _HYDRANT_MM, self._smooth))
        raised = place + np.array([fighting.pressure_m, 0, 0])
        outlet = self._node(variant, raised, fighting.flow_lps / _HYDRANT_RAMP_M**0.5)
        flow = fighting.flow_lps / self._units.flow
        valve = self._link(variant, "VALVES", stub, outlet, _HYDRANT_MM / self._units.diameter, "FCV", flow)
        variant.hydrants.append(valve)
        for hour, is_burning in enumerate(burning):
            variant.add("CONTROLS", "LINK", variant.links[-1], flow if is_burning else "CLOSED", "AT TIME", hour)
