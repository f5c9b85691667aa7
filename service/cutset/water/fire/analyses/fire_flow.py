"""The `fire-flow` analysis."""

from functools import partial

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.options import LONGEST_H, FireOptions, Pair
from cutset.analyses.presentation import Colouring, Topic, ranking
from cutset.analyses.solving import SOLVER_SUMMARY, SolverOptions, Solving, Workload
from cutset.arrays import IntArray
from cutset.hydraulics.options import HOUR_S, Delivery
from cutset.hydraulics.physics import flag_text
from cutset.water.fire.analyses import findings
from cutset.water.fire.hydrant_model import HydrantModel
from cutset.water.fire.search import NO_NODE, Available
from cutset.water.fire.solvers import LEAST_SLACK_M, BatchedFireFlow, EpanetFireFlow, Slack
from cutset.water.isolation.tank_zones import usable_volume_m3
from cutset.water.supply.demand import Demands
from cutset.water.supply.flags import FLAGS, text_warnings
from cutset.water.supply.simulable import check_simulable
from cutset_loaders.columns import Column
from cutset_loaders.errors import InputError, some
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, TANK

_FIRE_S = 2 * HOUR_S
_SOLVES_PER_SEARCH = 8
_MARGINAL_M = 1.0


class Need(Pair):
    """The fire flow that one place needs."""

    id: str = Field(description="The hydrant, or the junction if there are no hydrants.")
    flow_lps: float = Field(gt=0, le=10_000, description="What a fire there needs.")


class FireFlowOptions(SolverOptions, FireOptions):
    """The options of `fire-flow`."""

    need: tuple[Need, ...] = Field(
        (),
        description="One hydrant's own needed flow, as ID=LPS; repeat for more.",
        title="Hydrants with their own need",
    )
    max_flow_lps: float = Field(
        1000.0, gt=0, le=100_000, description="The search stops at this flow.", title="Highest flow to try"
    )
    min_slack_m: float = Field(
        LEAST_SLACK_M,
        ge=LEAST_SLACK_M,
        le=1000,
        description="A customer with less than this above the residual pressure, before any fire, limits no hydrant.",
        title="Least spare pressure that counts",
    )
    start_h: float | None = Field(
        None,
        ge=0,
        le=LONGEST_H,
        description="When the fire is. Default: the first day's peak demand.",
        title="Start, in the model's time",
    )


def _needed_lps(ids: "pd.Series[str]", what: str, options: FireFlowOptions) -> "pd.Series[float]":
    own = {need.id: need.flow_lps for need in options.need}
    if unknown := sorted(own.keys() - set(ids)):
        raise InputError(f"need: the network has no {what} {some(unknown)}")
    needed_lps = ids.map(own).astype(float).fillna(options.needed_flow_lps)
    if needed_lps.max() > options.max_flow_lps:
        raise InputError(f"max_flow_lps must be at least the largest needed flow, {needed_lps.max():g}")
    return needed_lps


def _rows(
    network: WaterNetwork, ids: "pd.Series[str]", nodes: IntArray, found: list[Available], slack: Slack
) -> pd.DataFrame:
    rows = pd.DataFrame(found, columns=list(Available._fields))
    limiting = rows["limiting_node"].to_numpy(int)
    causes = {
        "no water": np.isnan(slack.pressure_m[nodes]),
        "solver": ~rows["converged"].to_numpy(bool),
        "max flow": limiting == NO_NODE,
        "own pressure": limiting == nodes,
    }
    return pd.DataFrame(
        {
            "id": ids.to_numpy(),
            "available_lps": rows["flow_lps"],
            "limited_by": np.select(list(causes.values()), list(causes), "customer"),
            "limiting_node": network.nodes["id"].reindex(limiting).to_numpy(),
            "static_pressure_m": slack.pressure_m[nodes],
            "flags": [flag_text(flags) for flags in rows["flags"].tolist()],
        }
    )


def _warnings(network: WaterNetwork, model: HydrantModel, slack: Slack, rows: pd.DataFrame) -> list[str]:
    warnings = text_warnings(rows["flags"], "results")
    own = slice(len(network.nodes))
    if low := network.nodes["id"][(model.is_customer & ~slack.is_watched)[own]].tolist():
        warnings.append(
            f"{len(low):,} junctions with demand are not {slack.least_m:g} m above the residual pressure even without "
            f"a fire, so they limit no flow but their own: {some(low)}."
        )
    marginal = network.nodes["id"][slack.above_m[own] < _MARGINAL_M]
    limits = rows["limiting_node"][(rows["limited_by"] == "customer") & rows["limiting_node"].isin(marginal)]
    if len(limits):
        warnings.append(
            f"{len(limits):,} of {len(rows):,} flows are limited by a customer less than {_MARGINAL_M:g} m above "
            f"the residual pressure without a fire: {some(limits.value_counts().index.tolist())}. Such a flow hangs "
            "on centimetres of elevation; min_slack_m leaves these customers out."
        )
    if failed := int((rows["limited_by"] == "solver").sum()):
        warnings.append(f"For {failed:,} places the solver failed at a higher flow, so more may be available there.")
    if unplaced := int((network.hydrants["link"].notna() & network.hydrants["along_m"].isna()).sum()):
        warnings.append(f"{unplaced:,} hydrants have no position along their pipe, and were put in its middle.")
    if not model.lead_in_converged:
        warnings.append("Some steps before start_h did not converge, so the starting state is uncertain.")
    return warnings


def _tank_warnings(network: WaterNetwork, needed_lps: float) -> list[str]:
    """Return a warning of the tanks that a fire would empty. The flows are those of its first moment."""
    short = []
    for tank in np.flatnonzero(network.nodes_of(TANK)).tolist():
        litres = 1000 * (usable_volume_m3(network, np.array([tank])) or 0)
        if litres < needed_lps * _FIRE_S:
            short.append(f"{network.nodes['id'].iat[tank]} ({litres / needed_lps / 60:,.0f} minutes)")
    if not short:
        return []
    return [
        f"At their initial levels, these tanks cannot give {needed_lps:g} L/s for two hours: {some(short)}. The flows "
        "count on whatever water they hold, and may fall once they are empty."
    ]


def _compute(context: Context, options: FireFlowOptions) -> Result:
    network = context.network
    check_simulable(network)
    start_s = Demands(network).peak_s() if options.start_h is None else round(options.start_h * HOUR_S)
    model = HydrantModel.of(network, start_s, Delivery().unless_stated_in(network.model), options.residual_pressure_m)
    has_hydrants = len(network.hydrants) > 0
    all_ids = network.hydrants["id"] if has_hydrants else network.nodes["id"]
    all_nodes = model.hydrant_node if has_hydrants else np.arange(len(network.nodes))
    at_junction = model.network.nodes_of(JUNCTION)[all_nodes]
    ids = all_ids[at_junction].reset_index(drop=True)
    nodes = all_nodes[at_junction]
    needed_lps = _needed_lps(ids, "hydrant" if has_hydrants else "junction", options)

    slack = EpanetFireFlow(model, options.max_flow_lps, options.min_slack_m).slack
    work = Workload[int, Available](
        "Finding fire flows",
        nodes.tolist(),
        _SOLVES_PER_SEARCH * len(model.network.links),
        by_epanet=partial(EpanetFireFlow, model, options.max_flow_lps, options.min_slack_m),
        batched=partial(BatchedFireFlow, model, slack, options.max_flow_lps),
    )
    solving = Solving(context, options)
    rows = _rows(network, ids, nodes, list(solving.results(work)), slack).assign(needed_lps=needed_lps)
    rows["deficit_lps"] = (needed_lps - rows["available_lps"]).clip(lower=0)
    rows["is_adequate"] = rows["deficit_lps"] == 0
    rows = rows.sort_values(["deficit_lps", "available_lps"], ascending=[False, True], kind="stable")

    warnings = _warnings(network, model, slack, rows) + _tank_warnings(network, options.needed_flow_lps)
    warnings += solving.warnings
    if has_hydrants and not at_junction.all():
        warnings.append(f"Hydrants at a tank or a reservoir are left out: {some(all_ids[~at_junction].tolist())}.")
    tables = {
        "hydrants": (rows if has_hydrants else rows[:0]).rename(columns={"id": "hydrant"}),
        "junctions": (rows[:0] if has_hydrants else rows).rename(columns={"id": "node"}),
    }
    summary = {
        "start_h": start_s / HOUR_S,
        "tested": len(rows),
        "inadequate": (~rows["is_adequate"]).sum(),
        "median_available_lps": rows["available_lps"].median(),
    }
    return Result(tables, summary | solving.summary, warnings)


_COLUMNS = (
    Column(
        "available_lps",
        float,
        "The most that it can give to a fire while all keep the residual pressure.",
        label="Available fire flow",
    ),
    Column("needed_lps", float, "What a fire there needs.", label="Needed fire flow"),
    Column("deficit_lps", float, "How much of the needed fire flow is lacking.", label="Fire flow lacking"),
    Column("is_adequate", bool, "Whether the needed fire flow is available.", label="Enough"),
    Column("limited_by", str, "What limits the flow: own pressure, customer, no water, max flow or solver."),
    Column("limiting_node", str, "The junction that falls to the residual pressure first, if a junction does."),
    Column(
        "static_pressure_m",
        float,
        "Its pressure without a fire; null where it has no water.",
        label="Pressure without a fire",
    ),
    FLAGS,
)
_WRITES = {"available_lps": "fire_flow_lps", "deficit_lps": "fire_flow_deficit_lps"}

FIRE_FLOW = Analysis(
    name="fire-flow",
    title="Fire flow",
    question="Can every hydrant give the flow that a fire needs?",
    topic=Topic.SUPPLY,
    description="The flow that each hydrant can give to a fire, while it and all customers keep a residual pressure.",
    parameters=FireFlowOptions,
    tables=(
        Table(
            "hydrants",
            "Every hydrant, the furthest short of its need first.",
            (Column("hydrant", str, "The hydrant."), *_COLUMNS),
            space="hydrant",
            writes=_WRITES,
            is_occasional=True,
        ),
        Table(
            "junctions",
            "Every junction if the network has no hydrants, the furthest short of its need first.",
            (Column("node", str, "The junction."), *_COLUMNS),
            space="node",
            writes=_WRITES,
            is_occasional=True,
        ),
    ),
    summary=(
        Column("start_h", float, "The hour of the model at which the fire is.", label="Start, in the model's time"),
        Column("tested", int, "How many hydrants or junctions were tested.", label="Places tested"),
        Column("inadequate", int, "How many of them cannot give their needed flow.", label="Places short of fire flow"),
        Column(
            "median_available_lps", float, "The median of their available flows.", label="Median available fire flow"
        ),
        *SOLVER_SUMMARY,
    ),
    finding=findings.fire_flow,
    charts=(
        ranking("The hydrants furthest short of their need", "hydrants", "hydrant", "deficit_lps"),
        ranking("The junctions furthest short of their need", "junctions", "node", "deficit_lps"),
    ),
    map=(
        Colouring("hydrants", "available_lps", is_low_worse=True),
        Colouring("junctions", "available_lps", is_low_worse=True),
    ),
    common=("needed_flow_lps", "residual_pressure_m"),
    compute=_compute,
    depends_on=inputs.HYDRAULICS | inputs.HYDRANTS,
)
