"""The `valve-connectivity` analysis."""

from functools import partial

import numpy as np
import pandas as pd

from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.options import SourceOptions
from cutset.water.segments import Segmentation
from cutset_loaders.columns import Column


def _compute(context: Context, options: SourceOptions) -> Result:
    from cutset.water.valve_connectivity import connectivity_criticality, importance_index

    segments = Segmentation.stored(context.network)
    vcci = partial(connectivity_criticality, segments, tanks_are_sources=options.tanks_are_sources)
    table = pd.DataFrame(
        {
            "valve": context.network.valves["id"],
            "vcci_lps": vcci(segments.demand_lps),
            "vcci_customers": vcci(segments.customers) if np.nansum(segments.customers) else np.nan,
            "vcci_length_m": np.nan if segments.demand_lps.any() else vcci(segments.length_m),
            "vii": importance_index(segments),
        }
    )
    summary = {"valves": len(table), "vii_counts_customers": np.nansum(segments.customers) > 0}
    warnings = [] if len(table) else ["The network has no valves."]
    return Result(
        {"valves": table},
        summary,
        warnings + ["The network has no source, so only VII is known."] * (not segments.has_source().any()),
    )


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
                Column(
                    "vii", float, "Share of all customers, or else of demand, or else of length, in its two segments."
                ),
                Column("vcci_customers", float, "The same as vcci_lps in customers; null without customer data."),
                Column("vcci_length_m", float, "The same in length of pipe; only where there is no demand."),
            ),
            space="valve",
            writes={name: name for name in ("vcci_lps", "vii", "vcci_customers", "vcci_length_m")},
            rank_by="vcci_lps",
            then_by=("vcci_customers", "vcci_length_m", "vii"),
        ),
    ),
    summary=(
        Column("valves", int, "Valves."),
        Column("vii_counts_customers", bool, "Whether VII counts customers rather than demand."),
    ),
    compute=_compute,
    reads=("kind", "demand_lps", "customers", "length_m", "normally_closed"),
)
