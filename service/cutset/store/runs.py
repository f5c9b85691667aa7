"""Runs and their queue. A worker holds a run by a lease; its attempt number fences off any earlier holder."""

import json
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from typing import Any

from cutset.errors import NotFoundError
from cutset.store import events
from cutset.store.database import Database, Record, Statements
from cutset.store.events import EventType
from cutset.store.networks import NetworkInfo
from cutset_loaders.columns import camel_case
from cutset_loaders.errors import CutsetError, InputError

MOST_LOSSES = 3
"""A run that has lost this many workers fails, so that it cannot bring down all the others."""
_LONGEST_COMMIT = timedelta(seconds=30)


class Status(StrEnum):
    """Where a run stands between the queue and its end."""

    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


@dataclass(frozen=True)
class Progress:
    """How far a run has come, and the warnings that it has announced so far."""

    stage: str = ""
    done: int = 0
    total: int = 0
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Run:
    """One request for an analysis, with its state and, once it is over, its outcome."""

    id: str
    network: str
    analysis: str
    parameters: dict[str, Any]
    status: Status
    attempt: int
    losses: int
    """How often a worker vanished while it held the run."""
    progress: Progress
    created_at: datetime
    finished_at: datetime | None
    revision: int | None
    is_stale: bool
    summary: dict[str, Any]
    warnings: list[str]
    error: str | None
    error_code: str | None
    is_local: bool = False
    """Whether it reads files on the machine of the command that queued it."""
    by: str | None = None
    is_prerequisite: bool = False
    """Whether another run made it, and no user asked for it."""
    asset_properties: tuple[str, ...] = ()
    """The properties of the assets that hold this run's results. Empty once another run has taken its place."""

    @property
    def is_over(self) -> bool:
        """Return whether it has succeeded, failed or been cancelled."""
        return self.status not in (Status.QUEUED, Status.RUNNING)


def _run(row: Record) -> Run:
    run = row["run"]
    return Run(
        id=run["id"],
        network=run["network"],
        analysis=run["analysis"],
        parameters=json.loads(run["parameters"]),
        status=Status(run["status"]),
        attempt=run["attempt"],
        losses=run.get("losses", 0),
        progress=Progress(run.get("stage", ""), run.get("done", 0), run.get("total", 0)),
        created_at=run["createdAt"].to_native(),
        finished_at=run["finishedAt"].to_native() if "finishedAt" in run else None,
        revision=run.get("revision"),
        is_stale=bool(row.get("stale")),
        summary=json.loads(run.get("summary", "{}")),
        warnings=run.get("warnings", []),
        error=run.get("error"),
        error_code=run.get("errorCode"),
        by=run.get("by"),
        is_local=run.get("local", False),
        is_prerequisite=run.get("isPrerequisite", False),
        asset_properties=tuple(run.get("assetProperties", ())),
    )


def _canonical(parameters: Mapping[str, Any]) -> str:
    """Return the parameters as a text that is the same whenever they are."""
    return json.dumps(parameters, sort_keys=True)


def create(
    tx: Statements, network: str, analysis: str, parameters: Mapping[str, Any], *, is_local: bool = False
) -> Run:
    """Put a new run in the queue, and return it."""
    rows = tx.run(
        "runs/create",
        id=uuid.uuid4().hex[:16],
        network=network,
        analysis=analysis,
        parameters=_canonical(parameters),
        seed=parameters.get("seed"),
        local=is_local or None,
        by=events.current_actor(),
    )
    if not rows:
        raise NotFoundError(f"no network is named {network!r}")
    return _run(rows[0])


def _read_whole(db: Database, statement: str, **parameters: Any) -> list[Run]:
    """Return the runs that a statement reads.

    Neo4j lets a reader see a commit half applied, so a run could seem over before its summary and tables are there.
    The run's lock is held until they are.
    """
    awaited: set[str] = set()
    while True:
        found = [_run(row) for row in db.read(statement, **parameters)]
        just_ended = {run.id for run in found if _has_just_ended(run)} - awaited
        if not just_ended:
            return found
        for run_id in just_ended:
            with db.locks() as tx:
                tx.run("runs/await_commit", id=run_id)
        awaited |= just_ended


def _has_just_ended(run: Run) -> bool:
    return run.is_over and (run.finished_at is None or datetime.now(UTC) - run.finished_at < _LONGEST_COMMIT)


def get(db: Database, run_id: str) -> Run:
    """Return the run with this id, or raise if there is none."""
    found = _read_whole(db, "runs/get", id=run_id)
    if not found:
        raise NotFoundError(f"no run has the id {run_id!r}")
    return found[0]


def finished(db: Database, run_id: str) -> Run:
    """Return the run with this id, or raise if it has no result."""
    run = get(db, run_id)
    if run.status != Status.SUCCEEDED:
        raise InputError(f"run {run_id} has no result: it is {run.status}")
    return run


def latest(
    db: Database,
    network: str,
    *,
    analysis: str | None = None,
    status: Status | None = None,
    before: str | None = None,
    limit: int,
) -> list[Run]:
    """Return a network's runs, newest first; with `before`, only those older than that run."""
    return _read_whole(db, "runs/list", network=network, analysis=analysis, status=status, before=before, limit=limit)


def fresh(db: Database, network: NetworkInfo, analysis: str, parameters: Mapping[str, Any]) -> Run | None:
    """Return the newest finished run with these parameters on this very revision, if there is one."""
    found = _read_whole(
        db,
        "runs/fresh",
        network=network.name,
        revision=network.revision,
        analysis=analysis,
        parameters=_canonical(parameters),
    )
    return found[0] if found else None


@dataclass(frozen=True)
class Queue:
    """How many runs wait or are under way, and how long the oldest has waited."""

    queued: int
    running: int
    longest_wait_s: float


def queue(db: Database) -> Queue:
    """Return the state of the queue."""
    (row,) = db.read("runs/waiting")
    return Queue(queued=row["queued"], running=row["running"], longest_wait_s=row["longestWaitS"])


def claim(db: Database, worker: str, lease_s: int, run_id: str | None = None) -> Run | None:
    """Take and return the oldest run that waits or whose lease ran out; with `run_id`, only that one."""
    rows = db.write("runs/claim", id=run_id, worker=worker, lease=1000 * lease_s)
    return _run(rows[0]) if rows else None


def renew(tx: Statements, run: Run, lease_s: float, progress: Progress) -> bool:
    """Extend a lease, and return whether the run is still this holder's. It stays locked until the commit."""
    rows = tx.run("runs/renew", id=run.id, attempt=run.attempt, lease=int(1000 * lease_s), progress=vars(progress))
    return bool(rows)


def release(db: Database, run: Run) -> None:
    """Put a held run back in the queue."""
    db.write("runs/release", id=run.id, attempt=run.attempt)


def succeed(
    tx: Statements,
    run_id: str,
    revision: int,
    summary: Mapping[str, Any],
    warnings: list[str],
    *,
    is_stale: bool = False,
    is_prerequisite: bool = False,
) -> None:
    """End a run whose result describes this revision. Each figure of its summary also becomes a property."""
    outcome = {camel_case(name): value for name, value in summary.items()} | {
        "revision": revision,
        "summary": json.dumps(summary),
        "warnings": warnings,
        "isStale": is_stale,
        "isPrerequisite": is_prerequisite,
    }
    _finish(tx, run_id, None, Status.SUCCEEDED, outcome)


def _finish(tx: Statements, run_id: str, attempt: int | None, status: Status, outcome: Mapping[str, Any]) -> None:
    for row in tx.run("runs/finish", id=run_id, attempt=attempt, status=status, outcome=outcome):
        run = _run(row)
        # A cancellation is the act of whoever asks for it; any other ending belongs to whoever queued the run.
        by = None if status == Status.CANCELLED else run.by
        detail = {"run": run.id, "analysis": run.analysis, "status": run.status, "revision": run.revision}
        events.record(tx, EventType.RUN_FINISHED, run.network, by, **detail)


def carry_forward(tx: Statements, network: NetworkInfo, analyses: Sequence[str]) -> None:
    """Let the runs of these analyses on the revision before describe this one as well, and mark the others stale."""
    tx.run("runs/carry_forward", network=network.name, revision=network.revision, analyses=list(analyses))


def on_assets(db: Database | Statements, network: str) -> dict[str, Run]:
    """Return the run of each analysis whose results stand on a network and its assets."""
    read = db.read if isinstance(db, Database) else db.run
    return {row["run"]["analysis"]: _run(row) for row in read("runs/on_assets", network=network)}


def put_on_assets(tx: Statements, network: str, run_id: str, properties: Sequence[str]) -> None:
    """Record that these properties of the assets now come from this run, and no longer from an earlier one."""
    tx.run("runs/put_on_assets", network=network, id=run_id, properties=list(properties))


def leave_assets(tx: Statements, network: str, analysis: str | None = None) -> None:
    """Record that a network's assets no longer hold the results of any run, or of any run of one analysis."""
    tx.run("runs/leave_assets", network=network, analysis=analysis)


def fail(db: Database, run: Run, error: CutsetError) -> None:
    """End a held run with an error."""
    outcome = {"error": str(error), "errorCode": error.code}
    db.transaction(lambda tx: _finish(tx, run.id, run.attempt, Status.FAILED, outcome))


def cancel(db: Database, run_id: str) -> Run:
    """End a run that is not over yet, and return it. Its worker notices when it next renews the lease."""
    db.transaction(lambda tx: _finish(tx, run_id, None, Status.CANCELLED, {}))
    return get(db, run_id)
