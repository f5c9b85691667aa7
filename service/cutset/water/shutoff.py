"""Which valves to close for a repair, and who loses water (Li 2008, section 5.5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cutset.errors import NotFoundError
from cutset.water import flow_paths, locating, segments
from cutset.water.flow_paths import FlowPaths, valved_links
from cutset.water.segments import Segmentation, source_nodes
from cutset_loaders.errors import InputError, some
from cutset_loaders.network import BoolArray
from cutset_loaders.schema import PIPE

PROPERTIES_READ = (*segments.PROPERTIES_READ, *flow_paths.PROPERTIES_READ, *locating.PROPERTIES_READ, "origin")


@dataclass(frozen=True)
class Area:
    """A set of segments."""

    _of: Segmentation
    mask: BoolArray

    @property
    def segments(self) -> list[str]:
        return list(self._of.ids[self.mask])

    @property
    def pipes(self) -> list[str]:
        links = self._of.network.links
        rows = np.flatnonzero(self._of.links_in(self.mask))
        return list(links["id"].to_numpy()[rows[links["kind"].to_numpy()[rows] == PIPE]])

    @property
    def nodes(self) -> list[str]:
        return list(self._of.network.nodes["id"].to_numpy()[self.mask[self._of.of_node]])

    @property
    def demand_lps(self) -> float:
        return float(self._of.demand_lps[self.mask].sum())

    @property
    def customers(self) -> int | None:
        return None if np.isnan(self._of.customers[0]) else int(self._of.customers[self.mask].sum())

    @property
    def critical_customers(self) -> int | None:
        counts = self._of.critical_customers
        return None if np.isnan(counts[0]) else int(counts[self.mask].sum())

    @property
    def length_m(self) -> float:
        return float(self._of.length_m[self.mask].sum())

    @property
    def volume_m3(self) -> float:
        return float(self._of.volume_m3[self.mask].sum())


@dataclass(frozen=True)
class BoundaryValve:
    valve: str
    link: str
    node: str | None
    beyond: str
    optional: bool
    """Its far side is dry anyway."""


@dataclass(frozen=True)
class Step:
    """A node of the expansion tree: one drained segment."""

    segment: str
    depth: int
    parent: str | None
    failed_valve: str | None
    valves: list[str]
    cut_off: Area
    """What goes dry at this step, beyond the steps before it."""


@dataclass(frozen=True)
class _Entry:
    segment: int
    depth: int = 0
    parent: int | None = None
    valve: int | None = None


class Planner:
    """Answers shut-offs on one revision of a network. Safe to share between threads."""

    def __init__(self, segmentation: Segmentation, *, tanks_are_sources: bool = True) -> None:
        network = segmentation.network
        self.segments = segmentation
        self.supply = segmentation.supply(tanks_are_sources=tanks_are_sources)
        self.supplied = self.supply.reached()
        self.paths = FlowPaths(network, valved_links(network))
        self.flow = self.paths.search(source_nodes(network, tanks_are_sources=tanks_are_sources))
        self.fed = self.flow.reached()
        self.source_rows = np.flatnonzero(source_nodes(network))
        self.valves = {name: network.valves[name].to_numpy() for name in ("id", "link", "node", "broken", "origin")}
        self.names = locating.Names(network)
        self._link_row = {name: row for row, name in enumerate(network.links["id"])}
        self._valve_row = {name: row for row, name in enumerate(self.valves["id"])}
        self.around: list[list[tuple[int, int]]] = [[] for _ in range(segmentation.count)]
        """For each segment, its open valves, each with the segment beyond."""
        for valve in np.flatnonzero(segmentation.joins).tolist():
            a, b = segmentation.sides[valve].tolist()
            self.around[a].append((valve, b))
            self.around[b].append((valve, a))

    def plan(self, pipes: Sequence[str], failed_valves: Sequence[str] = ()) -> "Shutoff":
        if not pipes:
            raise InputError("name at least one pipe to shut off")
        pieces = {name: self.names.links(name) for name in pipes}
        pipes = list(dict.fromkeys(link for links in pieces.values() for link in links))
        failed_valves = [self.names.valve(name) for name in failed_valves]
        for what, names, known in (("pipe", pipes, self._link_row), ("valve", failed_valves, self._valve_row)):
            if unknown := [repr(name) for name in names if name not in known]:
                raise NotFoundError(f"the network has no {what} {some(unknown)}")
        failed = {self._valve_row[name] for name in failed_valves}
        starts = dict.fromkeys(segment for pipe in pipes for segment in self._segments_of(self._link_row[pipe]))
        entries, seen = [_Entry(segment) for segment in starts], set(starts)
        for entry in entries:
            for valve, beyond in self.around[entry.segment]:
                if beyond not in seen and (valve in failed or self.valves["broken"][valve]):
                    seen.add(beyond)
                    entries.append(_Entry(beyond, entry.depth + 1, entry.segment, valve))
        plan = Shutoff(self, entries, failed)
        plan.links = pipes
        for name, links in pieces.items():
            if len({int(self.segments.of_link[self._link_row[link]]) for link in links}) > 1:
                plan.notes.append(f"Valves divide pipe {name}, and all of it is drained. A position may need less.")
        return plan

    def _segments_of(self, link: int) -> list[int]:
        of, network = self.segments, self.segments.network
        if of.of_link[link] >= 0:
            return [int(of.of_link[link])]
        # Work on a valve needs both its sides dry.
        return [int(of.of_node[network.start[link]]), int(of.of_node[network.end[link]])]


class Shutoff:
    def __init__(self, planner: Planner, entries: list[_Entry], failed: set[int]) -> None:
        self._planner, self._entries, self._failed = planner, entries, failed
        self.segments = planner.segments
        self.links: list[str] = []
        """The links that are worked on."""
        self.notes: list[str] = []
        self.drained = self._area([entry.segment for entry in entries])
        # With no source known, nothing outside can be said to be dry, and so no valve to be optional.
        self._wet = planner.supply.reached(self.drained.mask) if planner.supplied.any() else ~self.drained.mask
        self.isolated = Area(planner.segments, planner.supplied & ~self._wet & ~self.drained.mask)
        touched = sorted({pair for entry in entries for pair in planner.around[entry.segment]})
        self._boundary = [(valve, beyond) for valve, beyond in touched if not self.drained.mask[beyond]]
        self._inside = {valve for valve, beyond in touched if self.drained.mask[beyond]}
        self.neighbours = self._area([beyond for _, beyond in self._boundary if self._wet[beyond]])

    def _area(self, members: list[int]) -> Area:
        mask = np.zeros(self._planner.segments.count, dtype=bool)
        mask[members] = True
        return Area(self._planner.segments, mask)

    @property
    def out_of_service(self) -> Area:
        return Area(self._planner.segments, self.drained.mask | self.isolated.mask)

    @property
    def valves_to_close(self) -> list[BoundaryValve]:
        valves, ids = self._planner.valves, self._planner.segments.ids
        found = [
            BoundaryValve(valves["id"][v], valves["link"][v], valves["node"][v], ids[beyond], not self._wet[beyond])
            for v, beyond in self._boundary
        ]
        return sorted(found, key=lambda valve: (valve.optional, valve.valve))

    @property
    def failed_valves(self) -> list[str]:
        """The failed and known broken valves inside the drained area."""
        valves = self._planner.valves
        return sorted(valves["id"][v] for v in self._inside if v in self._failed or valves["broken"][v])

    @property
    def against_flow(self) -> list[str]:
        """Nodes that this shut-off leaves connected only against a check valve, pump or pressure valve."""
        planner, paths, of = self._planner, self._planner.paths, self._planner.segments
        shut_pieces = paths.pieces_with(self.drained.mask[of.of_node])
        fed = planner.flow.reached(shut_pieces, of.links_in(self.drained.mask)[paths.links])
        starved = (planner.fed & ~fed)[paths.piece] & self._wet[of.of_node]
        return list(of.network.nodes["id"].to_numpy()[starved])

    @cached_property
    def expansion_tree(self) -> list[Step]:
        """The drained segments, each after its parent."""
        planner = self._planner
        ids, valve_ids = planner.segments.ids, planner.valves["id"]
        closed = np.zeros(planner.segments.count, dtype=bool)
        wet, steps = planner.supplied, []
        for entry in self._entries:
            closed[entry.segment] = True
            was_wet, wet = wet, planner.supply.reached(closed)
            steps.append(
                Step(
                    segment=ids[entry.segment],
                    depth=entry.depth,
                    parent=None if entry.parent is None else ids[entry.parent],
                    failed_valve=None if entry.valve is None else valve_ids[entry.valve],
                    valves=sorted(valve_ids[v] for v, beyond in planner.around[entry.segment] if not closed[beyond]),
                    cut_off=Area(planner.segments, was_wet & ~wet & ~closed),
                )
            )
        return steps

    @property
    def warnings(self) -> list[str]:
        planner, valves, found = self._planner, self._planner.valves, list(self.notes)
        if not planner.segments.joins.any():
            found.append("The network has no open valve between two segments, so nothing smaller can be shut.")
        if any(valves["origin"][v] == "generated" for v, _ in self._boundary):
            found.append("These valves are generated. They are not in the street.")
        if unused := sorted(valves["id"][v] for v in self._failed - self._inside):
            found.append(f"Marked as failed, but no part of this shut-off: {some(unused)}.")
        if sources := self._sources_inside():
            found.append(f"No valve stands between the work and the source {some(sources)}: shut it as well.")
        if not planner.supplied.any():
            found.append("The network has no source, so who else is cut off is unknown. Load it with --sources.")
        elif not planner.supplied[self.drained.mask].all():
            found.append("Part of the drained area has no path to a source even before the shut-off.")
        return found

    def _sources_inside(self) -> list[str]:
        of = self._planner.segments
        rows = self._planner.source_rows
        return list(of.network.nodes["id"].to_numpy()[rows[self.drained.mask[of.of_node[rows]]]])
