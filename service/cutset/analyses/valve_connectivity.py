"""The `valve-connectivity` analysis."""

import numpy as np
import pandas as pd

from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.options import SourceOptions
from cutset.water.segments import Segmentation
from cutset_loaders.columns import Column


def _compute(context: Context, options: SourceOptions) -> Result:
    from cutset.water.valve_connectivity import connectivity_criticality_lps, importance_index

    segments = Segmentation.stored(context.network)
    table = pd.DataFrame(
        {
            "valve": context.network.valves["id"],
            "vcci_lps": connectivity_criticality_lps(segments, tanks_are_sources=options.tanks_are_sources),
            "vii": importance_index(segments),
        }
    )
    summary = {"valves": len(table), "vii_counts_customers": np.nansum(segments.customers) > 0}
    return Result({"valves": table}, summary, [] if len(table) else ["The network has no valves."])


VALVE_CONNECTIVITY = Analysis(
    name="valve-connectivity",
    description="How much each valve matters, from connectivity alone.",
    parameters=SourceOptions,
    tables=(
        Table(
            "valves",
            "Every valve.",
            (
                Column("valve", str, "The valve."),
                Column("vcci_lps", float, "Further demand lost if it fails, as a mean over a break on either side."),
                Column("vii", float, "Share of all customers, or else of all demand, in its two segments."),
            ),
            space="valve",
            writes={"vcci_lps": "vcci_lps", "vii": "vii"},
            rank_by="vcci_lps",
        ),
    ),
    summary=(
        Column("valves", int, "Valves."),
        Column("vii_counts_customers", bool, "Whether VII counts customers rather than demand."),
    ),
    compute=_compute,
    reads=("kind", "demand_lps", "customers", "normally_closed"),
)
