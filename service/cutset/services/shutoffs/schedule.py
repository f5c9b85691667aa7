"""Planned shut-offs, and those that cut someone off only together."""

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from itertools import combinations

from cutset.services.shutoffs.stored import Request, Shutoffs
from cutset.store import events, planned
from cutset.store.database import Database
from cutset.store.planned import PlannedShutoff
from cutset.water.isolation.locating import Position
from cutset.water.isolation.shutoff import Area, Shutoff
from cutset_loaders.errors import CutsetError, InputError, LimitError

MOST_AT_ONCE = 100
_LONGEST_TITLE = 200


@dataclass(frozen=True)
class Conflict:
    """Planned shut-offs that cut someone off only while they are under way together."""

    plans: list[PlannedShutoff]
    starts_at: datetime
    ends_at: datetime
    cut_off: Area
    """What none of them cuts off alone, nor any two of a larger group."""
    against_flow: list[str]


def _with_zone(moment: datetime, name: str) -> datetime:
    """Return a moment in UTC, and refuse one that has no time zone."""
    if moment.tzinfo is None or not 1900 < moment.year < 3000:
        raise InputError(f"{name} needs a date with a time zone, as in 2025-03-01T08:00+01:00")
    return moment.astimezone(UTC)


class Schedule:
    """The shut-offs that end after a moment, on the network as it is now."""

    def __init__(
        self,
        db: Database,
        shutoffs: Shutoffs,
        network: str,
        since: datetime | None = None,
        two_way_links: bool = False,
    ) -> None:
        self.info, self._planner = shutoffs.planner(network, two_way_links=two_way_links)
        self.plans = planned.ending_after(db, network, _with_zone(since, "since") if since else datetime.now(UTC))
        self.shutoffs: dict[str, Shutoff] = {}
        self.problems: dict[str, str] = {}
        """Why a plan no longer fits the network."""
        for plan in self.plans:
            try:
                self.shutoffs[plan.id] = self.together([plan])
            except CutsetError as error:
                self.problems[plan.id] = str(error)

    def request(self, plans: Sequence[PlannedShutoff]) -> Request:
        """Return what these plans ask for when they are under way at once."""
        return Request.model_construct(
            pipes=[pipe for plan in plans for pipe in plan.pipes],
            failed_valves=[valve for plan in plans for valve in plan.failed_valves],
            positions=[Position(*pair) for p in plans for pair in zip(p.position_pipes, p.positions_m, strict=True)],
            two_way_links=self._planner.supply.two_way_links,
        )

    def together(self, plans: Sequence[PlannedShutoff]) -> Shutoff:
        """Return the shut-off that results when these plans are under way at once."""
        request = self.request(plans)
        return self._planner.plan(request.pipes, request.failed_valves, positions=request.positions)

    def _groups(self) -> Iterator[list[PlannedShutoff]]:
        """Yield each set of plans that is under way at once, and is no part of a larger one."""
        plans = [plan for plan in self.plans if plan.id in self.shutoffs]
        starts = sorted({plan.starts_at for plan in plans})
        for moment, following in zip(starts, [*starts[1:], None], strict=False):
            active = [plan for plan in plans if plan.starts_at <= moment < plan.ends_at]
            if following is None or any(plan.ends_at <= following for plan in active):
                yield active

    @cached_property
    def conflicts(self) -> list[Conflict]:
        """Return the conflicts of each two plans that overlap, and of each larger group."""
        found: dict[tuple[str, ...], Conflict | None] = {}

        def conflict_of(plans: list[PlannedShutoff], known: list[Conflict]) -> Conflict | None:
            key = tuple(plan.id for plan in plans)
            if key not in found:
                found[key] = self._conflict(plans, known)
            return found[key]

        for group in self._groups():
            of_pairs = [conflict_of(list(pair), []) for pair in combinations(group, 2)]
            if len(group) > 2:
                conflict_of(group, [conflict for conflict in of_pairs if conflict])
        return [conflict for conflict in found.values() if conflict]

    def _conflict(self, plans: list[PlannedShutoff], known: list[Conflict]) -> Conflict | None:
        """Return what these plans cut off together, beyond what each does alone and what is `known`."""
        joint = self.together(plans)
        dry = joint.out_of_service.mask.copy()
        starved: set[str] = set()
        for plan in plans:
            alone = self.shutoffs[plan.id]
            dry &= ~alone.out_of_service.mask
            starved.update(alone.against_flow, alone.out_of_service.nodes)
        for conflict in known:
            dry &= ~conflict.cut_off.mask
            starved.update(conflict.against_flow)
        nodes = [node for node in joint.against_flow if node not in starved]
        if not dry.any() and not nodes:
            return None
        starts_at = max(plan.starts_at for plan in plans)
        ends_at = min(plan.ends_at for plan in plans)
        return Conflict(plans, starts_at, ends_at, Area(self._planner.supply.cells, dry), nodes)

    def conflicts_of(self, plan_id: str) -> list[Conflict]:
        """Return the conflicts that one plan takes part in."""
        return [conflict for conflict in self.conflicts if any(plan.id == plan_id for plan in conflict.plans)]


def plan_shutoff(
    db: Database,
    shutoffs: Shutoffs,
    network: str,
    title: str,
    window: tuple[datetime, datetime],
    pipes: Sequence[str],
    positions: Sequence[Position] = (),
    failed_valves: Sequence[str] = (),
) -> tuple[PlannedShutoff, Schedule]:
    """Save a planned shut-off, even if it conflicts, and return it with the schedule.

    The schedule is read afterwards, so of two plans that are made at once, the later sees both.
    """
    starts_at, ends_at = (_with_zone(moment, "the time window") for moment in window)
    if ends_at <= starts_at:
        raise InputError("the shut-off must end after it starts")
    if not 0 < len(title) <= _LONGEST_TITLE:
        raise InputError(f"a title has 1 to {_LONGEST_TITLE} characters")
    shutoffs.plan(network, pipes, failed_valves, positions=positions)
    if sum(other.starts_at < ends_at for other in planned.ending_after(db, network, starts_at)) >= MOST_AT_ONCE:
        raise LimitError(f"at most {MOST_AT_ONCE} planned shut-offs can overlap with one")
    plan = PlannedShutoff(
        uuid.uuid4().hex[:12],
        network,
        title,
        starts_at,
        ends_at,
        list(pipes),
        [position.pipe for position in positions],
        [float(position.along_m) for position in positions],
        list(failed_valves),
        events.current_actor(),
    )
    planned.save(db, plan)
    return plan, Schedule(db, shutoffs, network, starts_at)
