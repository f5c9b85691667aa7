"""Planned shut-offs and their conflicts."""

import asyncio
from dataclasses import replace
from datetime import datetime
from typing import Annotated

import strawberry

from cutset.api.context import Info
from cutset.api.generate import argument, argument_type, described, resolved
from cutset.api.runs import NetworkName
from cutset.api.shutoff import FailedValves, Pipes, Positions, Shutoff, TwoWayLinks
from cutset.api.shutoff_parts import Area, ShutoffConflict
from cutset.services.shutoffs import schedule
from cutset.services.shutoffs.stored import Request
from cutset.services.shutoffs.under_way import positions_of
from cutset.store import networks, planned
from cutset.store.planned import ShutoffStatus
from cutset.water.isolation.locating import Position

argument_type(ShutoffStatus)
_PlanId = Annotated[str, argument("The planned shut-off's id.")]
_StartsAt = Annotated[datetime, argument("When the valves close, with a time zone.")]
_EndsAt = Annotated[datetime, argument("When they open again.")]


@strawberry.type(description="A place on a pipe where work is planned.")
class PlannedPosition:
    pipe: str = described("The pipe.")
    along_m: float = described("How far from its start.")


@strawberry.type(description="A valve that was opened for one shut-off, and that others have come to depend on.")
class ValveToLeaveOpen:
    id: str = described("The valve's id.")
    cut_off: Area = described("What loses water if it is closed again while the others go on.")
    plan_ids: list[str] = described("The ids of those shut-offs.")
    titles: list[str] = described("Their titles.")


@strawberry.type(description="A shut-off with a time window.")
class PlannedShutoff:
    stored: strawberry.Private[planned.PlannedShutoff]
    within: strawberry.Private[schedule.Schedule]
    id: str = described("Its id.")
    title: str = described("What the work is.")
    starts_at: datetime = described("When the valves close.")
    ends_at: datetime = described("When they open again.")
    status: ShutoffStatus = described("How far it has got.")
    is_under_way: bool = described("Whether its valves count as shut: it is in progress, or planned for right now.")
    is_overdue: bool = described("Whether its window has passed, and it is not done.")
    started_at: datetime | None = described("When it was marked as in progress.")
    finished_at: datetime | None = described("When it was marked as done.")
    pipes: list[str] = described("The pipes that it names, whole or with a position.")
    whole_pipes: list[str] = described("Those that it names whole.")
    positions: list[PlannedPosition] = described("The positions that it names.")
    failed_valve_ids: list[str] = described("The valves that would not close for it.")
    closed_valve_ids: list[str] = described("The valves that had to be closed while it was in progress.")
    opened_valve_ids: list[str] = described("The normally closed valves that were opened for it.")
    by: str = described("Who planned it.")
    problem: str | None = described("Why it no longer fits the network; it is then in no conflict.")

    @classmethod
    def of(cls, plan: planned.PlannedShutoff, within: schedule.Schedule) -> "PlannedShutoff":
        """Return the GraphQL object for a stored plan, within its network's schedule."""
        copied = ("id", "title", "starts_at", "ends_at", "status", "started_at", "finished_at", "by")
        return cls(
            stored=plan,
            within=within,
            is_under_way=plan.is_under_way(within.now),
            is_overdue=plan.status != ShutoffStatus.DONE and plan.ends_at <= within.now,
            pipes=plan.pipes + plan.position_pipes,
            whole_pipes=plan.pipes,
            positions=[PlannedPosition(**vars(position)) for position in positions_of(plan)],
            failed_valve_ids=plan.failed_valves,
            closed_valve_ids=plan.closed_valves,
            opened_valve_ids=plan.opened_valves,
            problem=within.problems.get(plan.id),
            **{name: getattr(plan, name) for name in copied},
        )

    @resolved("The shut-off by itself, on the network as it is now; null if it has a problem.")
    def shutoff(self) -> Shutoff | None:
        plan = self.within.shutoffs.get(self.id)
        request = Request(planned_id=self.id, alone=True, two_way_links=self.within.two_way_links)
        return Shutoff(network=self.within.info, plan=plan, request=request) if plan else None

    @resolved("How its valves or customers differ from when it was saved; null if they do not, or if it is done.")
    async def change(self) -> str | None:
        return await asyncio.to_thread(self.within.change_of, self.stored)

    @resolved("The valves that count as shut for it right now, even if another shut-off has opened them.")
    async def shut_valve_ids(self) -> list[str]:
        work = await asyncio.to_thread(lambda: self.within.work_under_way.get(self.id))
        return work.closed_valves if work else []

    @resolved("What it cuts off by itself, but has water right now through another's opened valve; null if nothing.")
    async def fed_for_now(self) -> Area | None:
        area = await asyncio.to_thread(self.within.fed_for_now, self.id)
        return Area(scope=self.within.info.scope, area=area) if area else None

    @resolved("Those of its opened valves that should stay open when it ends, for other shut-offs under way.")
    async def valves_to_leave_open(self) -> list[ValveToLeaveOpen]:
        if not self.is_under_way:
            return []
        return [
            ValveToLeaveOpen(
                id=one.valve,
                cut_off=Area(scope=self.within.info.scope, area=one.cut_off),
                plan_ids=[work.id for work in one.needed_by],
                titles=[work.title for work in one.needed_by],
            )
            for one in await asyncio.to_thread(self.within.valves_to_leave_open, self.stored)
        ]

    @resolved("The other planned shut-offs that it must not coincide with.")
    async def conflicts(self) -> list[ShutoffConflict]:
        found = await asyncio.to_thread(self.within.conflicts_of, self.id)
        return [ShutoffConflict.of(conflict, self.within.info.scope) for conflict in found]


async def planned_shutoff(info: Info, id: _PlanId) -> PlannedShutoff:
    """Return one planned shut-off, however long ago it ended."""
    services = info.context.services
    plan = await asyncio.to_thread(planned.get, services.db, id)
    return PlannedShutoff.of(
        plan, await asyncio.to_thread(schedule.schedule_with, services.db, services.shutoffs, plan)
    )


async def shutoff_stamp(info: Info, network: NetworkName) -> str:
    """Return a text that changes whenever the answer to a shut-off may have."""
    services = info.context.services
    return await asyncio.to_thread(
        lambda: services.shutoffs.under_way.stamp(networks.find_network(services.db, network))
    )


async def shutoff_conflicts(
    info: Info,
    network: NetworkName,
    starts_at: _StartsAt,
    ends_at: _EndsAt,
    pipes: Pipes = None,
    positions: Positions = None,
    failed_valves: FailedValves = None,
    in_place_of: Annotated[str | None, argument("The id of a planned shut-off that this would replace.")] = None,
) -> list[ShutoffConflict]:
    """Return the conflicts that a shut-off would have in a window, without saving it."""
    db = info.context.db
    shutoffs = info.context.services.shutoffs
    places = [Position(**vars(position)) for position in positions or ()]

    def find() -> list[ShutoffConflict]:
        window = (starts_at, ends_at)
        plan = schedule.draft(db, network, "This shut-off", window, pipes or (), places, failed_valves or ())
        plan = replace(plan, id=in_place_of or plan.id)
        shutoffs.plan(network, plan.pipes, plan.failed_valves, positions=places, alone=True)
        within = schedule.schedule_with(db, shutoffs, plan)
        return [ShutoffConflict.of(conflict, within.info.scope) for conflict in within.conflicts_of(plan.id)]

    return await asyncio.to_thread(find)


async def planned_shutoffs(
    info: Info,
    network: NetworkName,
    since: Annotated[
        datetime | None, argument("Only those that are in progress or end after this. Default: now.")
    ] = None,
    two_way_links: TwoWayLinks = False,
) -> list[PlannedShutoff]:
    """Return a network's planned shut-offs, the earliest first."""
    services = info.context.services
    found = await asyncio.to_thread(schedule.Schedule, services.db, services.shutoffs, network, since, two_way_links)
    return [PlannedShutoff.of(plan, found) for plan in found.plans]


async def _plan(
    info: Info,
    network: NetworkName,
    title: Annotated[str, argument("What the work is.")],
    starts_at: _StartsAt,
    ends_at: _EndsAt,
    pipes: Pipes = None,
    positions: Positions = None,
    failed_valves: FailedValves = None,
    status: Annotated[ShutoffStatus, argument("In progress, for work that cannot wait.")] = ShutoffStatus.PLANNED,
) -> PlannedShutoff:
    saved, within = await asyncio.to_thread(
        schedule.plan_shutoff,
        info.context.db,
        info.context.services.shutoffs,
        network,
        title,
        (starts_at, ends_at),
        pipes or (),
        [Position(**vars(position)) for position in positions or ()],
        failed_valves or (),
        status,
    )
    return PlannedShutoff.of(saved, within)


async def _update(
    info: Info,
    id: _PlanId,
    status: Annotated[ShutoffStatus | None, argument("How far it has got.")] = None,
    title: Annotated[str | None, argument("What the work is.")] = None,
    starts_at: Annotated[datetime | None, argument("When the valves close, with a time zone.")] = None,
    ends_at: Annotated[datetime | None, argument("When they open again.")] = None,
    failed_valves: Annotated[list[str] | None, argument("All the valves that would not close for it.")] = None,
    opened_valves: Annotated[list[str] | None, argument("All the normally closed valves opened for it.")] = None,
    left_open: Annotated[
        list[str] | None, argument("Those of `valvesToLeaveOpen` to record as opened for the shut-offs that need them.")
    ] = None,
    accept_change: Annotated[bool, argument("Whether to take its valves and customers now as those saved.")] = False,
) -> PlannedShutoff:
    saved, within = await asyncio.to_thread(
        schedule.update_shutoff,
        info.context.db,
        info.context.services.shutoffs,
        id,
        status=status,
        title=title,
        starts_at=starts_at,
        ends_at=ends_at,
        failed_valves=failed_valves,
        opened_valves=opened_valves,
        left_open=left_open or (),
        accept_change=accept_change,
    )
    return PlannedShutoff.of(saved, within)


async def _cancel(info: Info, id: _PlanId) -> bool:
    await asyncio.to_thread(planned.cancel, info.context.db, id)
    return True


MUTATIONS = {
    "plan_shutoff": described("Saves a shut-off with a time window, even if it has conflicts.", resolver=_plan),
    "update_planned_shutoff": described("Changes what is given of a planned shut-off.", resolver=_update),
    "cancel_planned_shutoff": described("Deletes a planned shut-off that is not in progress.", resolver=_cancel),
}
