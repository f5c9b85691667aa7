"""Which valves to close for a repair, and who loses water (Li 2008, section 5.5)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cutset.arrays import BoolArray
from cutset.errors import NotFoundError
from cutset.water.isolation import locating, restoring, supply, tank_zones
from cutset.water.isolation.area import Area, critical_first
from cutset.water.isolation.devices import device_name
from cutset.water.isolation.doubts import Doubt, Doubts, Fallback, UnplacedCustomers
from cutset.water.isolation.drainage import Conditions, Drainage, Entry
from cutset.water.isolation.locating import Position
from cutset.water.isolation.restoring import PressureZones
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import NONE, Supply
from cutset.water.isolation.tank_zones import TankZone
from cutset_loaders.errors import InputError, some
from cutset_loaders.schema import PUMP

__all__ = ["PROPERTIES_READ", "Area", "BoundaryValve", "Planner", "Shutoff", "Step", "ValveToCheck", "ValveToOpen"]

PROPERTIES_READ = (
    *supply.PROPERTIES_READ,
    *locating.PROPERTIES_READ,
    *restoring.PROPERTIES_READ,
    *tank_zones.PROPERTIES_READ,
    "origin",
    "critical",
)
_DOUBTS_TOLD = 12


@dataclass(frozen=True)
class BoundaryValve:
    """An open valve on the edge of the drained area."""

    valve: str
    link: str
    node: str | None
    beyond: str
    optional: bool
    """Nothing on its far side can push water into the work."""


@dataclass(frozen=True)
class ValveToOpen:
    """A normally closed valve that gives supply back."""

    valve: str
    restores: Area
    """Who gets water back, once the valves before it are open too."""
    close_first: list[str]
    """The optional valves that become necessary."""
    joins_pressure_zones: bool


@dataclass(frozen=True)
class ValveToCheck:
    """A closed valve that must hold."""

    valve: str
    if_it_passes: Fallback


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
class Clash:
    """What some work cuts off only while other saved work goes on too."""

    titles: list[str]
    """Those of the other shut-offs."""
    cut_off: Area


@dataclass(frozen=True)
class Work:
    """What a shut-off is for."""

    links: list[str] = field(default_factory=list)
    stretches: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Planner:
    """Answers shut-offs on one revision of a network. Safe to share between threads."""

    def __init__(
        self, segmentation: Segmentation, *, tanks_are_sources: bool = True, two_way_links: bool = False
    ) -> None:
        network = segmentation.network
        self.segments = segmentation
        self._tanks_are_sources = tanks_are_sources
        self.supply = Supply(segmentation, tanks_are_sources=tanks_are_sources, two_way_links=two_way_links)
        self.valves = {name: network.valves[name].to_numpy() for name in ("id", "link", "node", "broken", "origin")}
        self.names = locating.Names(network)
        self.doubts = Doubts(self.supply)
        self.unplaced = UnplacedCustomers(self.supply)
        self._border_of: dict[str, int] = dict(zip(self.valves["id"], self.supply.valve_border.tolist(), strict=True))

    @cached_property
    def zones(self) -> PressureZones:
        """Return the network's pressure zones."""
        return PressureZones(self.supply)

    @cached_property
    def lasting(self) -> BoolArray:
        """The cells that normally have a source other than a tank."""
        return self.supply.flood.reached(self.supply.lasting_sources, self.supply.feeds)

    @cached_property
    def other_reading(self) -> Supply:
        """The same cells and borders, two-way if this planner follows directions, and the other way round."""
        two_way_links = not self.supply.two_way_links
        return Supply(self.segments, tanks_are_sources=self._tanks_are_sources, two_way_links=two_way_links)

    def plan(
        self,
        pipes: Sequence[str],
        failed_valves: Sequence[str] = (),
        *,
        positions: Sequence[Position] = (),
        close_valves: Sequence[str] = (),
        open_valves: Sequence[str] = (),
        out_of_reach: Sequence[str] = (),
    ) -> "Shutoff":
        """Return the shut-off for work on whole pipes and at positions, with some valves closed or opened first.

        Valves that are out of reach stay as they stand.
        """
        if not (pipes or positions or close_valves):
            raise InputError("name at least one pipe to shut off, or a valve to close")
        work = self._work(pipes, positions)
        network = self.segments.network
        cells = []
        own_devices = []
        for stretch in work.stretches:
            link = int(network.stretches.link[stretch])
            own_devices += self.supply.own_devices.get(link, [])
            if (cell := int(self.supply.cells.of_stretch[stretch])) != NONE:
                cells.append(cell)
            else:
                # Work on a valve needs both its sides dry.
                cells += self.supply.cells.of_node[network.ends[link]].tolist()
        conditions = self._conditions(failed_valves, close_valves, open_valves, own_devices, work.notes)
        unreached = self._borders(out_of_reach)
        if asked := unreached & (conditions.closed | conditions.opened):
            raise InputError(f"valve {some(self.valve_ids(asked))} is out of reach, so it cannot be turned")
        stuck = frozenset(border for border in unreached if self.supply.borders.is_shut[border])
        conditions = replace(conditions, failed=conditions.failed | (unreached - stuck), stuck=stuck)
        if unreached:
            work.notes.append(f"Out of reach, and so not turned: {some(self.valve_ids(unreached))}.")
        return Shutoff(self, Drainage(self.supply, cells, conditions), work, self._borders(failed_valves))

    def _work(self, pipes: Sequence[str], positions: Sequence[Position]) -> Work:
        if unknown := [repr(name) for name in pipes if name not in self.names]:
            raise NotFoundError(f"the network has no pipe {some(unknown)}")
        work = Work()
        for name in pipes:
            stretches = self.names.stretches(name)
            work.stretches.extend(stretches)
            if len(set(self.segments.of_stretch[stretches].tolist())) > 1:
                work.notes.append(f"Valves divide pipe {name}, and all of it is drained. A position may need less.")
        for position in positions:
            work.stretches.extend(self.names.stretches_at(position))
        network = self.segments.network
        work.links.extend(dict.fromkeys(network.links["id"].to_numpy()[network.stretches.link[work.stretches]]))
        return work

    def _borders(self, valves: Sequence[str]) -> frozenset[int]:
        names = [self.names.valve(name) for name in valves]
        if unknown := [repr(name) for name in names if name not in self._border_of]:
            raise NotFoundError(f"the network has no valve {some(unknown)}")
        return frozenset(self._border_of[name] for name in names)

    def known_borders(self, valves: Iterable[str]) -> frozenset[int]:
        """Return the borders of those of these valves that the network has."""
        return self._borders([name for name in valves if self.names.valve(name) in self._border_of])

    def _conditions(
        self,
        failed_valves: Sequence[str],
        close_valves: Sequence[str],
        open_valves: Sequence[str],
        own_devices: list[int],
        notes: list[str],
    ) -> Conditions:
        """Return what the request changes, and add to `notes` whatever of it cannot be done."""
        borders = self.supply.borders
        failed = self._borders(failed_valves)
        to_close = self._borders(close_valves)
        to_open = self._borders(open_valves)
        if both := to_close & to_open:
            raise InputError(f"valve {some(self.valve_ids(both))} cannot be both closed and opened")
        closed_already = {border for border in to_close if borders.is_shut[border]}
        not_closing = {border for border in to_close - closed_already if border in failed or not borders.holds[border]}
        open_already = {border for border in to_open if not borders.is_shut[border]}
        not_opening = {border for border in to_open - open_already if not borders.holds[border]}
        for group, note in (
            (closed_already, "Closed already"),
            (not_closing, "Broken, failed or of an unknown type, and so not counted as closed"),
            (open_already, "Open already"),
            (not_opening, "Known not to turn, and so not counted on for supply"),
        ):
            if group:
                notes.append(f"{note}: {some(self.valve_ids(group))}.")
        return Conditions(
            failed=failed | not_opening,
            leaking=frozenset(own_devices),
            closed=to_close - closed_already - not_closing,
            opened=to_open - open_already - not_opening,
        )

    def valve_ids(self, borders: Iterable[int]) -> list[str]:
        """Return the ids of the valves at these borders, in order."""
        return sorted(self.valves["id"][self.supply.borders.valve[list(borders)]])


class Shutoff:
    """The whole answer for one piece of work. Its parts are worked out when they are first asked for."""

    def __init__(self, planner: Planner, drainage: Drainage, work: Work, marked_failed: frozenset[int]) -> None:
        self._planner = planner
        self._marked_failed = marked_failed
        self.drainage = drainage
        self.segments = planner.segments
        self.work = work
        self.links = work.links
        """The links that are worked on."""
        self.stretches = work.stretches
        self.notes = work.notes
        self.clashes: list[Clash] = []
        """Those that lie ahead of a saved shut-off. They are no part of its areas."""
        self.drained = self._area(drainage.drained)
        self.isolated = self._area(drainage.isolated)
        self.out_of_service = self._area(drainage.out_of_service)

    def varied(self, **more: Iterable[int]) -> "Shutoff":
        """Return the same work with more borders in some of the `Conditions`."""
        return Shutoff(self._planner, self.drainage.varied(**more), self.work, self._marked_failed)

    def _area(self, cells: BoolArray) -> Area:
        return Area(self._planner.supply.cells, cells)

    @property
    def neighbours(self) -> Area:
        """The segments just beyond the closed valves, as far as they keep their supply."""
        drainage = self.drainage
        supply = drainage.supply
        beyond = [valve.beyond for valve in drainage.boundary]
        beyond += supply.borders.sides[list(drainage.conditions.closed)].ravel().tolist()
        is_beyond = np.zeros(self.segments.count, dtype=bool)
        is_beyond[supply.cells.segment[beyond]] = True
        keeps_water = (drainage.wet | supply.unconnected) & ~drainage.drained
        return self._area(is_beyond[supply.cells.segment] & keeps_water)

    @cached_property
    def valves_to_close(self) -> list[BoundaryValve]:
        """The valves around the work and those that were asked to be closed, optional ones last."""
        drainage = self.drainage
        supply = drainage.supply
        beyond = {valve.border: valve.beyond for valve in drainage.boundary}
        for border in drainage.conditions.closed - beyond.keys():
            beyond[border] = max(supply.borders.sides[border].tolist(), key=lambda cell: drainage.wet[cell])
        valves = self._planner.valves
        found = []
        for border, cell in beyond.items():
            row = supply.borders.valve[border]
            is_optional = border not in drainage.needed and border not in drainage.conditions.closed
            segment = self.segments.ids[supply.cells.segment[cell]]
            found.append(
                BoundaryValve(valves["id"][row], valves["link"][row], valves["node"][row], segment, is_optional)
            )
        return sorted(found, key=lambda valve: (valve.optional, valve.valve))

    @cached_property
    def valves_to_open(self) -> list[ValveToOpen]:
        """The fewest normally closed valves that restore the most supply, in the order in which to open them."""
        planner = self._planner
        if not self.isolated:
            return []
        return [
            ValveToOpen(
                valve=planner.valve_ids([opening.border])[0],
                restores=self._area(opening.restored),
                close_first=planner.valve_ids(opening.close_first),
                joins_pressure_zones=opening.joins_zones,
            )
            for opening in restoring.openings(self.drainage, planner.zones)
        ]

    @cached_property
    def valves_to_check(self) -> list[ValveToCheck]:
        """The normally closed valves that each alone keep water from the work."""
        drainage = self.drainage
        found = []
        for border in drainage.held:
            if drainage.is_shut[border] and border not in drainage.conditions.closed:
                fallback = self._planner.doubts.fallback(drainage, drainage.varied(failed=[border]))
                # Where a one-way device stands at the valve, that still holds the water.
                if fallback:
                    found.append(ValveToCheck(self._planner.valve_ids([border])[0], fallback))
        return sorted(found, key=lambda valve: valve.valve)

    @property
    def failed_valves(self) -> list[str]:
        """The failed and known broken valves inside the drained area."""
        drainage = self.drainage
        is_broken = self._planner.valves["broken"]
        valve = drainage.supply.borders.valve
        passed = [b for b in drainage.passed_valves if b in drainage.conditions.failed or is_broken[valve[b]]]
        return self._planner.valve_ids(passed)

    @property
    def opened_valves(self) -> list[str]:
        """The normally closed valves that count as opened for this work."""
        return self._planner.valve_ids(self.drainage.conditions.opened)

    @property
    def sources_to_shut(self) -> list[str]:
        """The sources, tanks included, that no valve parts from the work."""
        return self._planner.doubts.sources_inside(self.drained.mask)

    @property
    def customers(self) -> list[str]:
        """The ids of the listed customers who lose water, the critical ones first."""
        return self.out_of_service.customer_ids

    @property
    def customers_at_risk(self) -> list[str]:
        """The ids of the listed customers who keep water only if what the answer takes on trust is true."""
        rows = [self._planner.unplaced.rows_at_risk(self.out_of_service.mask)]
        rows += [doubt.fallback.loses.customer_rows for doubt in self.doubts]
        rows += [zone.area.customer_rows for zone in self.tank_zones if zone.may_run_dry]
        return critical_first(self.segments, np.setdiff1d(np.concatenate(rows), self.out_of_service.customer_rows))

    @property
    def customers_on_tanks(self) -> list[str]:
        """The ids of the listed customers who are left on tanks that should outlast the work."""
        rows = [zone.area.customer_rows for zone in self.tank_zones if not zone.may_run_dry]
        return critical_first(self.segments, np.concatenate(rows)) if rows else []

    @property
    def hydrants(self) -> list[str]:
        """The ids of the hydrants that are out of service."""
        return self.out_of_service.hydrant_ids

    @cached_property
    def tank_zones(self) -> list[TankZone]:
        """The areas that are left on tanks alone."""
        return tank_zones.tank_zones(self.drainage, self._planner.lasting)

    @cached_property
    def doubts(self) -> list[Doubt]:
        """Return what this shut-off takes on trust, each with its fallback."""
        return self._planner.doubts.of(self.drainage)

    @property
    def against_flow(self) -> list[str]:
        """The nodes that this shut-off leaves connected only against a one-way device or through a stopped link."""
        drainage = self.drainage
        if not (self.isolated or drainage.supply.two_way_links):
            return []
        other = self._planner.other_reading
        feeds = other.borders.passage.feeds & ~drainage.is_shut[:, None]
        wet = other.flood.reached(other.sources, feeds, drainage.drained)
        if drainage.supply.two_way_links:
            return self._area(other.supplied & ~wet & drainage.wet).nodes
        return self._area(drainage.isolated & wet).nodes

    @cached_property
    def expansion_tree(self) -> list[Step]:
        """The drained segments, each after its parent."""
        drainage = self.drainage
        supply = drainage.supply
        segment_of = supply.cells.segment
        first_entries: dict[int, Entry] = {}
        for entry in drainage.entries:
            first_entries.setdefault(int(segment_of[entry.cell]), entry)
        steps: dict[int, Step] = {}
        closed = np.zeros(supply.cells.count, dtype=bool)
        wet = supply.supplied
        for segment, entry in first_entries.items():
            own = drainage.drained & (segment_of == segment)
            closed |= own
            was_wet = wet
            wet = supply.flood.reached(supply.sources, drainage.feeds, closed)
            parent = None if entry.parent is None else steps[int(segment_of[entry.parent])]
            steps[segment] = Step(
                segment=self.segments.ids[segment],
                depth=parent.depth + 1 if parent else 0,
                parent=parent.segment if parent else None,
                failed_valve=None if entry.border is None else self._planner.valve_ids([entry.border])[0],
                valves=self._open_valves_around(own, closed),
                cut_off=self._area(was_wet & ~wet & ~closed),
            )
        return list(steps.values())

    def _open_valves_around(self, cells: BoolArray, closed: BoolArray) -> list[str]:
        supply = self.drainage.supply
        leaving = [pair for cell in np.flatnonzero(cells).tolist() for pair in supply.flood.leaving(cell)]
        borders = {arc // 2 for arc, beyond in leaving if not closed[beyond]}
        is_open = ~self.drainage.is_shut
        return self._planner.valve_ids(b for b in borders if supply.borders.valve[b] != NONE and is_open[b])

    @property
    def warnings(self) -> list[str]:
        """What the crew should know."""
        doubts = [doubt.message for doubt in self.doubts[:_DOUBTS_TOLD]]
        if untold := [doubt.id for doubt in self.doubts[_DOUBTS_TOLD:]]:
            doubts.append(f"There are doubts about {some(untold, len(untold))} too; see `doubts`.")
        return self._cautions(doubts, self._supply_warnings())

    @property
    def cautions(self) -> list[str]:
        """The warnings that no other part of the answer tells of."""
        return self._cautions([], [])

    def _cautions(self, of_doubts: list[str], of_supply: list[str]) -> list[str]:
        found = [*self.notes, *self._valve_warnings(), *self._source_warnings(), *of_doubts]
        if unplaced := self._planner.unplaced.warning(self.out_of_service.mask):
            found.append(unplaced)
        return found + of_supply + self._stopped_pumps()

    def _valve_warnings(self) -> list[str]:
        planner = self._planner
        drainage = self.drainage
        found = []
        if not self.segments.joins.any():
            found.append("The network has no open valve between two segments, so nothing smaller can be shut.")
        rows = drainage.supply.borders.valve[[valve.border for valve in drainage.boundary]]
        if "generated" in planner.valves["origin"][rows]:
            found.append("These valves are generated. They are not in the street.")
        if unused := self._marked_failed - drainage.passed_valves:
            sides = drainage.supply.borders.sides
            # A closed valve that passes may still have made an optional valve necessary.
            unused = frozenset(b for b in unused if not (drainage.is_shut[b] and drainage.isolated[sides[b]].any()))
        if unused:
            found.append(f"Marked as failed, but no part of this shut-off: {some(planner.valve_ids(unused))}.")
        if reclosed := drainage.conditions.opened & {valve.border for valve in drainage.boundary}:
            found.append(
                f"Opened, but on the edge of the work, and so to be closed: {some(planner.valve_ids(reclosed))}."
            )
        return found

    def _source_warnings(self) -> list[str]:
        supply = self.drainage.supply
        drained = self.drainage.drained
        found = []
        if sources := self.sources_to_shut:
            found.append(f"No valve stands between the work and the source {some(sources)}: shut it as well.")
        if not supply.supplied.any():
            found.append("The network has no source, so who else is cut off is unknown. Load it with --sources.")
        elif supply.unconnected[drained].any():
            found.append(
                "The data joins this part of the network to no source. "
                "So every valve around the work must be closed, and who else is cut off is unknown."
            )
        elif not supply.supplied[drained].all():
            found.append("Part of the drained area has no path to a source even before the shut-off.")
        return found

    def _supply_warnings(self) -> list[str]:
        found = []
        for zone in self.tank_zones:
            if zone.area.customers or zone.area.demand_lps or zone.area.length_m:
                time = "" if zone.hours is None else f", for about {zone.hours:,.1f} hours at mean demand"
                risk = " They may run dry before the work is done." if zone.may_run_dry else ""
                found.append(f"Left on tank {some(zone.tanks)} alone{time}: {zone.area.summary}.{risk}")
        for valve in self.valves_to_open:
            if valve.joins_pressure_zones:
                found.append(f"Opening {valve.valve} joins two pressure zones; check the pressures with hydraulics.")
        return found

    def _stopped_pumps(self) -> list[str]:
        drainage = self.drainage
        supply = drainage.supply
        found = []
        for link, own in supply.own_devices.items() if self.isolated else ():
            suction, delivery = supply.borders.sides[own[0]]
            is_usable = drainage.wet[suction] and drainage.isolated[delivery] and not drainage.is_shut[own[0]]
            if is_usable and supply.network.links["kind"].iat[link] == PUMP:
                start = np.arange(supply.cells.count) == delivery
                area = self._area(supply.flood.reached(start, drainage.feeds, ~drainage.isolated))
                name = device_name(supply.network, link)
                found.append(f"Starting {name} could restore {area.summary}; close the optional valves first.")
        return found
