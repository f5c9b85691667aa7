"""The `valve-connectivity` analysis."""

import numpy as np
import pandas as pd

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.options import SourceOptions
from cutset.analyses.presentation import Colouring, Topic, ranking
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.supply import PROPERTIES_READ
from cutset.water.valves.analyses import findings
from cutset.water.valves.indices import connectivity_criticality, importance_index
from cutset_loaders.columns import Column


def _compute(context: Context, options: SourceOptions) -> Result:
    segments = Segmentation.stored(context.network)
    supply = options.supply(segments)
    cells = supply.cells
    has_customers = np.nansum(cells.customers) > 0
    measures = {"vcci_lps": cells.demand_lps}
    if has_customers:
        measures["vcci_customers"] = cells.customers
    if not cells.demand_lps.any():
        measures["vcci_length_m"] = cells.length_m
    indices = connectivity_criticality(supply, np.column_stack(list(measures.values())))
    table = pd.DataFrame(indices, columns=list(measures)).reindex(
        columns=["vcci_lps", "vcci_customers", "vcci_length_m"]
    )
    table = table.assign(valve=context.network.valves["id"], vii=importance_index(segments))
    warnings = []
    if table.empty:
        warnings.append("The network has no valves.")
    if not segments.has_source().any():
        warnings.append(findings.ONLY_VII)
    return Result({"valves": table}, {"valves": len(table), "vii_counts_customers": has_customers}, warnings)


VALVE_CONNECTIVITY = Analysis(
    name="valve-connectivity",
    title="Valves by what they protect",
    question="How much more is cut off if a valve fails to close?",
    topic=Topic.VALVES,
    description="How much each valve matters, from connectivity alone.",
    parameters=SourceOptions,
    tables=(
        Table(
            "valves",
            "Every valve.",
            (
                Column("valve", str, "The valve."),
                Column(
                    "vcci_lps",
                    float,
                    "The further demand that is lost if the valve fails, as a mean over a break on either side (VCCI).",
                    label="Further demand lost if it fails (VCCI)",
                ),
                Column(
                    "vii",
                    float,
                    "The share of all customers, or else of demand, or else of length, in its two segments (VII).",
                    label="Share in its two segments (VII)",
                    is_share=True,
                ),
                Column(
                    "vcci_customers",
                    float,
                    "The further customers who lose water if it fails; null without customer data.",
                    label="Further customers out if it fails",
                ),
                Column(
                    "vcci_length_m",
                    float,
                    "The further length of pipe that goes dry if it fails; given only where there is no demand.",
                    label="Further pipe dry if it fails",
                ),
            ),
            space="valve",
            writes={name: name for name in ("vcci_lps", "vii", "vcci_customers", "vcci_length_m")},
            rank_by="vcci_lps",
            then_by=("vcci_customers", "vcci_length_m", "vii"),
        ),
    ),
    summary=(
        Column("valves", int, "The number of valves."),
        Column(
            "vii_counts_customers",
            bool,
            "Whether VII counts customers rather than demand.",
            label="Shares count customers",
        ),
    ),
    finding=findings.valve_connectivity,
    charts=(
        ranking("The valves that matter most", "valves", "valve", "vcci_lps", "vcci_customers", "vcci_length_m", "vii"),
    ),
    map=(
        Colouring("valves", "vcci_lps"),
        Colouring("valves", "vcci_customers"),
        Colouring("valves", "vcci_length_m"),
        Colouring("valves", "vii"),
    ),
    common=("tanks_are_sources",),
    compute=_compute,
    depends_on=inputs.SUPPLY | inputs.CUSTOMERS,
    reads=PROPERTIES_READ,
)
