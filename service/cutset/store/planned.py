"""Planned shut-offs. They keep the utility's own ids, and so still hold after a reload."""

from dataclasses import asdict, dataclass, fields
from datetime import UTC, datetime

from cutset.errors import NotFoundError
from cutset.store import events
from cutset.store.database import Database, Record, Statements
from cutset.store.events import EventType
from cutset_loaders.columns import camel_case


@dataclass(frozen=True)
class PlannedShutoff:
    """Work on some pipes, or at positions along them, that is booked for a window of time."""

    id: str
    network: str
    title: str
    starts_at: datetime
    ends_at: datetime
    pipes: list[str]
    position_pipes: list[str]
    positions_m: list[float]
    failed_valves: list[str]
    by: str


def save(db: Database, plan: PlannedShutoff) -> None:
    """Store a planned shut-off, with its event."""

    def work(tx: Statements) -> None:
        properties = {camel_case(name): value for name, value in asdict(plan).items()}
        if not tx.run("planned/create", plan=properties):
            raise NotFoundError(f"no network is named {plan.network!r}")
        window = {"startsAt": plan.starts_at.isoformat(), "endsAt": plan.ends_at.isoformat()}
        events.record(tx, EventType.SHUTOFF_PLANNED, plan.network, id=plan.id, title=plan.title, **window)

    db.transaction(work)


def ending_after(db: Database, network: str, since: datetime) -> list[PlannedShutoff]:
    """Return a network's planned shut-offs that end after this moment."""
    rows = db.read("planned/list", network=network, since=since.astimezone(UTC))
    return [_planned_shutoff(row["plan"]) for row in rows]


def _planned_shutoff(stored: Record) -> PlannedShutoff:
    values = {field.name: stored[camel_case(field.name)] for field in fields(PlannedShutoff)}
    values["starts_at"] = values["starts_at"].to_native()
    values["ends_at"] = values["ends_at"].to_native()
    return PlannedShutoff(**values)


def cancel(db: Database, plan_id: str) -> None:
    """Delete a planned shut-off, with its event."""

    def work(tx: Statements) -> None:
        rows = tx.run("planned/delete", id=plan_id)
        if not rows:
            raise NotFoundError(f"no planned shut-off has the id {plan_id!r}")
        events.record(tx, EventType.SHUTOFF_CANCELLED, rows[0]["network"], id=plan_id)

    db.transaction(work)
