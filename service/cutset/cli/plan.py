"""`cutset plan`: shut-offs that are planned for a time window."""

from datetime import datetime
from typing import Annotated

import typer

from cutset.cli.commands import command_group
from cutset.cli.common import NetworkName, TwoWayLinks, database
from cutset.cli.output import console, print_table, print_warnings
from cutset.services.shutoffs.schedule import Conflict, Schedule, plan_shutoff, update_shutoff
from cutset.services.shutoffs.stored import Shutoffs
from cutset.services.shutoffs.under_way import other_work
from cutset.store import planned
from cutset.store.planned import ShutoffStatus
from cutset.water.isolation.locating import whole_or_along
from cutset_loaders.errors import InputError, some

plan = command_group("Save shut-offs with a time window, and find those that must not coincide.")
_PlanId = Annotated[str, typer.Argument(metavar="ID", help="The id that `cutset plan list` shows.")]


def _moment(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text).astimezone()
    except (ValueError, OverflowError, OSError):
        raise InputError(f"{text!r} is no time; write it like 2025-03-01T08:00") from None


def _local(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M %Z}"


def _warn_of(conflicts: list[Conflict]) -> None:
    for conflict in conflicts:
        area = conflict.cut_off
        titles = " and ".join(repr(one.title) for one in conflict.plans)
        who = f"{area.customers:,} customers" if area.customers is not None else f"{area.demand_lps:.3g} L/s"
        nodes = some(dict.fromkeys([*area.nodes, *conflict.against_flow]) or area.pipes)
        window = f"From {_local(conflict.starts_at)} to {_local(conflict.ends_at)}"
        print_warnings([f"{window}, {titles} together also cut off {who}: {nodes}"])


@plan.command()
def add(
    network: NetworkName,
    title: Annotated[str, typer.Option(help="What the work is.")],
    start: Annotated[str, typer.Option(help="When the valves close, such as 2025-03-01T08:00. Local time by default.")],
    end: Annotated[str, typer.Option(help="When they open again.")],
    pipe: Annotated[list[str], typer.Option(help="A pipe to be worked on; repeat for more.")],
    along_m: Annotated[list[float] | None, typer.Option(help="How far along each --pipe the work is.")] = None,
    failed_valve: Annotated[list[str] | None, typer.Option(help="A valve that will not close.")] = None,
) -> None:
    """Save a shut-off, and warn of any conflict."""
    window = (_moment(start), _moment(end))
    whole, positions = whole_or_along(pipe, along_m or ())
    with database() as db:
        saved, schedule = plan_shutoff(db, Shutoffs(db), network, title, window, whole, positions, failed_valve or ())
    console.print(f"Planned {saved.id}.")
    _warn_of(schedule.conflicts_of(saved.id))


@plan.command("list")
def list_plans(
    network: NetworkName,
    since: Annotated[str | None, typer.Option(help="Only those that end after this. Default: now.")] = None,
    two_way_links: TwoWayLinks = False,
) -> None:
    """List the planned shut-offs with their conflicts."""
    with database() as db:
        schedule = Schedule(db, Shutoffs(db), network, _moment(since) if since else None, two_way_links)
        changes = [(saved.title, schedule.change_of(saved)) for saved in schedule.plans]
    rows = [
        {
            "id": saved.id,
            "title": saved.title,
            "status": saved.status.replace("_", " "),
            "start": _local(saved.starts_at),
            "end": _local(saved.ends_at),
            "conflicts": len(schedule.conflicts_of(saved.id)),
            "pipes": some(saved.pipes + saved.position_pipes, 3),
            "by": saved.by,
        }
        for saved in schedule.plans
    ]
    print_table(rows)
    print_warnings([f"{name} no longer fits the network: {cause}" for name, cause in schedule.problems.items()])
    print_warnings([f"{title!r} has changed since it was saved. {change}" for title, change in changes if change])
    _warn_of(schedule.conflicts)


@plan.command()
def start(plan_id: _PlanId) -> None:
    """Mark a planned shut-off as in progress. Its valves then count as shut until it is finished."""
    with database() as db:
        saved, schedule = update_shutoff(db, Shutoffs(db), plan_id, status=ShutoffStatus.IN_PROGRESS)
    console.print(f"Started {plan_id}.")
    _warn_of(schedule.conflicts_of(saved.id))


@plan.command()
def finish(plan_id: _PlanId) -> None:
    """Mark a shut-off as done, and warn of any of its valves that must stay shut for another."""
    with database() as db:
        shutoffs = Shutoffs(db)
        saved, schedule = update_shutoff(db, shutoffs, plan_id, status=ShutoffStatus.DONE)
        others = [other for other in schedule.plans if other.is_under_way(schedule.now)]
        planner = shutoffs.planner(saved.network)[1]
        under_way = other_work(planner, others, planner.known_borders(saved.opened_valves))
        left_open = schedule.valves_to_leave_open(saved)
    console.print(f"Finished {plan_id}.")
    for other in under_way:
        if shared := sorted({*saved.closed_valves, *saved.opened_valves} & set(other.closed_valves)):
            print_warnings([f"Leave {some(shared, len(shared))} shut: {other.title!r} is still under way."])
    for one in left_open:
        titles = some(repr(other.title) for other in one.needed_by)
        loss = f" Closing it cuts off {one.cut_off.summary}." if one.cut_off else ""
        print_warnings([f"Leave {one.valve} open for {titles}, and mark it as opened there.{loss}"])


@plan.command()
def cancel(plan_id: _PlanId) -> None:
    """Delete a planned shut-off."""
    with database() as db:
        planned.cancel(db, plan_id)
    console.print(f"Cancelled {plan_id}.")
