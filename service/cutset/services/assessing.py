"""Finds the assessment that stands for a network, and checks one's plan on a fork."""

from collections.abc import Mapping
from typing import Any

from cutset.analyses.declaration import checked
from cutset.assessment.declaration import ASSESSMENT
from cutset.store import runs
from cutset.store.database import Database
from cutset.store.networks import find_network
from cutset.store.runs import Run, Status


def latest(db: Database, network: str) -> Run | None:
    """Return a network's newest finished assessment, which may be stale."""
    return next(iter(runs.latest(db, network, analysis=ASSESSMENT.name, status=Status.SUCCEEDED, limit=1)), None)


def fresh(db: Database, network: str, values: Mapping[str, Any]) -> Run | None:
    """Return an assessment with these options that is still current, if there is one."""
    info = find_network(db, network)
    options = checked(ASSESSMENT.parameters, values).completed(db, info)
    return runs.fresh(db, info, ASSESSMENT.name, options.model_dump(mode="json"))


def options_for_fork(run: Run) -> dict[str, Any]:
    """Return the options with which a fork of a run's plan is assessed alike, and given no plan of its own."""
    return {**run.parameters, "budget": 0}
