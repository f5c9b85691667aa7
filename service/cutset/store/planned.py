"""Planned shut-offs. They keep the utility's own ids, and so still hold after a reload."""

from dataclasses import asdict, dataclass
from datetime import UTC, datetime

from cutset.errors import NotFoundError
from cutset.store import events
from cutset.store.database import Database, Statements
from cutset.store.events import EventType
from cutset_loaders.columns import camel_case


@dataclass(frozen=True)
class PlannedShutoff:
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
    def work(tx: Statements) -> None:
        if not tx.run("planned/create", plan={camel_case(name): value for name, value in asdict(plan).items()}):
            raise NotFoundError(f"no network is named {plan.network!r}")
        window = {"startsAt": plan.starts_at.isoformat(), "endsAt": plan.ends_at.isoformat()}
        events.record(tx, EventType.SHUTOFF_PLANNED, plan.network, id=plan.id, title=plan.title, **window)

    db.transaction(work)


def ending_after(db: Database, network: str, since: datetime) -> list[PlannedShutoff]:
    found = []
    for row in db.read("planned/list", network=network, since=since.astimezone(UTC)):
        values = {name: row["plan"][camel_case(name)] for name in PlannedShutoff.__dataclass_fields__}
        found.append(PlannedShutoff(**values | {name: values[name].to_native() for name in ("starts_at", "ends_at")}))
    return found


def cancel(db: Database, plan_id: str) -> None:
    def work(tx: Statements) -> None:
        if not (rows := tx.run("planned/delete", id=plan_id)):
            raise NotFoundError(f"no planned shut-off has the id {plan_id!r}")
        events.record(tx, EventType.SHUTOFF_CANCELLED, rows[0]["network"], id=plan_id)

    db.transaction(work)
