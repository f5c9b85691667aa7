"""The `sensor-placement` analysis."""

import math
from enum import StrEnum
from functools import partial
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from cutset.analyses import inputs
from cutset.analyses.budgets import GAP, OUT_OF_TIME, TimeLimit, check_ids
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.options import LONGEST_H
from cutset.analyses.presentation import Chart, Colouring, MapStyle, Topic
from cutset.arrays import FloatArray, IntArray
from cutset.graphs.covering import Coverer
from cutset.graphs.mip import Clock, gap
from cutset.graphs.siting import Impacts, Siting, least_total
from cutset.hydraulics.options import HOUR_S
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo
from cutset.water.planning.analyses import findings
from cutset.water.planning.intrusions import intrusion_impacts, water_travel
from cutset.water.supply.simulable import usual_duration_s
from cutset.water.what_if.edits import Edit, SetSensor
from cutset_loaders.columns import Column
from cutset_loaders.errors import InputError, some
from cutset_loaders.schema import JUNCTION

_LONGEST_CURVE = 30
_TIME_FOR_PLAN = 0.8
"""The share of the time limit that goes to the plan. The rest goes to the curve."""
_TIME_FOR_WORST = 0.3
"""Under total-and-worst, the share of the plan's time that goes to the worst case alone."""


class SensorObjective(StrEnum):
    """What the sensors make as small as they can."""

    TOTAL = "total"
    TOTAL_AND_WORST = "total-and-worst"
    FEWEST = "fewest"
    WORST = "worst"


class SensorOptions(TimeLimit):
    sensors: int = Field(
        5, ge=1, le=10_000, description="How many new sensors; `fewest` finds its own number.", title="New sensors"
    )
    objective: SensorObjective = Field(
        SensorObjective.TOTAL,
        description="The volume drunk over all intrusions (total), in the worst (worst), both summed "
        "(total-and-worst), or the sensors needed for max_volume_m3 (fewest).",
    )
    max_volume_m3: float | None = Field(
        None, ge=0, description="For `fewest`: the most that any intrusion may cost.", title="Most that may be drunk"
    )
    existing: tuple[str, ...] = Field(
        (),
        description="A junction with a sensor, besides those marked; repeat for more.",
        title="Junctions with a sensor",
    )
    forbidden: tuple[str, ...] = Field(
        (), description="A junction that cannot have one; repeat for more.", title="Junctions that cannot have one"
    )
    horizon_h: float = Field(
        24.0,
        gt=0,
        le=LONGEST_H,
        description="An unseen intrusion costs what is drunk by then.",
        title="Time until an unseen intrusion ends",
    )
    duration_h: float | None = Field(
        None, ge=0, le=LONGEST_H, description="The run that gives the flows. Default: the model's duration, or 24."
    )

    @model_validator(mode="after")
    def _limit_goes_with_fewest(self) -> Self:
        if (self.objective == SensorObjective.FEWEST) != (self.max_volume_m3 is not None):
            raise ValueError("max_volume_m3 and the objective fewest go together")
        return self


def _check(db: Database, network: NetworkInfo, options: SensorOptions) -> None:
    check_ids(db, network, "node", JUNCTION, existing=options.existing, forbidden=options.forbidden)


def _choose(impacts: Impacts, coverer: Coverer, options: SensorOptions, clock: Clock) -> Siting:
    """Return the sites that best meet the objective."""
    if options.max_volume_m3 is not None:
        if options.max_volume_m3 < coverer.floor:
            least = math.ceil(coverer.floor * 100) / 100
            raise InputError(f"max_volume_m3 cannot be met with the sites allowed; the least that can is {least}")
        return coverer.fewest(options.max_volume_m3, clock)
    if options.objective == SensorObjective.TOTAL:
        return least_total(impacts, options.sensors, clock)
    if options.objective == SensorObjective.WORST:
        return coverer.least_worst(options.sensors, clock)
    worst = coverer.least_worst(options.sensors, clock.part(_TIME_FOR_WORST))
    return least_total(impacts, options.sensors, clock, worst=worst)


def _curve(coverer: Coverer, most_sensors: int, clock: Clock) -> pd.DataFrame:
    """Return the least worst case for each number of new sensors."""
    counts = range(min(most_sensors, _LONGEST_CURVE) + 1)
    rows = []
    for count in counts:
        # Each number gets an equal part of the time that is left.
        worst = coverer.least_worst(count, clock.part(1 / (len(counts) - count)))
        rows.append({"sensors": count, "worst_volume_m3": worst.value, "gap": gap(worst.value, worst.bound)})
    return pd.DataFrame(rows)


def _first_to_see(impacts: Impacts, placed: IntArray, volume_m3: FloatArray) -> IntArray:
    """Return the sensor that sees each intrusion first, or -1 where none lowers its volume."""
    seen_by = np.full(len(volume_m3), -1)
    is_first = np.isin(impacts.site, placed) & (impacts.impact == volume_m3[impacts.scenario])
    seen_by[impacts.scenario[is_first]] = impacts.site[is_first]
    return seen_by


def _compute(context: Context, options: SensorOptions) -> Result:
    network = context.network
    junctions = network.nodes[network.nodes_of(JUNCTION)].reset_index(drop=True)
    is_existing = (junctions["has_sensor"] | junctions["id"].isin(options.existing)).to_numpy()
    allowed = ~is_existing & ~junctions["id"].isin(options.forbidden).to_numpy()
    if options.max_volume_m3 is None and options.sensors > allowed.sum():
        raise InputError(
            f"sensors {options.sensors} is more than the free sites; the most that works is {allowed.sum()}"
        )
    duration_s = usual_duration_s(network) if options.duration_h is None else round(options.duration_h * HOUR_S)
    travel = water_travel(network, duration_s, partial(context.progress, "Simulating the flows"))
    without_sensors = intrusion_impacts(
        network, travel, options.horizon_h * HOUR_S, partial(context.progress, "Tracing intrusions")
    )
    impacts = without_sensors.only(
        allowed[without_sensors.site], without_sensors.with_sites(np.flatnonzero(is_existing))
    )
    coverer = Coverer(impacts)
    clock = options.clock(context, "Choosing sites")
    siting = _choose(impacts, coverer, options, clock.part(_TIME_FOR_PLAN))
    chosen = siting.chosen[allowed[siting.chosen]]
    placed = np.concatenate([chosen, np.flatnonzero(is_existing)])
    volume_m3 = without_sensors.with_sites(placed)
    seen_by = _first_to_see(without_sensors, placed, volume_m3)
    served = np.bincount(seen_by[seen_by >= 0], minlength=len(junctions))
    # The row -1, for an intrusion that no sensor sees, finds the None at the end.
    ids = np.append(junctions["id"].to_numpy(), np.array([None]))
    tables = {
        "sensors": pd.DataFrame({"node": ids[placed], "intrusions": served[placed], "is_new": ~is_existing[placed]}),
        "intrusions": pd.DataFrame(
            {
                "node": ids[:-1],
                "volume_m3": volume_m3,
                "unseen_volume_m3": without_sensors.unserved,
                "sensor": ids[seen_by],
            }
        ),
        "curve": _curve(coverer, len(chosen), clock),
    }
    summary = {
        "new_sensors": len(chosen),
        "total_volume_m3": volume_m3.sum(),
        "worst_volume_m3": volume_m3.max(),
        "total_volume_before_m3": impacts.unserved.sum(),
        "gap": gap(siting.value, siting.bound),
    }
    warnings = list(travel.warnings)
    if dry := network.nodes["id"][~travel.has_water & (network.demand_lps > 0)].tolist():
        warnings.append(f"No water reaches {some(dry)}, so nothing is drunk there.")
    if summary["gap"]:
        warnings.append(OUT_OF_TIME)
    if options.max_volume_m3 is None and len(chosen) < options.sensors:
        warnings.append(f"More than {len(chosen)} new sensors would gain nothing.")
    return Result(tables, summary, warnings)


def _plan(result: Result, options: SensorOptions, choice: float | None) -> list[Edit]:
    return [SetSensor(node=node) for node in result.tables["sensors"]["node"]]


SENSOR_PLACEMENT = Analysis(
    name="sensor-placement",
    title="Places for sensors",
    question="Where do sensors detect contamination soonest?",
    topic=Topic.SUPPLY,
    description="Where water quality sensors most limit the volume drunk before an intrusion is seen.",
    parameters=SensorOptions,
    tables=(
        Table(
            "sensors",
            "The new and the existing sensors.",
            (
                Column("node", str, "The junction."),
                Column("intrusions", int, "The intrusions that it sees first.", label="Intrusions seen first"),
                Column("is_new", bool, "Whether this plan adds it.", label="New"),
            ),
            space="node",
            writes={"intrusions": "sensor_intrusions"},
            rank_by="intrusions",
        ),
        Table(
            "intrusions",
            "An intrusion at each junction.",
            (
                Column("node", str, "Where it enters."),
                Column(
                    "volume_m3",
                    float,
                    "What is drunk before a sensor sees an intrusion here.",
                    label="Drunk before detection",
                ),
                Column(
                    "unseen_volume_m3",
                    float,
                    "What is drunk by the horizon with no sensor at all.",
                    label="Drunk without sensors",
                ),
                Column("sensor", str, "The sensor that sees it first; null if none lowers its volume."),
            ),
            space="node",
            writes={"volume_m3": "intrusion_volume_m3"},
            rank_by="volume_m3",
        ),
        Table(
            "curve",
            f"The least worst case for each number of new sensors, up to the plan's or {_LONGEST_CURVE}.",
            (
                Column("sensors", int, "The number of new sensors.", label="New sensors"),
                Column(
                    "worst_volume_m3",
                    float,
                    "The least that the worst intrusion can cost with that many.",
                    label="Drunk in the worst intrusion",
                ),
                GAP,
            ),
        ),
    ),
    summary=(
        Column("new_sensors", int, "Sensors that the plan adds."),
        Column("total_volume_m3", float, "The volume summed over all intrusions.", label="Drunk in all intrusions"),
        Column("worst_volume_m3", float, "The volume of the worst intrusion.", label="Drunk in the worst intrusion"),
        Column(
            "total_volume_before_m3",
            float,
            "The summed volume without the new sensors.",
            label="Drunk without the new sensors",
        ),
        GAP,
    ),
    finding=findings.sensor_placement,
    charts=(Chart("The worst intrusion for each number of sensors", "curve", "sensors", ("worst_volume_m3",)),),
    map=(Colouring("sensors", "intrusions", MapStyle.MARKS, title="Sensors"), Colouring("intrusions", "volume_m3")),
    common=("sensors", "objective"),
    compute=_compute,
    depends_on=inputs.HYDRAULICS | inputs.columns("nodes", "has_sensor"),
    check=_check,
    plan=_plan,
)
