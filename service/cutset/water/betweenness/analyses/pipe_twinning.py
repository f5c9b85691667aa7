"""The `pipe-twinning` analysis."""

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.presentation import Chart, ChartKind, Colouring, MapStyle, Topic
from cutset.graphs.rankings import count_of, highest_first
from cutset.water.betweenness.analyses import findings
from cutset.water.betweenness.analyses.weighted_betweenness import WEIGHTED_BETWEENNESS, WebOptions, check_sources
from cutset.water.betweenness.vulnerability import open_pipes, web_with_twins
from cutset.water.supply.stand_ins import lacks_hydraulics, with_stand_ins
from cutset.water.what_if.edits import Edit, TwinPipe
from cutset_loaders.columns import Column
from cutset_loaders.schema import PIPE


class TwinningOptions(WebOptions):
    """The options of `pipe-twinning`."""

    share: float = Field(
        0.05,
        gt=0,
        le=1,
        description="The share of the open pipes to twin, from the highest WEB down.",
        title="Share of the pipes to twin",
    )


def _compute(context: Context, options: TwinningOptions) -> Result:

    network = context.network
    links = context.network.links
    web = context.needed(WEIGHTED_BETWEENNESS).column("links", "web", links["id"])
    pipes = open_pipes(network)
    count = count_of(options.share, len(pipes))
    twinned = pipes[highest_first(web[pipes])[:count]]
    with_sizes = with_stand_ins(network) if lacks_hydraulics(network) else network
    table = pd.DataFrame(
        {
            "pipe": links["id"],
            "web_before": web,
            "web_after": web_with_twins(with_sizes, web, twinned),
            "is_twinned": np.isin(np.arange(len(links)), twinned),
            "length_m": links["length_m"],
        }
    )[network.links_of(PIPE)]
    summary = {
        "twinned": len(twinned),
        "twinned_length_m": links["length_m"].iloc[twinned].sum(),
        "highest_web_before": table["web_before"].max(),
        "highest_web_after": table["web_after"].max(),
    }
    return Result({"pipes": table}, summary)


def _plan(result: Result, options: TwinningOptions, choice: float | None) -> list[Edit]:
    """Return the edits that lay the twins."""
    pipes = result.tables["pipes"]
    return [TwinPipe(id=pipe) for pipe in pipes["pipe"][pipes["is_twinned"]]]


PIPE_TWINNING = Analysis(
    name="pipe-twinning",
    title="Pipes to twin",
    question="Which mains should get a second pipe beside them?",
    topic=Topic.MAINS,
    description="WEB before and after the top pipes get an equal twin. The network itself is not changed.",
    parameters=TwinningOptions,
    tables=(
        Table(
            "pipes",
            "Every pipe.",
            (
                Column("pipe", str, "The pipe."),
                Column(
                    "web_before",
                    float,
                    "The share of the supply that passes it now (WEB).",
                    label="Supply carried now (WEB)",
                    is_share=True,
                ),
                Column(
                    "web_after",
                    float,
                    "Its WEB, and that of its twin, once the top pipes are twinned.",
                    label="Supply carried after twinning (WEB)",
                    is_share=True,
                ),
                Column("is_twinned", bool, "Whether it is one of the pipes to twin.", label="Gets a twin"),
                Column("length_m", float, "The pipe's length."),
            ),
            space="link",
            writes={"web_after": "web_after_twinning", "is_twinned": "is_chosen_for_twinning"},
            rank_by="web_before",
        ),
    ),
    summary=(
        Column("twinned", int, "The number of pipes that get a twin.", label="Pipes to twin"),
        Column("twinned_length_m", float, "The length of the pipes that get a twin.", label="Length to twin"),
        Column(
            "highest_web_before",
            float,
            "The highest WEB of any pipe before the twinning.",
            label="Most supply on one pipe now (WEB)",
            is_share=True,
        ),
        Column(
            "highest_web_after",
            float,
            "The highest WEB of any pipe after the twinning.",
            label="Most supply on one pipe after (WEB)",
            is_share=True,
        ),
    ),
    finding=findings.pipe_twinning,
    charts=(
        Chart(
            "The busiest pipes, before and after",
            "pipes",
            "pipe",
            ("web_before", "web_after"),
            ChartKind.BARS,
            y_label="Supply carried (WEB)",
            top=10,
        ),
    ),
    map=(Colouring("pipes", "web_before", MapStyle.MARKS, title="Pipes to twin", where={"is_twinned": True}),),
    common=("share",),
    compute=_compute,
    depends_on=inputs.HYDRAULICS,
    needs=(WEIGHTED_BETWEENNESS,),
    check=check_sources,
    plan=_plan,
)
