"""Planned shut-offs, and those that cut someone off only together."""

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from itertools import combinations

from cutset.services.shutoffs.changes import change_in_words, with_extent
from cutset.services.shutoffs.finishing import LeftOpen, valves_to_leave_open
from cutset.services.shutoffs.stored import Request, Shutoffs
from cutset.services.shutoffs.under_way import other_work, shutoff_of
from cutset.store import events, planned
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, find_network
from cutset.store.planned import PlannedShutoff, ShutoffStatus
from cutset.water.isolation.concurrent import OtherWork, together
from cutset.water.isolation.drainage import Drainage
from cutset.water.isolation.locating import Position
from cutset.water.isolation.shutoff import Area, Clash, Shutoff, Work
from cutset_loaders.errors import CutsetError, InputError, LimitError, some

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
    """The shut-offs that are in progress or end after a moment, on the network as it is now."""

    def __init__(
        self,
        db: Database,
        shutoffs: Shutoffs,
        network: str,
        since: datetime | None = None,
        two_way_links: bool = False,
    ) -> None:
        self.now = datetime.now(UTC)
        self.two_way_links = two_way_links
        self._db = db
        self._stored = shutoffs
        self.info, self._planner = shutoffs.planner(network, two_way_links=two_way_links)
        self.plans: list[PlannedShutoff] = []
        self.shutoffs: dict[str, Shutoff] = {}
        """What each plan does by itself."""
        self.problems: dict[str, str] = {}
        """Why a plan no longer fits the network."""
        for plan in planned.ending_after(db, network, _with_zone(since, "since") if since else self.now):
            self.put(plan)

    def put(self, plan: PlannedShutoff) -> None:
        """Add a plan, in place of any with its id. Do so before asking for conflicts."""
        self.plans = [*(other for other in self.plans if other.id != plan.id), plan]
        try:
            self.shutoffs[plan.id] = shutoff_of(self._planner, plan)
        except CutsetError as error:
            self.problems[plan.id] = str(error)
        else:
            self._stored.warn_of_fork(self.info, self.shutoffs[plan.id])

    @cached_property
    def _under_way(self) -> list[PlannedShutoff]:
        """Those under way now, which a schedule from a later moment need not have among its plans."""
        return self._stored.under_way.now(find_network(self._db, self.info.name))

    @cached_property
    def work_under_way(self) -> dict[str, OtherWork]:
        """What each shut-off that is under way has shut and opened, given all the others, by id."""
        return {work.id: work for work in other_work(self._planner, self._under_way)}

    @cached_property
    def _state_now(self) -> Drainage:
        return together([work.drainage for work in self.work_under_way.values()])

    def fed_for_now(self, plan_id: str) -> Area | None:
        """Return what a plan under way cuts off by itself, but has water through a valve that another has opened."""
        if plan_id not in self.shutoffs or plan_id not in self.work_under_way:
            return None
        fed = self.shutoffs[plan_id].out_of_service.mask & self._state_now.wet
        return Area(self._planner.supply.cells, fed) if fed.any() else None

    def valves_to_leave_open(self, plan: PlannedShutoff) -> list[LeftOpen]:
        """Return the valves opened for a plan that the other shut-offs under way depend on."""
        return valves_to_leave_open(self._planner, plan, self._under_way)

    def change_of(self, plan: PlannedShutoff) -> str | None:
        """Return how a plan that is not done has changed since it was saved, if it has."""
        if plan.status == ShutoffStatus.DONE or plan.id in self.problems:
            return None
        # It was saved with links that follow their directions, whatever this schedule takes them to do.
        planner = self._stored.planner(plan.network)[1] if self.two_way_links else self._planner
        return change_in_words(planner, plan)

    def _groups(self) -> Iterator[list[PlannedShutoff]]:
        """Yield each set of plans that is under way at once, and is no part of a larger one."""
        plans = [plan for plan in self.plans if plan.id in self.shutoffs and plan.status != ShutoffStatus.DONE]
        windows = [plan.window(self.now) for plan in plans]
        starts = sorted({start for start, _ in windows})
        for moment, following in zip(starts, [*starts[1:], None], strict=False):
            active = [at for at, (start, end) in enumerate(windows) if start <= moment < end]
            if following is None or any(windows[at][1] <= following for at in active):
                yield [plans[at] for at in active]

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
        drainage = together([self.shutoffs[plan.id].drainage for plan in plans])
        joint = Shutoff(self._planner, drainage, Work(), frozenset())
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
        starts_at = max(plan.window(self.now)[0] for plan in plans)
        ends_at = min(plan.window(self.now)[1] for plan in plans)
        return Conflict(plans, starts_at, ends_at, Area(self._planner.supply.cells, dry), nodes)

    def conflicts_of(self, plan_id: str) -> list[Conflict]:
        """Return the conflicts that one plan takes part in."""
        return [conflict for conflict in self.conflicts if any(plan.id == plan_id for plan in conflict.plans)]


def _checked(db: Database, plan: PlannedShutoff) -> PlannedShutoff:
    """Return the plan with its window in UTC, or refuse its window or its title."""
    starts_at = _with_zone(plan.starts_at, "the time window")
    ends_at = _with_zone(plan.ends_at, "the time window")
    if ends_at <= starts_at:
        raise InputError("the shut-off must end after it starts")
    if not plan.title.strip() or len(plan.title) > _LONGEST_TITLE:
        raise InputError(f"a title has 1 to {_LONGEST_TITLE} characters")
    others = [other for other in planned.ending_after(db, plan.network, starts_at) if other.id != plan.id]
    if sum(other.starts_at < ends_at and other.status != ShutoffStatus.DONE for other in others) >= MOST_AT_ONCE:
        raise LimitError(f"at most {MOST_AT_ONCE} planned shut-offs can overlap with one")
    return replace(plan, starts_at=starts_at, ends_at=ends_at)


def draft(
    db: Database,
    network: str,
    title: str,
    window: tuple[datetime, datetime],
    pipes: Sequence[str],
    positions: Sequence[Position] = (),
    failed_valves: Sequence[str] = (),
) -> PlannedShutoff:
    """Return a planned shut-off that is not saved yet."""
    plan = PlannedShutoff(
        uuid.uuid4().hex[:12],
        network,
        title,
        *window,
        list(pipes),
        [position.pipe for position in positions],
        [float(position.along_m) for position in positions],
        list(failed_valves),
        events.current_actor(),
    )
    return _checked(db, plan)


def _moved(db: Database, shutoffs: Shutoffs, plan: PlannedShutoff, status: ShutoffStatus) -> PlannedShutoff:
    """Return the plan in a status. One in progress keeps the valves that were shut for it, and gains any it needs."""
    now = datetime.now(UTC)
    if status == ShutoffStatus.PLANNED:
        opened = plan.opened_valves if plan.status == ShutoffStatus.PLANNED else []
        return replace(plan, status=status, started_at=None, finished_at=None, closed_valves=[], opened_valves=opened)
    if status == ShutoffStatus.DONE:
        if plan.status == ShutoffStatus.IN_PROGRESS:
            # A valve may have been recorded as broken since the start, so that others were closed in its place.
            plan = _moved(db, shutoffs, plan, ShutoffStatus.IN_PROGRESS)
        return replace(plan, status=status, finished_at=plan.finished_at or now)
    plan = replace(plan, status=status, started_at=plan.started_at or now, finished_at=None)
    under_way = shutoffs.under_way.now(find_network(db, plan.network))
    others = [other for other in under_way if other.id != plan.id]
    work = other_work(shutoffs.planner(plan.network)[1], [plan, *others])[0]
    return plan if work.problem else replace(plan, closed_valves=work.closed_valves)


def plan_shutoff(
    db: Database,
    shutoffs: Shutoffs,
    network: str,
    title: str,
    window: tuple[datetime, datetime],
    pipes: Sequence[str],
    positions: Sequence[Position] = (),
    failed_valves: Sequence[str] = (),
    status: ShutoffStatus = ShutoffStatus.PLANNED,
) -> tuple[PlannedShutoff, Schedule]:
    """Save a planned shut-off, even if it conflicts, and return it with the schedule.

    The schedule is read afterwards, so of two plans that are made at once, the later sees both.
    """
    plan = draft(db, network, title, window, pipes, positions, failed_valves)
    shutoffs.plan(network, pipes, failed_valves, positions=positions, alone=True)
    plan = _moved(db, shutoffs, with_extent(shutoffs.planner(network)[1], plan), status)
    planned.save(db, plan)
    return plan, schedule_with(db, shutoffs, plan)


def update_shutoff(
    db: Database,
    shutoffs: Shutoffs,
    plan_id: str,
    *,
    status: ShutoffStatus | None = None,
    title: str | None = None,
    starts_at: datetime | None = None,
    ends_at: datetime | None = None,
    failed_valves: Sequence[str] | None = None,
    opened_valves: Sequence[str] | None = None,
    left_open: Sequence[str] = (),
    accept_change: bool = False,
) -> tuple[PlannedShutoff, Schedule]:
    """Change what is given of a planned shut-off, and return it with the schedule.

    The valves `left_open` are recorded as opened for the shut-offs that depend on them. With `accept_change`, its
    valves and customers as they are now count as those that it was saved with.
    """
    old = planned.get(db, plan_id)
    plan = replace(
        old,
        title=old.title if title is None else title,
        starts_at=starts_at or old.starts_at,
        ends_at=ends_at or old.ends_at,
        failed_valves=list(dict.fromkeys(old.failed_valves if failed_valves is None else failed_valves)),
        opened_valves=list(dict.fromkeys(old.opened_valves if opened_valves is None else opened_valves)),
    )
    plan = _checked(db, plan)
    is_starting = status == ShutoffStatus.IN_PROGRESS and old.status == ShutoffStatus.PLANNED
    # Work that no longer fits the network can still be finished or put off, but not begun.
    if is_starting or failed_valves is not None or opened_valves is not None:
        shutoff_of(shutoffs.planner(plan.network)[1], plan)
    if set(old.failed_valves) - set(plan.failed_valves):
        # A valve holds after all, so those that stood in for it are no longer asked for.
        plan = replace(plan, closed_valves=[])
    if accept_change:
        plan = with_extent(shutoffs.planner(plan.network)[1], plan)
    if left_open:
        _hand_over(db, shutoffs, plan, left_open)
    plan = _moved(db, shutoffs, plan, status or old.status)
    if plan != old:
        planned.update(db, old, plan)
    return plan, schedule_with(db, shutoffs, plan)


def _hand_over(db: Database, shutoffs: Shutoffs, plan: PlannedShutoff, valves: Sequence[str]) -> None:
    """Record these valves as opened for the shut-offs that depend on them, whose crews then close them."""
    needed = {one.valve: one for one in Schedule(db, shutoffs, plan.network).valves_to_leave_open(plan)}
    if unneeded := [valve for valve in valves if valve not in needed]:
        raise InputError(f"no other shut-off under way depends on {some(unneeded)} being left open by {plan.title!r}")
    for valve in valves:
        for work in needed[valve].needed_by:
            other = planned.get(db, work.id)
            if valve not in other.opened_valves:
                planned.update(db, other, replace(other, opened_valves=[*other.opened_valves, valve]))


def requested_shutoff(db: Database, shutoffs: Shutoffs, network: str, request: Request) -> tuple[NetworkInfo, Shutoff]:
    """Return the shut-off that is asked for. A saved one has the clashes that lie ahead of it, unless it is `alone`."""
    info, answer = shutoffs.plan(network, **vars(request))
    if request.planned_id is not None and not request.alone:
        within = schedule_with(db, shutoffs, planned.get(db, request.planned_id))
        answer.clashes = [
            Clash([plan.title for plan in conflict.plans if plan.id != request.planned_id], conflict.cut_off)
            for conflict in within.conflicts_of(request.planned_id)
            if conflict.ends_at > within.now
        ]
    return info, answer


def schedule_with(db: Database, shutoffs: Shutoffs, plan: PlannedShutoff) -> Schedule:
    """Return the schedule from a plan's start onwards, with that plan in it whether or not it is saved."""
    schedule = Schedule(db, shutoffs, plan.network, plan.window(datetime.now(UTC))[0])
    if plan not in schedule.plans:
        schedule.put(plan)
    return schedule
