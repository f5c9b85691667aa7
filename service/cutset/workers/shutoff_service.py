"""The hydraulics of one shut-off. It runs in the pool, because EPANET holds the GIL."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from cutset.analyses.options import ClosureOptions
from cutset.analyses.shutoffs import Shutoffs
from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics.options import HOUR_S
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, read_network
from cutset.water.segments import Segmentation
from cutset.water.shutoff import Shutoff
from cutset.workers.pool import Job, Pool
from cutset_loaders.columns import Column, conformed
from cutset_loaders.schema import JUNCTION

NODE_COLUMNS = (
    Column("node", str, "The junction."),
    Column("satisfaction", float, "Delivered over demanded volume; null without demand."),
    Column("pressure_m", float, "Mean pressure; null where it is cut off."),
    Column("demand_lps", float, "What it asks for, as a mean over the period."),
    Column("excess_shortfall_lps", float, "What it lacks beyond what it lacks in the intact network."),
)


@dataclass(frozen=True)
class ShutoffService:
    start_h: float
    converged: bool
    shortfall_lps: float | None
    excess_shortfall_lps: float | None
    nodes: pd.DataFrame
    """Every junction, the worst hit first."""


def shutoff_service(
    db: Database, pool: Pool, shutoffs: Shutoffs, info: NetworkInfo, plan: Shutoff, options: ClosureOptions
) -> ShutoffService:
    from cutset.water.sweeps import SegmentSolver

    def pack(now: NetworkInfo) -> tuple[int, Job]:
        segments = Segmentation.stored(read_network(db, now.scope))
        period = options.period(segments.network)
        return period.start_s, Job(partial(SegmentSolver, segments, period, options.delivery()))

    packed, (start_s, job) = shutoffs.cached(info, options, pack)
    if packed.stamp != info.stamp:
        raise UnsuitableNetworkError("the network changed during the request; ask again")
    ((service, intact),) = pool.map(job, [np.flatnonzero(plan.drained.mask).tolist()], cost=1, urgent=True)
    nodes = pd.DataFrame(
        {
            "node": plan.segments.network.nodes["id"],
            "satisfaction": pd.Series(service.delivered_lps) / service.required_lps,
            "pressure_m": service.pressure_m,
            "demand_lps": service.required_lps,
            "excess_shortfall_lps": intact.delivered_lps - service.delivered_lps,
        }
    )[plan.segments.network.nodes_of(JUNCTION)]
    nodes = nodes.iloc[np.lexsort((nodes["pressure_m"], nodes["demand_lps"] == 0, -nodes["excess_shortfall_lps"]))]
    return ShutoffService(
        start_h=start_s / HOUR_S,
        converged=service.converged,
        shortfall_lps=service.shortfall_lps if service.converged else None,
        excess_shortfall_lps=service.shortfall_lps - intact.shortfall_lps if service.converged else None,
        nodes=conformed(nodes, NODE_COLUMNS),
    )
