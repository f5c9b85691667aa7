"""Runs again, with the same options, whatever has gone stale on a network's assets."""

import logging
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from cutset.analyses.catalogue import find_analysis
from cutset.analyses.declaration import file_parameters
from cutset.errors import DatabaseError, NotFoundError
from cutset.store import runs
from cutset.store.database import Database
from cutset.store.networks import find_network, list_networks
from cutset.store.runs import Run, Status
from cutset.workers.worker import submit
from cutset_loaders.errors import CutsetError

_log = logging.getLogger(__name__)
_RUNS_LOOKED_AT = 20
_RETRY_AFTER = timedelta(hours=1)


class Refresh(NamedTuple):
    """The runs that bring a network's results up to date, and why some results cannot be."""

    runs: list[Run]
    skipped: list[str]


def refresh(db: Database, network: str, *, queue_length: int | None = None, is_automatic: bool = False) -> Refresh:
    """Queue a run for each stale result that a user asked for. One that is waiting already is not queued twice."""
    find_network(db, network)
    queued = []
    skipped = []
    shown = runs.on_assets(db, network)
    outdated = _outdated(list(shown.values()))
    # Whatever made a prerequisite makes it again.
    needed = {need.name for run in outdated for need in find_analysis(run.analysis).needs}
    for stale in outdated:
        if stale.is_prerequisite and stale.analysis in needed:
            continue
        analysis = find_analysis(stale.analysis)
        latest = runs.latest(db, network, analysis=analysis.name, limit=_RUNS_LOOKED_AT)
        later = [run for run in latest if run.created_at > stale.created_at]
        if waiting := [run for run in later if not run.is_over]:
            queued.append(waiting[0])
        elif is_automatic and any(map(_ended_badly_just_now, later)):
            continue
        elif stale.is_local and any(stale.parameters.get(name) for name in file_parameters(analysis.parameters)):
            skipped.append(f"{analysis.name} read files on the machine that ran it; run it again there")
        else:
            try:
                queued.append(submit(db, analysis, network, stale.parameters, queue_length=queue_length))
            except DatabaseError:
                raise
            except CutsetError as error:
                skipped.append(f"{analysis.name} cannot run with the same options: {error}")
    return Refresh(queued, skipped)


def _outdated(shown: list[Run]) -> list[Run]:
    """Return the stale runs, and those that the stale ones will outdate. Runs that change the network come first."""
    stale = [find_analysis(run.analysis) for run in shown if run.is_stale]
    # An analysis that reads files may not be able to run here, and `segments` only repeats what an edit has done.
    rerun = [one for one in stale if not file_parameters(one.parameters) and not one.is_touched_by(one.changes)]
    changed = {name for analysis in rerun for name in analysis.changes}
    outdated = [run for run in shown if run.is_stale or find_analysis(run.analysis).is_touched_by(changed)]
    return sorted(outdated, key=lambda run: not find_analysis(run.analysis).changes)


def _ended_badly_just_now(run: Run) -> bool:
    is_recent = run.finished_at is not None and datetime.now(UTC) - run.finished_at < _RETRY_AFTER
    return is_recent and run.status in (Status.FAILED, Status.CANCELLED)


def refresh_all(db: Database) -> None:
    """Refresh every network. A run that has failed or been cancelled is left alone for an hour."""
    for info in list_networks(db):
        with suppress(NotFoundError):
            for reason in refresh(db, info.name, is_automatic=True).skipped:
                _log.debug("%s: %s", info.name, reason)
