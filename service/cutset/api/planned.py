"""Planned shut-offs and their conflicts."""

import asyncio
from datetime import datetime
from typing import Annotated

import strawberry

from cutset.api.context import Info
from cutset.api.generate import argument, described, resolved
from cutset.api.runs import NetworkName
from cutset.api.shutoff import FailedValves, Pipes, Positions, Shutoff, TwoWayLinks
from cutset.api.shutoff_parts import Area
from cutset.services.shutoffs import schedule
from cutset.store import planned
from cutset.water.isolation.locating import Position


@strawberry.type(description="Planned shut-offs that together cut off more than they do apart.")
class ShutoffConflict:
    plan_ids: list[str] = described("The ids of the planned shut-offs that coincide.")
    titles: list[str] = described("Their titles.")
    starts_at: datetime = described("From when all of them are under way.")
    ends_at: datetime = described("When the first of them ends.")
    cut_off: Area = described("What goes dry only because they coincide.")
    against_flow_node_ids: list[str] = described("Nodes that they leave connected only against the flow.")


@strawberry.type(description="A shut-off with a time window.")
class PlannedShutoff:
    within: strawberry.Private[schedule.Schedule]
    id: str = described("Its id.")
    title: str = described("What the work is.")
    starts_at: datetime = described("When the valves close.")
    ends_at: datetime = described("When they open again.")
    pipes: list[str] = described("The pipes that it names, whole or with a position.")
    by: str = described("Who planned it.")
    problem: str | None = described("Why it no longer fits the network; it is then in no conflict.")

    @classmethod
    def of(cls, plan: planned.PlannedShutoff, within: schedule.Schedule) -> "PlannedShutoff":
        """Return the GraphQL object for a stored plan, within its network's schedule."""
        facts = {name: getattr(plan, name) for name in ("id", "title", "starts_at", "ends_at", "by")}
        return cls(within=within, pipes=plan.pipes + plan.position_pipes, problem=within.problems.get(plan.id), **facts)

    @resolved("The shut-off on the network as it is now; null if it has a problem.")
    def shutoff(self) -> Shutoff | None:
        plan = self.within.shutoffs.get(self.id)
        request = self.within.request([saved for saved in self.within.plans if saved.id == self.id])
        return Shutoff(network=self.within.info, plan=plan, request=request) if plan else None

    @resolved("The other planned shut-offs that it must not coincide with.")
    async def conflicts(self) -> list[ShutoffConflict]:
        return [
            ShutoffConflict(
                plan_ids=[plan.id for plan in found.plans],
                titles=[plan.title for plan in found.plans],
                starts_at=found.starts_at,
                ends_at=found.ends_at,
                cut_off=Area(scope=self.within.info.scope, area=found.cut_off),
                against_flow_node_ids=found.against_flow,
            )
            for found in await asyncio.to_thread(self.within.conflicts_of, self.id)
        ]


async def planned_shutoffs(
    info: Info,
    network: NetworkName,
    since: Annotated[datetime | None, argument("Only those that end after this. Default: now.")] = None,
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
    starts_at: Annotated[datetime, argument("When the valves close, with a time zone.")],
    ends_at: Annotated[datetime, argument("When they open again.")],
    pipes: Pipes = None,
    positions: Positions = None,
    failed_valves: FailedValves = None,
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
    )
    return PlannedShutoff.of(saved, within)


async def _cancel(info: Info, id: Annotated[str, argument("The planned shut-off's id.")]) -> bool:
    await asyncio.to_thread(planned.cancel, info.context.db, id)
    return True


MUTATIONS = {
    "plan_shutoff": described("Saves a shut-off with a time window, even if it has conflicts.", resolver=_plan),
    "cancel_planned_shutoff": described("Deletes a planned shut-off.", resolver=_cancel),
}
