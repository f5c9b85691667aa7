"""Forks, edits, and plans applied to a fork."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from cutset.analyses.catalogue import ANALYSES, find_analysis
from cutset.analyses.declaration import checked
from cutset.analyses.stored import stored_result
from cutset.edits import Edit
from cutset.errors import ConflictError, UnsuitableNetworkError
from cutset.roads.what_if.editor import edited_roads
from cutset.roads.what_if.edits import ROAD_EDITS
from cutset.services.changing import Network, change, read_tables, record_change
from cutset.services.loading import load_network, load_roads
from cutset.store import networks, runs, staging
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo
from cutset.water.what_if.editor import edited
from cutset.water.what_if.edits import EDITS as WATER_EDITS
from cutset_loaders.errors import InputError
from cutset_loaders.report import Report
from cutset_loaders.roads.network import RoadNetwork

EDITS = WATER_EDITS | ROAD_EDITS


def _edited(network: Network, edits: Sequence[Edit]) -> Network:
    is_of_roads = isinstance(network, RoadNetwork)
    names = {kind: name for name, kind in EDITS.items()}
    for number, one in enumerate(edits, start=1):
        if (names[type(one)] in ROAD_EDITS) != is_of_roads:
            kind = "road" if is_of_roads else "water"
            raise UnsuitableNetworkError(f"edit {number} ({names[type(one)]}) does not fit a {kind} network")
    return edited_roads(network, edits) if isinstance(network, RoadNetwork) else edited(network, edits)


def fork(
    db: Database, source: str, name: str, edits: Sequence[Edit] = (), *, revision: int | None = None
) -> NetworkInfo:
    """Copy a network with these edits under a new name, and return the copy.

    With `revision`, the source must still be at that revision.
    """
    staging.check_name(name)
    staging.check_unused(db, name)
    info, network = read_tables(db, source)
    if revision not in (None, info.revision):
        raise ConflictError(f"the plan is for revision {revision} of {source!r}, now at {info.revision}; run it again")
    names = ("nodes", "links", "places") if isinstance(network, RoadNetwork) else networks.TABLES
    tables = {table: getattr(network, table).drop(columns="element") for table in names}
    copy = _edited(replace(network, **tables), edits)
    if isinstance(copy, RoadNetwork):
        return load_roads(db, name, copy, Report(), fork_of=info)
    return load_network(db, name, copy, Report(), fork_of=info)


def edit(db: Database, name: str, edits: Sequence[Edit]) -> NetworkInfo:
    """Apply edits to a network as one revision, and return that revision."""
    if not edits:
        raise InputError("give at least one edit")
    names = {kind: key for key, kind in EDITS.items()}
    listed = [{names[type(one)]: one.model_dump(exclude_none=True)} for one in edits]
    kind = networks.find_network(db, name).kind
    return change(db, name, partial(_edited, edits=edits), partial(record_change, edits=listed), kind=kind)


def has_plan(db: Database, run: runs.Run) -> bool:
    """Return whether a run that has succeeded recommends anything that a fork could carry out."""
    analysis = find_analysis(run.analysis)
    if analysis.plan is None:
        return False
    try:
        return bool(analysis.plan(stored_result(db, run), checked(analysis.parameters, run.parameters), None))
    except InputError:
        return False


def apply_plan(db: Database, run_id: str, name: str, choice: float | None = None) -> NetworkInfo:
    """Fork the run's network with its plan carried out, and return the fork. `choice` picks a budget or a zone."""
    run = runs.finished(db, run_id)
    analysis = find_analysis(run.analysis)
    if analysis.plan is None:
        planners = ", ".join(other.name for other in ANALYSES if other.plan)
        raise InputError(f"{run.analysis} makes no plan; these do: {planners}")
    edits = analysis.plan(stored_result(db, run), checked(analysis.parameters, run.parameters), choice)
    return fork(db, run.network, name, edits, revision=run.revision)
