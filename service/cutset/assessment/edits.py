"""The edits that carry an action list out."""

from collections.abc import Iterable, Mapping
from typing import Any

from cutset.assessment.options import ActionKind, AssessmentOptions
from cutset.edits import Edit
from cutset.roads.what_if.edits import ReinforceRoad
from cutset.water.what_if.edits import AddValve, ReplacePipe, SetValve


def edits_of(actions: Iterable[Mapping[str, Any]], options: AssessmentOptions, material: str | None) -> list[Edit]:
    """Return the edits for these rows of the action list. `material` is that of a new pipe."""
    chance = options.serviced_failure_probability
    edits: list[Edit] = []
    for row in actions:
        match ActionKind(row["kind"]):
            case ActionKind.RENEW_PIPE:
                edits.append(ReplacePipe(id=row["link"], install_year=options.first_year, material=material))
            case ActionKind.ADD_VALVE:
                edits.append(AddValve(link=row["link"], node=row["node"], id=row["new_valve"]))
                edits.append(SetValve(id=row["new_valve"], failure_probability=chance))
            case ActionKind.MEND_VALVE | ActionKind.SERVICE_VALVE:
                edits.append(SetValve(id=row["valve"], broken=False, failure_probability=chance))
            case ActionKind.REINFORCE_ROAD:
                assumed = options.default_susceptibility
                edits.append(ReinforceRoad(id=row["link"], reduction=options.reduction, if_unknown=assumed))
    return edits
