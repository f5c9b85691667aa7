"""Forks, edits, and plans applied to a fork."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from cutset.analyses.catalogue import ANALYSES, find_analysis
from cutset.analyses.declaration import checked
from cutset.analyses.stored import stored_result
from cutset.errors import ConflictError
from cutset.services.changing import change, record_change
from cutset.services.loading import load_network
from cutset.store import networks, runs, staging
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo
from cutset.water.what_if.editor import edited
from cutset.water.what_if.edits import EDITS, Edit
from cutset_loaders.errors import InputError
from cutset_loaders.report import Report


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
    return change(db, name, lambda network: edited(network, edits), partial(record_change, edits=listed))


def apply_plan(db: Database, run_id: str, name: str, choice: float | None = None) -> NetworkInfo:
    """Fork the run's network with its plan carried out, and return the fork. `choice` picks a budget or a zone."""
    run = runs.finished(db, run_id)
    analysis = find_analysis(run.analysis)
    if analysis.plan is None:
        planners = ", ".join(other.name for other in ANALYSES if other.plan)
        raise InputError(f"{run.analysis} makes no plan; these do: {planners}")
    edits = analysis.plan(stored_result(db, run), checked(analysis.parameters, run.parameters), choice)
    return fork(db, run.network, name, edits, revision=run.revision)
