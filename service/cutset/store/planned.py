"""Planned shut-offs. They keep the utility's own ids, and so still hold after a reload."""

from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime, timedelta
from enum import StrEnum

from cutset.errors import ConflictError, NotFoundError
from cutset.store import events
from cutset.store.database import Database, Record, Statements
from cutset.store.events import EventType
from cutset_loaders.columns import camel_case

_OVERRUN = timedelta(days=1)
"""How much longer a shut-off that is overdue is taken to last."""


class ShutoffStatus(StrEnum):
    """How far a planned shut-off has got."""

    PLANNED = "planned"
    IN_PROGRESS = "in_progress"
    DONE = "done"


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
    status: ShutoffStatus = ShutoffStatus.PLANNED
    started_at: datetime | None = None
    finished_at: datetime | None = None
    closed_valves: list[str] = field(default_factory=list)
    """The valves that the crew was told to close. They stay shut whatever becomes of the network's data."""
    opened_valves: list[str] = field(default_factory=list)
    """The normally closed valves that were opened to give supply back."""
    saved_valves: list[str] = field(default_factory=list)
    """The valves that it needed closed when it was saved."""
    saved_customers: int | None = None
    """How many customers it then left without water."""
    saved_area: str | None = None
    """A digest of the customers and pipes that were then out; None if an older release saved it."""

    def is_under_way(self, now: datetime) -> bool:
        """Return whether its valves count as shut. Within its window they do, even if nobody has said so."""
        if self.status == ShutoffStatus.PLANNED:
            return self.starts_at <= now < self.ends_at
        return self.status == ShutoffStatus.IN_PROGRESS

    def window(self, now: datetime) -> tuple[datetime, datetime]:
        """Return its window, widened if it was started early or is overdue."""
        if self.status != ShutoffStatus.IN_PROGRESS:
            return self.starts_at, self.ends_at
        starts_at = min(self.starts_at, self.started_at or self.starts_at)
        return starts_at, self.ends_at if now < self.ends_at else now + _OVERRUN


def _properties(plan: PlannedShutoff) -> Record:
    return {camel_case(name): value for name, value in asdict(plan).items()}


def _record(tx: Statements, kind: EventType, plan: PlannedShutoff) -> None:
    window = {"startsAt": plan.starts_at.isoformat(), "endsAt": plan.ends_at.isoformat()}
    events.record(tx, kind, plan.network, id=plan.id, title=plan.title, status=plan.status, **window)


def save(db: Database, plan: PlannedShutoff) -> None:
    """Store a planned shut-off, with its event."""

    def work(tx: Statements) -> None:
        if not tx.run("planned/create", plan=_properties(plan)):
            raise NotFoundError(f"no network is named {plan.network!r}")
        _record(tx, EventType.SHUTOFF_PLANNED, plan)

    db.transaction(work)


def update(db: Database, old: PlannedShutoff, new: PlannedShutoff) -> None:
    """Replace a planned shut-off, with its event, unless someone has changed it since it was read."""

    def work(tx: Statements) -> None:
        if _locked(tx, old.id) != old:
            raise ConflictError(f"someone has just changed {old.title!r}; look at it again")
        tx.run("planned/update", plan=_properties(new))
        _record(tx, EventType.SHUTOFF_CHANGED, new)

    db.transaction(work)


def get(db: Database, plan_id: str) -> PlannedShutoff:
    """Return the planned shut-off with this id."""
    return _only(db.read("planned/get", id=plan_id), plan_id)


def _locked(tx: Statements, plan_id: str) -> PlannedShutoff:
    tx.run("planned/lock", id=plan_id)
    return _only(tx.run("planned/get", id=plan_id), plan_id)


def _only(rows: list[Record], plan_id: str) -> PlannedShutoff:
    if not rows:
        raise NotFoundError(f"no planned shut-off has the id {plan_id!r}")
    return _planned_shutoff(rows[0]["plan"])


def ending_after(db: Database, network: str, since: datetime) -> list[PlannedShutoff]:
    """Return a network's planned shut-offs that are in progress, or that end after this moment."""
    rows = db.read("planned/list", network=network, since=since.astimezone(UTC))
    return [_planned_shutoff(row["plan"]) for row in rows]


def _planned_shutoff(stored: Record) -> PlannedShutoff:
    names = [column.name for column in fields(PlannedShutoff) if camel_case(column.name) in stored]
    values = {name: stored[camel_case(name)] for name in names}
    for name in values.keys() & {"starts_at", "ends_at", "started_at", "finished_at"}:
        values[name] = values[name].to_native()
    values["status"] = ShutoffStatus(values.get("status", ShutoffStatus.PLANNED))
    return PlannedShutoff(**values)


def cancel(db: Database, plan_id: str) -> None:
    """Delete a planned shut-off that is not in progress, with its event."""

    def work(tx: Statements) -> None:
        plan = _locked(tx, plan_id)
        if plan.status == ShutoffStatus.IN_PROGRESS:
            raise ConflictError(f"{plan.title!r} is in progress; open its valves and mark it as done first")
        tx.run("planned/delete", id=plan_id)
        events.record(tx, EventType.SHUTOFF_CANCELLED, plan.network, id=plan_id)

    db.transaction(work)
