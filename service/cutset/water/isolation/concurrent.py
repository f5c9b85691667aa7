"""A shut-off that is made while others are under way.

The others decide who loses water, but never which valves to close: any of them may be finished first, and its valves
opened, while this work is still open.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from cutset.water.isolation import restoring
from cutset.water.isolation.area import Area
from cutset.water.isolation.doubts import Doubt
from cutset.water.isolation.drainage import Conditions, Drainage
from cutset.water.isolation.shutoff import BoundaryValve, Planner, Shutoff, Step, ValveToCheck, ValveToOpen
from cutset.water.isolation.tank_zones import TankZone, tank_zones
from cutset_loaders.errors import some

_VALVES_NAMED = 20


@dataclass(frozen=True)
class OtherWork:
    """Another shut-off that is under way."""

    id: str
    title: str
    drainage: Drainage
    """It has the valves that are shut for it among its conditions."""
    closed_valves: list[str]
    opened_valves: list[str]
    problem: str | None = None
    """Why its work no longer fits the network, so that only its valves are counted."""


def _union(sets: Iterable[frozenset[int]]) -> frozenset[int]:
    return frozenset().union(*sets)


def together(drainages: Sequence[Drainage]) -> Drainage:
    """Return the state of the network while all these shut-offs are under way."""
    every = [drainage.conditions for drainage in drainages]
    failed = _union(one.failed for one in every)
    closed = _union(one.closed for one in every) - failed
    conditions = Conditions(
        failed=failed,
        leaking=_union(one.leaking for one in every),
        closed=closed,
        opened=_union(one.opened for one in every) - closed,
        stuck=_union(one.stuck for one in every),
    )
    return Drainage(drainages[0].supply, [cell for drainage in drainages for cell in drainage.work], conditions)


class ConcurrentShutoff(Shutoff):
    """The answer for one piece of work, with the valves as other shut-offs have left them."""

    def __init__(self, planner: Planner, alone: Shutoff, others: Sequence[OtherWork]) -> None:
        before = together([other.drainage for other in others])
        opened = _union(other.drainage.conditions.opened for other in others) - alone.drainage.conditions.closed
        # What the others have opened or found to fail can only let more water in.
        own = alone.varied(failed=before.conditions.failed, opened=opened)
        super().__init__(planner, together([own.drainage, before]), alone.work, frozenset())
        self.others = others
        self._alone = alone
        self._own = own
        self._before = before
        by_itself = alone.out_of_service.mask | own.out_of_service.mask
        self.cut_off_together = self._area(self.drainage.out_of_service & ~before.out_of_service & ~by_itself)
        """What loses water only because the others are under way."""
        self.out_of_service = self._area(by_itself | self.cut_off_together.mask)
        self.drained = own.drained
        self.isolated = self._area(self.out_of_service.mask & ~own.drained.mask)
        self.already_out = self._area(before.out_of_service & ~self.drainage.wet)
        """What the others have put out of service, and no valve that is open for this work feeds."""
        self.fed_for_now = self._area(self.out_of_service.mask & self.drainage.wet)
        """What counts as out of service, though it has water for as long as the others keep their valves open."""

    @property
    def neighbours(self) -> Area:
        """The segments just beyond this work's valves, as far as they keep their supply."""
        return self._area(self._own.neighbours.mask & ~self.drainage.out_of_service & ~self.out_of_service.mask)

    @cached_property
    def valves_to_close(self) -> list[BoundaryValve]:
        """The valves that hold the work dry, whether or not the others go on."""
        needed_too = set(self._planner.valve_ids(self.drainage.needed))
        valves = [replace(v, optional=v.optional and v.valve not in needed_too) for v in self._own.valves_to_close]
        return sorted(valves, key=lambda valve: (valve.optional, valve.valve))

    @cached_property
    def valves_to_open(self) -> list[ValveToOpen]:
        """The valves that restore those whom this work cuts off, without flooding any of the works."""
        planner = self._planner
        own = self._own.drainage
        found = []
        for opening in restoring.openings(self.drainage, planner.zones, self.isolated.mask):
            after = own.varied(opened=[opening.border])
            close_first = planner.valve_ids(opening.close_first | (after.needed - own.needed))
            (valve,) = planner.valve_ids([opening.border])
            found.append(ValveToOpen(valve, self._area(opening.restored), close_first, opening.joins_zones))
            own = after
        return found

    @cached_property
    def valves_to_check(self) -> list[ValveToCheck]:
        """The normally closed valves that each alone keep water from this work."""
        return self._own.valves_to_check

    @property
    def failed_valves(self) -> list[str]:
        """The failed and known broken valves inside this work's drained area."""
        return self._own.failed_valves

    @property
    def opened_valves(self) -> list[str]:
        """The normally closed valves that count as opened for this work, and not for the others."""
        return [valve for valve in self._alone.opened_valves if valve not in self.valves_to_keep_shut]

    @cached_property
    def valves_to_keep_shut(self) -> list[str]:
        """The valves that were opened for this work, and that must be shut to keep another's dry."""
        return self._planner.valve_ids(self._alone.drainage.conditions.opened & self._before.conditions.closed)

    @cached_property
    def expansion_tree(self) -> list[Step]:
        """This work's drained segments, each after its parent."""
        return self._own.expansion_tree

    @cached_property
    def tank_zones(self) -> list[TankZone]:
        """The areas that are left on tanks alone, but for those that this work makes no difference to."""
        lasting = self._planner.lasting
        earlier = tank_zones(self._before, lasting)

        def matters(zone: TankZone) -> bool:
            if any((zone.area.mask & own.area.mask).any() for own in self._alone.tank_zones):
                return True
            return not any(zone.hours == old.hours and (zone.area.mask == old.area.mask).all() for old in earlier)

        return [zone for zone in tank_zones(self.drainage, lasting) if matters(zone)]

    @cached_property
    def doubts(self) -> list[Doubt]:
        """What this work takes on trust by itself, and what it does only beside the others."""
        doubts = self._planner.doubts
        known = {doubt.message for doubt in (*self._own.doubts, *doubts.of(self._before))}
        return [*self._own.doubts, *(doubt for doubt in doubts.of(self.drainage) if doubt.message not in known)]

    @property
    def against_flow(self) -> list[str]:
        """The nodes that this work leaves connected only against a one-way device or through a stopped link."""
        theirs = set(self.already_out.nodes) - set(self.out_of_service.nodes)
        return [node for node in super().against_flow if node not in theirs]

    @property
    def warnings(self) -> list[str]:
        """What the crew should know, and first of all what else is under way."""
        found = []
        for other in self.others:
            opened = f", and {some(other.opened_valves, _VALVES_NAMED)} as open" if other.opened_valves else ""
            closed = some(other.closed_valves, _VALVES_NAMED) or "no valve"
            found.append(f"{other.title!r} is under way, so this answer counts {closed} as shut{opened}.")
        if self.cut_off_together:
            found.append(f"Only because of that, a further {self.cut_off_together.summary} would lose water.")
        own = {valve.valve for valve in self.valves_to_close}
        if shared := sorted(own & {valve for other in self.others for valve in other.closed_valves}):
            found.append(f"Shared with another shut-off, and to stay shut until both are done: {some(shared, 20)}.")
        return found + super().warnings

    def _valve_warnings(self) -> list[str]:
        unfit = [
            f"{other.title!r} is under way but no longer fits the network ({other.problem}), so more may be shut "
            "than this answer counts."
            for other in self.others
            if other.problem
        ]
        return unfit + self._opening_warnings() + self._own._valve_warnings()

    def _opening_warnings(self) -> list[str]:
        found = []
        for valve in self.valves_to_keep_shut:
            titles = some(repr(other.title) for other in self.others if valve in other.closed_valves)
            found.append(f"Do not open {valve}, and shut it if it is open: it keeps water out of the work of {titles}.")
        if self.fed_for_now:
            opened = self.drainage.conditions.opened - self._alone.drainage.conditions.opened
            valves = some(self._planner.valve_ids(opened), _VALVES_NAMED)
            titles = some(repr(other.title) for other in self.others if other.drainage.conditions.opened & opened)
            found.append(
                f"The count includes {self.fed_for_now.summary} with water for now, because {titles} has {valves} "
                "open. That supply ends if the other work is finished first and its valves are put back."
            )
        return found

    def _source_warnings(self) -> list[str]:
        return self._own._source_warnings()
