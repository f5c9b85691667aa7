"""The `ranking-agreement` analysis."""

from functools import partial

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.presentation import Chart, ChartKind, Colouring, Topic
from cutset.graphs.edge_betweenness import edge_betweenness
from cutset.graphs.rankings import rank_correlation, top_overlap
from cutset.water.betweenness.analyses import findings
from cutset.water.betweenness.analyses.weighted_betweenness import WEIGHTED_BETWEENNESS, WebOptions, check_sources
from cutset.water.betweenness.vulnerability import open_pipes, over_all_links
from cutset.water.supply.analyses.pipe_closure import PIPE_CLOSURE, PipeClosureOptions
from cutset_loaders.columns import Column

_SOLVER_DIGITS = 6
"""Differences beyond this many decimals of a ratio are the solver's noise, and count as ties."""


class AgreementOptions(PipeClosureOptions, WebOptions):
    """The options of `ranking-agreement`."""

    top_share: float = Field(
        0.1,
        gt=0,
        le=1,
        description="The share of the pipes that counts as the top.",
        title="Share that counts as the top",
    )


def _compute(context: Context, options: AgreementOptions) -> Result:

    network = context.network
    rows = open_pipes(context.network)
    ids = network.links["id"].iloc[rows]
    usable = ~network.permanently_closed
    classical = edge_betweenness(
        len(network.nodes), network.ends[usable], partial(context.progress, "Edge betweenness")
    )
    scores = {
        "web": context.needed(WEIGHTED_BETWEENNESS).column("links", "web", ids),
        "betweenness": over_all_links(classical, usable)[rows],
    }
    impacts = {
        name: context.needed(PIPE_CLOSURE).column("pipes", name, ids) for name in ("shortfall_ratio", "age_increase")
    }
    agreement = []
    for impact, values in impacts.items():
        known = ~np.isnan(values)
        truth = values[known].round(_SOLVER_DIGITS)
        agreement += [
            {
                "score": name,
                "impact": impact,
                "rank_correlation": rank_correlation(score[known], truth),
                "top_overlap": top_overlap(score[known], truth, options.top_share),
                "pipes": known.sum(),
            }
            for name, score in scores.items()
        ]
    tables = {"agreement": pd.DataFrame(agreement), "pipes": pd.DataFrame({"pipe": ids} | scores | impacts)}
    return Result(tables, {"pipes": len(rows)})


RANKING_AGREEMENT = Analysis(
    name="ranking-agreement",
    title="Check of the quick rankings",
    question="Do the quick rankings find the pipes that a simulation finds?",
    topic=Topic.MAINS,
    description="How well WEB and classical betweenness predict the simulated impact of closing each pipe.",
    parameters=AgreementOptions,
    tables=(
        Table(
            "agreement",
            "Each score against each impact.",
            (
                Column("score", str, "Either web or betweenness."),
                Column("impact", str, "Either shortfall_ratio or age_increase."),
                Column(
                    "rank_correlation",
                    float,
                    "Spearman's rank correlation; null if the score or the impact is constant.",
                ),
                Column(
                    "top_overlap",
                    float,
                    "The share of the top pipes that both name, with ties broken at random.",
                    label="Worst pipes found",
                    is_share=True,
                ),
                Column("pipes", int, "The number of pipes whose impact is known."),
            ),
        ),
        Table(
            "pipes",
            "Every open pipe.",
            (
                Column("pipe", str, "The pipe."),
                Column("web", float, "Supply-weighted edge betweenness.", label="Supply carried (WEB)", is_share=True),
                Column("betweenness", float, "Classical edge betweenness.", label="Classical betweenness"),
                Column(
                    "shortfall_ratio",
                    float,
                    "The share of the demanded volume that is not delivered with the pipe closed.",
                    label="Demand unmet",
                    is_share=True,
                ),
                Column(
                    "age_increase",
                    float,
                    "The relative rise in water age with the pipe closed.",
                    label="Rise in water age",
                    is_share=True,
                ),
            ),
            space="link",
            rank_by="web",
        ),
    ),
    summary=(Column("pipes", int, "The number of open pipes."),),
    finding=findings.ranking_agreement,
    charts=(
        Chart(
            "How well each score predicts the simulation",
            "agreement",
            "impact",
            ("rank_correlation",),
            ChartKind.BARS,
            by="score",
            names={
                "shortfall_ratio": "Shortfall",
                "age_increase": "Water age",
                "web": "Supply-weighted (WEB)",
                "betweenness": "Classical betweenness",
            },
        ),
    ),
    map=(Colouring("pipes", "shortfall_ratio"),),
    common=("top_share", "water_age"),
    compute=_compute,
    depends_on=inputs.HYDRAULICS,
    needs=(WEIGHTED_BETWEENNESS, PIPE_CLOSURE),
    check=check_sources,
)
