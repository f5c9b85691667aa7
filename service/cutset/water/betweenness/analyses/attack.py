"""The `attack` analysis."""

from enum import StrEnum
from itertools import count as counter

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.presentation import Chart, Colouring, MapStyle, Topic
from cutset.arrays import BoolArray, FloatArray
from cutset.errors import UnsuitableNetworkError
from cutset.graphs.edge_betweenness import edge_betweenness
from cutset.graphs.rankings import count_of
from cutset.water.betweenness.analyses import findings
from cutset.water.betweenness.analyses.weighted_betweenness import (
    K,
    WebOptions,
    announce_if_long,
    check_sources,
    supply_paths,
)
from cutset.water.betweenness.vulnerability import SupplyPaths, attack_order, open_pipes
from cutset_loaders.columns import Column


class AttackOrder(StrEnum):
    """What decides which pipe is removed next."""

    WEB = "web"
    BETWEENNESS = "betweenness"
    RANDOM = "random"


class AttackOptions(WebOptions):
    """The options of `attack`."""

    order: tuple[AttackOrder, ...] = Field(
        (),
        description="The order of removal: web, betweenness or random; repeat for more. Default: all three.",
        title="Orders of removal",
    )
    share: float = Field(
        0.1, gt=0, le=1, description="The share of the open pipes to remove.", title="Share of the pipes to remove"
    )
    rerank: bool = Field(
        False, description="Whether to rank again after each removal.", title="Rank again after each removal"
    )
    random_runs: int = Field(
        100, ge=1, le=100_000, description="The number of random orders to average.", title="Random orders"
    )
    seed: int = Field(0, ge=0, lt=2**31, description="Seed for the random orders.", title="Random seed")


def _curve(
    context: Context, paths: SupplyPaths, options: AttackOptions, order: AttackOrder, count: int
) -> pd.DataFrame:
    """Return the decay of the network as `count` pipes are removed in one order."""
    network = paths.network
    rankings = counter()
    pipes = open_pipes(network)

    def score(present: BoolArray) -> FloatArray:
        ranking = next(rankings)

        def progress(done: int, total: int) -> None:
            if options.rerank:
                context.progress(f"Ranking by {order}", ranking, count)
            else:
                context.progress(f"Ranking by {order}", done, total)

        if order == AttackOrder.WEB:
            return paths.web(present).scores(progress)
        return edge_betweenness(len(network.nodes), network.ends[present], progress)

    if order == AttackOrder.RANDOM:
        random = np.random.default_rng(options.seed)
        ratios = np.zeros((2, count + 1))
        removed = [None] * count
        for run in range(options.random_runs):
            context.progress("Removing at random", run, options.random_runs)
            ratios += paths.curves(random.permutation(pipes)[:count])
        ratios /= options.random_runs
    else:
        removals = attack_order(network, score, count, rerank=options.rerank)
        ratios = np.array(paths.curves(removals))
        removed = network.links["id"].iloc[removals].tolist()
    size_ratio, efficiency_ratio = ratios
    steps = np.arange(count + 1)
    return pd.DataFrame(
        {
            "order": order.value,
            "removed": steps,
            "removed_share": steps / len(pipes),
            "size_ratio": size_ratio,
            "efficiency_ratio": efficiency_ratio,
            "pipe": [None, *removed],
        }
    )


def _compute(context: Context, options: AttackOptions) -> Result:

    network = context.network
    paths, warnings = supply_paths(context, options)
    count = count_of(options.share, len(open_pipes(network)))
    if not count:
        raise UnsuitableNetworkError("the network has no open pipe to remove")
    orders = list(dict.fromkeys(options.order or AttackOrder))
    if AttackOrder.WEB in orders:
        web = paths.web(~network.permanently_closed)
        warnings += announce_if_long(context, web, paths.k, count if options.rerank else 1)
    curves = [_curve(context, paths, options, order, count) for order in orders]
    outcomes = [
        curve.iloc[-1].to_dict()
        | {
            "mean_size_ratio": curve["size_ratio"][1:].mean(),
            "mean_efficiency_ratio": curve["efficiency_ratio"][1:].mean(),
        }
        for curve in curves
    ]
    return Result(
        {"orders": pd.DataFrame(outcomes), "curve": pd.concat(curves)}, {"k": paths.k, "removed": count}, warnings
    )


_ORDER = Column("order", str, "One of web, betweenness and random.", label="Order of removal")
_RATIOS = (
    Column(
        "size_ratio",
        float,
        "The nodes in the largest part that has a source and a demand, as a share of those when intact.",
        label="Supplied part left",
        is_share=True,
    ),
    Column(
        "efficiency_ratio",
        float,
        "The mean over demand nodes of 1 / resistance to the nearest source, as a share of that when intact.",
        label="Efficiency left",
        is_share=True,
    ),
)

_ORDER_NAMES = {"web": "by supply (WEB)", "betweenness": "by classical betweenness", "random": "at random"}

ATTACK = Analysis(
    name="attack",
    title="Losing many pipes",
    question="How fast does the supply fall apart as the most important pipes are lost?",
    topic=Topic.MAINS,
    description="How the network decays as pipes are removed by WEB, by classical betweenness and at random.",
    parameters=AttackOptions,
    tables=(
        Table(
            "orders",
            "Each order after its last removal.",
            (
                _ORDER,
                *_RATIOS,
                Column(
                    "mean_size_ratio",
                    float,
                    "The size ratio, as a mean over all removals.",
                    label="Mean supplied part left",
                    is_share=True,
                ),
                Column(
                    "mean_efficiency_ratio",
                    float,
                    "The efficiency ratio, as a mean over all removals.",
                    label="Mean efficiency left",
                    is_share=True,
                ),
            ),
        ),
        Table(
            "curve",
            "Each order after each removal.",
            (
                _ORDER,
                Column("removed", int, "The number of pipes removed so far.", label="Pipes removed"),
                Column("removed_share", float, "Their share of the open pipes.", label="Pipes removed", is_share=True),
                *_RATIOS,
                Column("pipe", str, "The pipe removed at this step; null for the random order."),
            ),
        ),
    ),
    summary=(K, Column("removed", int, "The number of pipes that each order removes.", label="Pipes removed")),
    finding=findings.attack,
    charts=(
        Chart(
            "Size left as pipes are removed", "curve", "removed_share", ("size_ratio",), by="order", names=_ORDER_NAMES
        ),
        Chart(
            "Efficiency left as pipes are removed",
            "curve",
            "removed_share",
            ("efficiency_ratio",),
            by="order",
            names=_ORDER_NAMES,
        ),
    ),
    map=(
        Colouring("curve", "removed", MapStyle.MARKS, "pipe", "Pipes removed by supply", where={"order": "web"}),
        Colouring("curve", "removed", MapStyle.MARKS, "pipe", "Pipes removed by classical betweenness"),
    ),
    common=("share",),
    compute=_compute,
    depends_on=inputs.HYDRAULICS | inputs.CUSTOMERS,
    check=check_sources,
)
