"""The valves to service and the pipes to replace, under the utility's own ids."""

import numpy as np
import pandas as pd

from cutset.analyses.catalogue import find_analysis
from cutset.analyses.declaration import checked
from cutset.analyses.options import BreakOptions
from cutset.analyses.stored import stored_result
from cutset.store import runs
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo
from cutset.water.breaks.probability import pipe_breaks
from cutset.water.isolation.segment_losses import segment_table
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import Supply
from cutset.water.supply.stand_ins import Load
from cutset_loaders.columns import Column, conformed
from cutset_loaders.network import WaterNetwork

RANKED = 20
"""Without a plan from a budget, this many of each."""
_SHORTFALL_BASIS = "L/s of expected shortfall"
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
    Column("x", float, "Its easting or longitude."),
    Column("y", float, "Its northing or latitude."),
)


def work_list(db: Database, info: NetworkInfo, network: WaterNetwork, warnings: list[str]) -> pd.DataFrame:
    """Return the valves to repair and service and the pipes to replace, and add to the warnings.

    They come from the latest `valve-maintenance` and `pipe-replacement`; where there is none, from connectivity.
    """
    valves = network.valves.set_index("id", drop=False)
    middles = network.nodes[["x", "y"]].to_numpy()[network.ends].mean(axis=1)
    pipes = network.links.assign(x=middles[:, 0], y=middles[:, 1]).set_index("id", drop=False)

    broken = pd.DataFrame({"basis": "known to be broken"}, valves.index[valves["broken"]])
    parts = [_under_own_ids("repair valve", valves, broken)]
    to_service = _valves_to_service(db, info, warnings)
    if to_service is not None:
        parts.append(_under_own_ids("service valve", valves, to_service))
    parts.append(_under_own_ids("replace pipe", pipes, _pipes_to_replace(db, info, network, warnings)))
    filled = [part for part in parts if len(part)]
    return conformed(pd.concat(filled or parts), COLUMNS)


def _latest_run(db: Database, info: NetworkInfo, analysis: str, warnings: list[str]) -> runs.Run | None:
    found = runs.latest(db, info.name, analysis=analysis, status=runs.Status.SUCCEEDED, limit=1)
    if not found:
        return None
    (run,) = found
    if run.is_stale:
        warnings.append(
            f"The latest {analysis} is of revision {run.revision}, and the network has changed; run it again."
        )
    return run


def _valves_to_service(db: Database, info: NetworkInfo, warnings: list[str]) -> pd.DataFrame | None:
    run = _latest_run(db, info, "valve-maintenance", warnings)
    if run:
        rows = stored_result(db, run).tables["valves"].query("is_chosen").set_index("valve")
        return rows.assign(benefit=rows["benefit_lps"], basis=_SHORTFALL_BASIS, run=run.id)
    run = _latest_run(db, info, "valve-connectivity", warnings)
    if run:
        rows = stored_result(db, run).tables["valves"].set_index("valve")
        ranking = find_analysis(run.analysis).table("valves").ranking(rows)
        return rows.assign(benefit=rows[ranking], basis=ranking, run=run.id).query("benefit > 0").head(RANKED)
    warnings.append("To list valves to service, run valve-maintenance or valve-connectivity.")
    return None


def _pipes_to_replace(db: Database, info: NetworkInfo, network: WaterNetwork, warnings: list[str]) -> pd.DataFrame:
    run = _latest_run(db, info, "pipe-replacement", warnings)
    if run is None:
        return _riskiest_pipes(network)
    plans = stored_result(db, run).tables["plans"]
    rows = plans.query("model == 'segment' and budget == budget.max()").set_index("pipe")
    return rows.assign(benefit=rows["benefit_lps"], basis=_SHORTFALL_BASIS, run=run.id)


def _riskiest_pipes(network: WaterNetwork) -> pd.DataFrame:
    """Return the pieces of the pipes with the highest product of break rate and loss in a shut-off."""
    segments = Segmentation.stored(network)
    unit = Load.of(network).unit
    loss_column = {"L/s": "lost_demand_lps", "customers": "lost_customers"}.get(unit, "lost_length_m")
    lost = segment_table(Supply(segments))[loss_column]
    breaks = pipe_breaks(network, checked(BreakOptions, {}).break_model())["breaks_per_year"].to_numpy()
    risk = pd.Series(breaks * segments.per_link(lost.to_numpy(float)), network.links["id"])
    parent = network.links["parent_id"].fillna(network.links["id"]).to_numpy()
    worst = risk[risk > 0].groupby(parent[risk > 0]).sum().nlargest(RANKED).index
    return pd.DataFrame({"benefit": risk[np.isin(parent, worst)], "basis": f"breaks a year times {unit} lost"})


def _under_own_ids(action: str, assets: pd.DataFrame, chosen: pd.DataFrame) -> pd.DataFrame:
    """Return the chosen assets as ranked lines of work. The pieces of one GIS pipe are one line."""
    worth = chosen.reindex(columns=["benefit", "basis", "cost", "run"])
    whereabouts = assets.reindex(columns=["id", "external_id", "parent_id", "length_m", "x", "y"])
    rows = worth.join(whereabouts, how="inner")
    own_ids = rows["external_id"].fillna(rows["parent_id"]).fillna(rows["id"])
    groups = rows.groupby(own_ids.to_numpy(), sort=False)
    table = pd.concat(
        [
            groups[["benefit", "cost", "length_m"]].sum(min_count=1),
            groups[["basis", "run", "x", "y"]].first(),
            groups["id"].agg(";".join).rename("network_ids"),
        ],
        axis=1,
    ).sort_values("benefit", ascending=False, kind="stable")
    return table.assign(action=action, id=table.index, rank=range(1, len(table) + 1))
