"""The `valve-maintenance` analysis."""

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.budgets import GAP, OUT_OF_TIME, SizeCost, TimeLimit, check_ids, costs_by_size
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.options import Pair
from cutset.analyses.presentation import Colouring, MapStyle, Topic, ranking
from cutset.arrays import FloatArray
from cutset.graphs.mip import gap, knapsack
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, read_network
from cutset.water.valves.analyses import findings
from cutset.water.valves.analyses.valve_criticality import VALVE_CRITICALITY, ValveCriticalityOptions
from cutset.water.valves.failure_paths import failure_probabilities
from cutset.water.what_if.edits import Edit, SetValve
from cutset_loaders.columns import Column
from cutset_loaders.network import WaterNetwork


class ValveCost(Pair):
    """The cost of servicing one valve."""

    id: str = Field(description="The valve.")
    cost: float = Field(ge=0, description="The cost, in any currency.")


class MaintenanceOptions(TimeLimit, ValveCriticalityOptions):
    """The options of `valve-maintenance`."""

    budget: float = Field(20.0, ge=0, description="The budget. Without costs, a number of valves.")
    cost: tuple[SizeCost, ...] = Field(
        (), description="Cost up to a diameter, as MM=COST; repeat for more. Default: 1.", title="Cost by diameter"
    )
    valve_cost: tuple[ValveCost, ...] = Field(
        (), description="One valve's own cost, as ID=COST; repeat for more.", title="Valves with their own cost"
    )
    serviced_failure_probability: float = Field(
        0.0,
        ge=0,
        le=1,
        description="The chance that a serviced valve fails.",
        title="Chance that a serviced valve fails",
    )


def _costs(network: WaterNetwork, options: MaintenanceOptions) -> FloatArray:
    """Return the cost of servicing each valve: its own where one is given, and else that of its pipe's size."""
    ids = network.valves["id"]
    costs = ids.map({own.id: own.cost for own in options.valve_cost}).to_numpy(np.float64, copy=True)
    diameter_mm = pd.Series(network.links["diameter_mm"].to_numpy()[network.valve_link], index=ids)
    by_size = np.isnan(costs)
    costs[by_size] = costs_by_size(diameter_mm[by_size], options.cost, "valves")
    return np.asarray(costs)


def _check(db: Database, network: NetworkInfo, options: MaintenanceOptions) -> None:
    check_ids(db, network, "valve", "valve", valve_cost=[own.id for own in options.valve_cost])
    if options.cost:
        _costs(read_network(db, network.scope, only=("diameter_mm",)), options)


def _compute(context: Context, options: MaintenanceOptions) -> Result:
    network = context.network
    ids = context.network.valves["id"]
    fails = failure_probabilities(network, options.valve_failure_probability)
    costs = _costs(network, options)
    vc_lps = context.needed(VALVE_CRITICALITY).column("valves", "vc_lps", ids)
    benefit_lps = np.maximum(vc_lps, 0) * np.maximum(fails - options.serviced_failure_probability, 0)
    chosen, bound = knapsack(
        np.nan_to_num(benefit_lps), costs, options.budget, options.clock(context, "Choosing valves")
    )
    table = pd.DataFrame(
        {
            "valve": ids,
            "is_chosen": chosen,
            "benefit_lps": benefit_lps,
            "cost": costs,
            "vc_lps": vc_lps,
            "failure_probability": fails,
        }
    ).sort_values(["is_chosen", "benefit_lps"], ascending=False, kind="stable")
    total_lps = benefit_lps[chosen].sum()
    summary = {
        "chosen": chosen.sum(),
        "cost": costs[chosen].sum(),
        "benefit_lps": total_lps,
        "benefit_share": total_lps / (np.nansum(benefit_lps) or np.nan),
        "gap": gap(total_lps, bound),
    }
    warnings = []
    if not (options.cost or options.valve_cost):
        warnings.append("No costs were given, so each valve costs 1 and the budget is a number of valves.")
    if summary["gap"]:
        warnings.append(OUT_OF_TIME)
    if unknown := int(np.isnan(vc_lps).sum()):
        warnings.append(f"The criticality of {unknown} valves is unknown, so the plan leaves them out.")
    return Result({"valves": table}, summary, warnings)


def _plan(result: Result, options: MaintenanceOptions, choice: float | None) -> list[Edit]:
    """Return the edits that put the chosen valves in working order."""
    valves = result.tables["valves"]
    chance = options.serviced_failure_probability
    return [
        SetValve(id=valve, broken=False, failure_probability=chance) for valve in valves["valve"][valves["is_chosen"]]
    ]


VALVE_MAINTENANCE = Analysis(
    name="valve-maintenance",
    title="Valves to service",
    question="Which valves should we service with our budget?",
    topic=Topic.VALVES,
    description="The valves to service within a budget, by criticality, condition and cost.",
    parameters=MaintenanceOptions,
    tables=(
        Table(
            "valves",
            "Every valve, the chosen ones first.",
            (
                Column("valve", str, "The valve."),
                Column(
                    "benefit_lps",
                    float,
                    "Its criticality times the fall in its chance of failing if serviced.",
                    label="Expected shortfall avoided",
                ),
                Column("is_chosen", bool, "Whether the plan services it.", label="To be serviced"),
                Column("cost", float, "The cost of servicing it."),
                Column(
                    "vc_lps",
                    float,
                    "The shortfall that it is expected to prevent (VC).",
                    label="Expected shortfall prevented (VC)",
                ),
                Column(
                    "failure_probability",
                    float,
                    "Its chance of failing now; 1 if it is broken.",
                    label="Chance of failing",
                    is_share=True,
                ),
            ),
            space="valve",
            writes={"benefit_lps": "service_benefit_lps", "is_chosen": "is_chosen_for_service"},
        ),
    ),
    summary=(
        Column("chosen", int, "The number of valves to service.", label="Valves to service"),
        Column("cost", float, "The cost of servicing them."),
        Column(
            "benefit_lps", float, "The expected shortfall that the plan avoids.", label="Expected shortfall avoided"
        ),
        Column(
            "benefit_share",
            float,
            "The plan's benefit as a share of the benefit of servicing every valve.",
            label="Share of the most possible benefit",
            is_share=True,
        ),
        GAP,
    ),
    finding=findings.valve_maintenance,
    charts=(ranking("The valves most worth servicing", "valves", "valve", "benefit_lps"),),
    map=(
        Colouring("valves", "benefit_lps", MapStyle.MARKS, title="Valves to service", where={"is_chosen": True}),
        Colouring("valves", "benefit_lps"),
    ),
    common=("budget", "cost"),
    compute=_compute,
    depends_on=inputs.columns("valves", "diameter_mm"),
    needs=(VALVE_CRITICALITY,),
    check=_check,
    plan=_plan,
)
