"""The valves to service and the pipes to replace, under the utility's own ids."""

import numpy as np
import pandas as pd

from cutset.analyses.catalogue import find_analysis
from cutset.analyses.declaration import checked
from cutset.analyses.options import BreakOptions
from cutset.store import runs
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo
from cutset.water.breaks.probability import pipe_breaks
from cutset.water.isolation.segment_losses import segment_table
from cutset.water.isolation.segments import Segmentation
from cutset.water.supply.stand_ins import Load
from cutset.workers.execution import stored_result
from cutset_loaders.columns import Column, conformed
from cutset_loaders.network import WaterNetwork

RANKED = 20
"""Without a plan from a budget, this many of each."""
COLUMNS = (
    Column("action", str, "One of repair valve, service valve and replace pipe."),
    Column("rank", int, "Its place within that action."),
    Column("id", str, "The asset system's id, or else the GIS's, or else the model's."),
    Column("network_ids", str, "The valve, or the pipe's pieces, in the network."),
    Column("benefit", float, "What the work is worth."),
    Column("basis", str, "What the benefit measures."),
    Column("cost", float, "Its cost, in the plan's currency."),
    Column("length_m", float, "The length to replace."),
    Column("run", str, "The run that chose it."),
    Column("x", float, "Where it is."),
    Column("y", float, "Where it is."),
)


def work_list(db: Database, info: NetworkInfo, network: WaterNetwork, warnings: list[str]) -> pd.DataFrame:
    """From the latest `valve-maintenance` and `pipe-replacement`; where there is none, by connectivity."""

    def latest(analysis: str) -> runs.Run | None:
        run = next(iter(runs.latest(db, info.name, analysis=analysis, status=runs.Status.SUCCEEDED, limit=1)), None)
        if run and run.is_stale:
            warnings.append(
                f"The latest {analysis} is of revision {run.revision}, and the network has changed; run it again."
            )
        return run

    valves = network.valves.set_index("id", drop=False)
    middles = network.nodes[["x", "y"]].to_numpy()[network.ends].mean(axis=1)
    pipes = network.links.assign(x=middles[:, 0], y=middles[:, 1]).set_index("id", drop=False)
    chosen = {"repair valve": (valves, pd.DataFrame({"basis": "known to be broken"}, valves.index[valves["broken"]]))}
    if run := latest("valve-maintenance"):
        rows = stored_result(db, run).tables["valves"].query("is_chosen").set_index("valve")
        chosen["service valve"] = (
            valves,
            rows.assign(benefit=rows["benefit_lps"], basis="L/s of expected shortfall", run=run.id),
        )
    elif run := latest("valve-connectivity"):
        rows = stored_result(db, run).tables["valves"].set_index("valve")
        by = find_analysis(run.analysis).table("valves").ranking(rows)
        chosen["service valve"] = (
            valves,
            rows.assign(benefit=rows[by], basis=by, run=run.id).query("benefit > 0").head(RANKED),
        )
    else:
        warnings.append("To list valves to service, run valve-maintenance or valve-connectivity.")
    if run := latest("pipe-replacement"):
        rows = (
            stored_result(db, run)
            .tables["plans"]
            .query("model == 'segment' and budget == budget.max()")
            .set_index("pipe")
        )
        chosen["replace pipe"] = (
            pipes,
            rows.assign(benefit=rows["benefit_lps"], basis="L/s of expected shortfall", run=run.id),
        )
    else:
        chosen["replace pipe"] = pipes, _riskiest_pipes(network)
    parts = [_under_own_ids(action, assets, rows) for action, (assets, rows) in chosen.items()]
    return conformed(pd.concat([part for part in parts if len(part)] or parts), COLUMNS)


def _riskiest_pipes(network: WaterNetwork) -> pd.DataFrame:
    segments = Segmentation.stored(network)
    unit = Load.of(network).unit
    lost = segment_table(segments)[{"L/s": "lost_demand_lps", "customers": "lost_customers"}.get(unit, "lost_length_m")]
    breaks = pipe_breaks(network, checked(BreakOptions, {}).break_model())["breaks_per_year"].to_numpy()
    risk = pd.Series(breaks * segments.per_link(lost.to_numpy(float)), network.links["id"])
    parent = network.links["parent_id"].fillna(network.links["id"]).to_numpy()
    worst = risk[risk > 0].groupby(parent[risk > 0]).sum().nlargest(RANKED).index
    return pd.DataFrame({"benefit": risk[np.isin(parent, worst)], "basis": f"breaks a year times {unit} lost"})


def _under_own_ids(action: str, assets: pd.DataFrame, chosen: pd.DataFrame) -> pd.DataFrame:
    """The pieces of one GIS pipe are one line of work."""
    rows = chosen.reindex(columns=["benefit", "basis", "cost", "run"]).join(
        assets.reindex(columns=["id", "external_id", "parent_id", "length_m", "x", "y"]), how="inner"
    )
    groups = rows.groupby(rows["external_id"].fillna(rows["parent_id"]).fillna(rows["id"]).to_numpy(), sort=False)
    table = pd.concat(
        [
            groups[["benefit", "cost", "length_m"]].sum(min_count=1),
            groups[["basis", "run", "x", "y"]].first(),
            groups["id"].agg(";".join).rename("network_ids"),
        ],
        axis=1,
    ).sort_values("benefit", ascending=False, kind="stable")
    return table.assign(action=action, id=table.index, rank=range(1, len(table) + 1))
