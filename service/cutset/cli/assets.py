"""`cutset upsert`, `changes` and `plan`."""

from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cutset.cli.common import AsJson, NetworkName, TwoWayLinks, command_group, database
from cutset.cli.networks import print_findings
from cutset.cli.output import console, print_json, print_table, print_warnings
from cutset_loaders.errors import InputError, some
from cutset_loaders.report import Report

if TYPE_CHECKING:
    from cutset.services.shutoffs.schedule import Conflict

plan = command_group("Save shut-offs with a time window, and find those that must not coincide.")
_ROWS_SHOWN = 30


def upsert(
    network: NetworkName,
    file: Annotated[Path, typer.Argument(help="A CSV, TSV or xlsx table with a row for each asset, or each break.")],
    kind: Annotated[str | None, typer.Option(help="pipe, valve, node, customer or hydrant. Default: as shown.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Report only, and store nothing.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Store nothing if a row matches no asset.")] = False,
    encoding: Annotated[str | None, typer.Option(help="The code page of a file that is not Unicode.")] = None,
    as_json: AsJson = False,
) -> None:
    """Store an asset system's values by external id. They outlast a reload."""
    from cutset.services import upserts
    from cutset_loaders.assets.records import AssetKind, read_records

    if kind not in (None, *AssetKind):
        raise InputError(f"--kind must be one of {some(AssetKind)}, not {kind!r}")
    rows = read_records(file, report := Report(), AssetKind(kind) if kind else None, encoding)
    with database() as db:
        found = upserts.upsert(db, network, rows, dry_run=dry_run, strict=strict)
    if as_json:
        print_json(asdict(found) | {"counts": found.counts})
    else:
        print_findings(report)
        notable = sorted(
            (row for row in found.rows if row.message or (dry_run and row.fields)),
            key=lambda row: row.status != "rejected",
        )
        for row in notable[:_ROWS_SHOWN]:
            console.print(f"{row.place} ({row.id}), {row.status}: {row.message or ', '.join(row.fields)}")
        if len(notable) > _ROWS_SHOWN:
            console.print(f"and {len(notable) - _ROWS_SHOWN:,} more; --json lists every row")
        console.print(", ".join(f"{count:,} {status}" for status, count in found.counts.items() if count) + ".")
        console.print(f"Stored as revision {found.revision}." if found.is_stored else "Nothing was stored.")
    if not found.is_accepted:
        first = next(row for status in ("rejected", "unmatched") for row in found.rows if row.status == status)
        raise InputError(f"{first.place}: {first.message}")


def changes(
    network: Annotated[str | None, typer.Argument(help="Default: all.")] = None,
    after: Annotated[str | None, typer.Option(help="The cursor that the last call printed.")] = None,
    first: Annotated[int, typer.Option(min=1, max=100_000, help="How many to print.")] = 100,
    as_json: AsJson = False,
) -> None:
    """List what changed, and who changed it."""
    from cutset.store import events

    with database() as db:
        found = events.after(db, events.parse_cursor(after), first, network=network, with_access=True)
    if as_json:
        print_json(asdict(found))
        return
    print_table(
        [
            {
                "cursor": e.number,
                "at": f"{e.at:%Y-%m-%d %H:%M:%S} UTC",
                "by": e.by,
                "type": e.type,
                "network": e.network,
            }
            | {"detail": some((f"{name} {value}" for name, value in e.detail.items() if value is not None))[:70]}
            for e in found.items
        ]
    )
    console.print(f"{'More follow' if found.has_more else 'Next time'}: --after {found.cursor}")


def _moment(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text).astimezone()
    except (ValueError, OverflowError, OSError):
        raise InputError(f"{text!r} is no time; write it like 2025-03-01T08:00") from None


def _local(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M %Z}"


def _warn_of(conflicts: "list[Conflict]") -> None:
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
    from cutset.services.shutoffs.schedule import plan_shutoff
    from cutset.services.shutoffs.stored import Shutoffs
    from cutset.water.isolation.locating import whole_or_along

    window = (_moment(start), _moment(end))
    work = whole_or_along(pipe, along_m or ())
    with database() as db:
        saved, schedule = plan_shutoff(db, Shutoffs(db), network, title, window, *work, failed_valve or ())
    console.print(f"Planned {saved.id}.")
    _warn_of(schedule.conflicts_of(saved.id))


@plan.command("list")
def list_plans(
    network: NetworkName,
    since: Annotated[str | None, typer.Option(help="Only those that end after this. Default: now.")] = None,
    two_way_links: TwoWayLinks = False,
) -> None:
    """List the planned shut-offs with their conflicts."""
    from cutset.services.shutoffs.schedule import Schedule
    from cutset.services.shutoffs.stored import Shutoffs

    with database() as db:
        schedule = Schedule(db, Shutoffs(db), network, _moment(since) if since else None, two_way_links)
    print_table(
        [
            {"id": p.id, "title": p.title, "start": _local(p.starts_at), "end": _local(p.ends_at)}
            | {"conflicts": len(schedule.conflicts_of(p.id)), "pipes": some(p.pipes + p.position_pipes, 3), "by": p.by}
            for p in schedule.plans
        ]
    )
    print_warnings([f"{name} no longer fits the network: {cause}" for name, cause in schedule.problems.items()])
    _warn_of(schedule.conflicts)


@plan.command()
def cancel(plan_id: Annotated[str, typer.Argument(metavar="ID", help="As `cutset plan list` shows it.")]) -> None:
    """Delete a planned shut-off."""
    from cutset.store import planned

    with database() as db:
        planned.cancel(db, plan_id)
    console.print(f"Cancelled {plan_id}.")
