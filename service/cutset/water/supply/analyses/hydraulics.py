"""The `hydraulics` analysis."""

from functools import partial

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.options import LONGEST_H, DeliveryOptions
from cutset.analyses.presentation import Chart, Colouring, Topic
from cutset.hydraulics.options import HOUR_S
from cutset.water.supply.analyses import findings
from cutset.water.supply.flags import FLAGS, counted_warnings, crest_warnings
from cutset.water.supply.intact import History, IntactRun, Values
from cutset.water.supply.simulable import check_simulable, usual_duration_s
from cutset_loaders.columns import Column
from cutset_loaders.errors import InputError

MOST_SERIES_ROWS = 30_000_000
_NODE = Column("node", str, "The node.")
_LINK = Column("link", str, "The link.")
_HOUR = Column("hour", float, "Hours from the start.")
_DEMAND = Column("demand_lps", float, "What is asked for.")
_DELIVERED = Column("delivered_lps", float, "What is delivered.")


class HydraulicsOptions(DeliveryOptions):
    duration_h: float | None = Field(
        None,
        ge=0,
        le=LONGEST_H,
        description="How long to simulate. Default: the model's duration, or 24 if it has none.",
    )
    step_h: float = Field(
        1.0, ge=1 / 60, le=LONGEST_H, description="The time between reported values.", title="Time between results"
    )
    water_age: bool = Field(
        True, description="Whether to follow water age, from 0 at the start.", title="Follow water age"
    )


def intact_history(context: Context, options: HydraulicsOptions) -> History:
    """Return the history of the intact network, simulated in a worker process."""
    network = context.network
    check_simulable(network)
    duration_s = usual_duration_s(network) if options.duration_h is None else round(options.duration_h * HOUR_S)
    step_s = round(options.step_h * HOUR_S)
    rows = (len(network.nodes) + len(network.links)) * (duration_s // step_s)
    if rows > MOST_SERIES_ROWS:
        raise InputError(f"that makes {rows:,} rows of time series; raise step_h or lower duration_h")
    prepare = partial(IntactRun, network, options.delivery(network), options.water_age and duration_s > 0)
    return context.fan_out("Simulating the intact network", prepare, [(duration_s, step_s)], cost=1)[0]


def _series(key: str, ids: "pd.Series[str]", hours: "pd.Series[float]", values: Values) -> pd.DataFrame:
    """Return a table with a row for each asset and hour."""
    columns = {key: np.repeat(ids.to_numpy(), len(hours)), "hour": np.tile(hours, len(ids))}
    for name, by_hour in values.items():
        columns[name] = np.round(by_hour.T.ravel().astype(float), 6)
    return pd.DataFrame(columns)


def _frames(values: Values) -> dict[str, pd.DataFrame]:
    """Return the arrays as tables, whose statistics pass over the hours without a value."""
    return {name: pd.DataFrame(by_hour.astype(float)) for name, by_hour in values.items()}


def _compute(context: Context, options: HydraulicsOptions) -> Result:
    network = context.network
    history = intact_history(context, options)
    at_nodes = _frames(history.nodes)
    at_links = _frames(history.links)
    system = history.system
    nodes = pd.DataFrame(
        {
            "node": network.nodes["id"],
            "min_pressure_m": at_nodes["pressure_m"].min(),
            "mean_pressure_m": at_nodes["pressure_m"].mean(),
            "max_pressure_m": at_nodes["pressure_m"].max(),
            "satisfaction": at_nodes["delivered_lps"].sum() / at_nodes["demand_lps"].sum(),
            "mean_age_h": at_nodes["age_h"].mean(),
            "max_age_h": at_nodes["age_h"].max(),
        }
    )
    links = pd.DataFrame(
        {
            "link": network.links["id"],
            "max_velocity_mps": at_links["velocity_mps"].max(),
            "mean_velocity_mps": at_links["velocity_mps"].mean(),
            "mean_flow_lps": at_links["flow_lps"].mean(),
            "max_flow_lps": at_links["flow_lps"].abs().max(),
        }
    )
    summary = {
        "duration_h": system["hour"].iloc[-1],
        "satisfaction": system["delivered_lps"].sum() / (system["demand_lps"][system["converged"]].sum() or np.nan),
        "min_pressure_m": nodes["min_pressure_m"][network.demand_lps > 0].min(),
        "mean_todini_index": system["todini_index"].mean(),
        "not_converged": history.unconverged_steps,
    }
    tables = {
        "nodes": nodes.iloc[np.lexsort((nodes["min_pressure_m"].fillna(-np.inf), network.demand_lps == 0))],
        "links": links,
        "system": system,
        "node_series": _series("node", network.nodes["id"], system["hour"], history.nodes),
        "link_series": _series("link", network.links["id"], system["hour"], history.links),
    }
    warnings = []
    if history.unconverged_steps:
        warnings.append(f"{history.unconverged_steps} steps did not converge. Tank levels after them are uncertain.")
    warnings += counted_warnings(history.step_flags, "steps") + crest_warnings(history.crests, network)
    return Result(tables, summary, warnings + options.delivery_notes(network))


_NODE_RESULTS = (
    Column("min_pressure_m", float, "Lowest pressure; null if it is always cut off.", label="Lowest pressure"),
    Column("mean_pressure_m", float, "Mean pressure."),
    Column("max_pressure_m", float, "Highest pressure.", label="Highest pressure"),
    Column(
        "satisfaction",
        float,
        "The share of its demand that is delivered; null without demand.",
        label="Demand delivered",
        is_share=True,
    ),
    Column("mean_age_h", float, "Mean water age.", label="Mean water age"),
    Column("max_age_h", float, "Highest water age.", label="Highest water age"),
)
_LINK_RESULTS = (
    Column("max_velocity_mps", float, "Highest velocity.", label="Highest velocity"),
    Column("mean_velocity_mps", float, "Mean velocity."),
    Column("mean_flow_lps", float, "Mean flow from start to end."),
    Column("max_flow_lps", float, "Highest flow in either direction.", label="Highest flow"),
)

HYDRAULICS = Analysis(
    name="hydraulics",
    title="Pressures and flows",
    question="Does everyone get enough water and pressure on a normal day?",
    topic=Topic.SUPPLY,
    description="The intact network over time: pressure, flow, velocity, water age and Todini's index.",
    parameters=HydraulicsOptions,
    tables=(
        Table(
            "nodes",
            "Every node over the reported hours; those with demand first, from the lowest pressure up.",
            (_NODE, *_NODE_RESULTS),
            space="node",
            writes={column.name: column.name for column in _NODE_RESULTS},
        ),
        Table(
            "links",
            "Every link over the reported hours.",
            (_LINK, *_LINK_RESULTS),
            space="link",
            writes={column.name: column.name for column in _LINK_RESULTS},
            rank_by="max_velocity_mps",
        ),
        Table(
            "system",
            "The whole network at each hour.",
            (
                _HOUR,
                _DEMAND,
                _DELIVERED,
                Column(
                    "todini_index",
                    float,
                    "Todini's index: the surplus power at customers, as a share of the most there could be.",
                    label="Spare power (Todini's index)",
                ),
                Column(
                    "converged",
                    bool,
                    "False if the solver failed; that hour's results are then null.",
                    is_diagnostic=True,
                ),
                FLAGS,
            ),
        ),
        Table(
            "node_series",
            "Every node at each hour.",
            (
                _NODE,
                _HOUR,
                Column("pressure_m", float, "Pressure, or a tank's level; null while cut off."),
                Column("head_m", float, "Hydraulic head."),
                _DEMAND,
                _DELIVERED,
                Column("outflow_lps", float, "All that leaves the network here; negative at a source."),
                Column("age_h", float, "The time since the water left its source.", label="Water age"),
            ),
            space="node",
            stays_packed=True,
        ),
        Table(
            "link_series",
            "Every link at each hour.",
            (
                _LINK,
                _HOUR,
                Column("flow_lps", float, "Flow from start to end."),
                Column("velocity_mps", float, "The speed of the water, in either direction."),
            ),
            space="link",
            stays_packed=True,
        ),
    ),
    summary=(
        Column("duration_h", float, "The simulated time.", label="Time simulated"),
        Column(
            "satisfaction",
            float,
            "The share of the demanded volume that is delivered.",
            label="Demand delivered",
            is_share=True,
        ),
        Column("min_pressure_m", float, "The lowest pressure at a junction with demand.", label="Lowest pressure"),
        Column(
            "mean_todini_index",
            float,
            "Todini's index, as a mean over the reported hours.",
            label="Mean spare power (Todini's index)",
        ),
        Column("not_converged", int, "How many time steps failed to converge on every retry.", is_diagnostic=True),
    ),
    finding=findings.hydraulics,
    charts=(
        Chart("Demand and delivery", "system", "hour", ("demand_lps", "delivered_lps"), y_label="Flow"),
        Chart("Spare power by hour", "system", "hour", ("todini_index",)),
    ),
    map=(Colouring("nodes", "min_pressure_m", is_low_worse=True),),
    common=("duration_h", "required_pressure_m"),
    compute=_compute,
    depends_on=inputs.HYDRAULICS,
)
