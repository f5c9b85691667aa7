"""Forks, edits, and plans applied to a fork."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from cutset.analyses.catalogue import ANALYSES, find_analysis, result_columns
from cutset.analyses.declaration import checked
from cutset.analyses.stored import stored_result
from cutset.errors import ConflictError
from cutset.services.loading import load_network
from cutset.store import assets, events, networks, results, runs, staging
from cutset.store.database import Database, Statements
from cutset.store.events import EventType
from cutset.store.networks import NetworkInfo
from cutset.water import geometry
from cutset.water.isolation.analyses.segments import store_segments
from cutset.water.isolation.segment_losses import segment_table
from cutset.water.isolation.segments import Segmentation
from cutset.water.what_if.editor import edited
from cutset.water.what_if.edits import EDITS, Edit
from cutset_loaders.errors import InputError
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report

_ATTEMPTS = 5
_Finish = Callable[[Statements, NetworkInfo], None]


def fork(
    db: Database, source: str, name: str, edits: Sequence[Edit] = (), *, revision: int | None = None
) -> NetworkInfo:
    """Copy a network with these edits under a new name, and return the copy.

    With `revision`, the source must still be at that revision.
    """
    staging.check_name(name)
    staging.check_unused(db, name)
    info, network = networks.snapshot(db, source)
    if revision not in (None, info.revision):
        raise ConflictError(f"the plan is for revision {revision} of {source!r}, now at {info.revision}; run it again")
    tables = {table: getattr(network, table).drop(columns="element") for table in networks.TABLES}
    copy = edited(replace(network, **tables), edits)
    return load_network(db, name, copy, Report(), fork_of=info)


def edit(db: Database, name: str, edits: Sequence[Edit]) -> NetworkInfo:
    """Apply edits to a network as one revision, and return that revision."""
    if not edits:
        raise InputError("give at least one edit")
    names = {kind: key for key, kind in EDITS.items()}
    listed = [{names[type(one)]: one.model_dump(exclude_none=True)} for one in edits]
    return change(db, name, lambda network: edited(network, edits), partial(_record_change, edits=listed))


def _record_change(tx: Statements, info: NetworkInfo, **detail: Any) -> None:
    events.record(tx, EventType.NETWORK_CHANGED, info.name, revision=info.revision, **detail)


def change(
    db: Database, name: str, changed: Callable[[WaterNetwork], WaterNetwork], finish: _Finish = _record_change
) -> NetworkInfo:
    """Store the changed tables and their segments in one transaction, and return the new revision.

    `finish` ends that transaction, and records its event.
    """
    for _ in range(_ATTEMPTS):
        info = _try_change(db, name, changed, finish)
        if info is not None:
            return info
    raise ConflictError(f"{name!r} keeps changing; try again")


def _try_change(
    db: Database, name: str, changed: Callable[[WaterNetwork], WaterNetwork], finish: _Finish
) -> NetworkInfo | None:
    """Return the new revision, or None if the network changed after it was read."""
    info, old = networks.snapshot(db, name)
    new = changed(old)
    target = assets.Target(name, info.scope, is_staged=False)
    segments = Segmentation.found(new)
    table = segment_table(segments)

    def commit(tx: Statements) -> NetworkInfo | None:
        now = networks.lock(tx, name)
        if now is None or now.stamp != info.stamp:
            return None
        stored = assets.write_changes(tx, target, old, new, geometry.as_lists(geometry.link_boxes(new)))
        if new.model != old.model:
            networks.write_model(tx, info.scope, new.model)
        for space in ("node", "link", "valve"):
            names = [column.name for column in result_columns(space)]
            results.clear_properties(tx, info.scope, space, names)
        store_segments(tx, target, replace(segments, network=stored), table)
        advanced = networks.advance_revision(tx, name)
        finish(tx, advanced)
        return advanced

    return db.transaction(commit)


def apply_plan(db: Database, run_id: str, name: str, choice: float | None = None) -> NetworkInfo:
    """Fork the run's network with its plan carried out, and return the fork. `choice` picks a budget or a zone."""
    run = runs.finished(db, run_id)
    analysis = find_analysis(run.analysis)
    if analysis.plan is None:
        planners = ", ".join(other.name for other in ANALYSES if other.plan)
        raise InputError(f"{run.analysis} makes no plan; these do: {planners}")
    edits = analysis.plan(stored_result(db, run), checked(analysis.parameters, run.parameters), choice)
    return fork(db, run.network, name, edits, revision=run.revision)
