"""The replay of an earthquake trial."""

from typing import Annotated, Any

import strawberry

from cutset.api.context import Info
from cutset.api.generate import argument, described, row_type
from cutset.api.runs import RunId
from cutset.services.replay import DAMAGE_COLUMNS, FIRE_COLUMNS, HOUR_COLUMNS, replay
from cutset_loaders.columns import records

_Hour = row_type("TrialHour", "One hour of a trial.", HOUR_COLUMNS)
_Damage = row_type("TrialDamage", "A leak or a break.", DAMAGE_COLUMNS)
_Fire = row_type("TrialFire", "A fire.", FIRE_COLUMNS)


@strawberry.type(description="One trial of an earthquake run.")
class EarthquakeTrial:
    pga_g: float = described("The peak ground acceleration in g: the uniform value, or the mean of the map.")
    converged: bool = described("False if the solver failed on every retry; the indices are then null.")
    hours: list[Any] = described("How well homes and fires are supplied at each hour.", graphql_type=list[_Hour])  # type: ignore[valid-type]
    damage: list[Any] = described("Its leaks and breaks.", graphql_type=list[_Damage])  # type: ignore[valid-type]
    fires: list[Any] = described("The fires that start within its hours.", graphql_type=list[_Fire])  # type: ignore[valid-type]
    inp: str = described("The damaged network as an EPANET input file.")


async def earthquake_trial(
    info: Info,
    run: RunId,
    trial: Annotated[int, argument("The trial's number, from 1.")],
    pga_g: Annotated[float | None, argument("The peak ground acceleration in g. Default: the run's highest.")] = None,
) -> EarthquakeTrial:
    """Return one trial of an earthquake run, solved again."""
    found = await info.context.slowly(replay, info.context.db, info.context.services.pool, run, trial, pga_g)
    return EarthquakeTrial(
        pga_g=found.pga_g,
        converged=found.converged,
        hours=records(found.hours),
        damage=records(found.damage),
        fires=records(found.fires),
        inp=found.inp,
    )
