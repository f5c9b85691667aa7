"""The `percolation` analysis."""

from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.arrays import FloatArray, IntArray
from cutset.graphs.edge_betweenness import edge_betweenness
from cutset.roads.landslides.analyses.scores import EXPOSURE_READS, AccessibilityOptions, Exposure
from cutset_loaders.columns import Column, frame
from cutset_loaders.roads.network import ROAD

if TYPE_CHECKING:
    from cutset.roads.robustness.curves import PercolationCurve

_MOST_POINTS = 2000


class PercolationOrder(StrEnum):
    """What decides which link fails next."""

    VULNERABILITY = "vulnerability"
    BETWEENNESS = "betweenness"
    RANDOM = "random"


class RandomOptions(AccessibilityOptions):
    random_runs: int = Field(100, ge=1, le=10_000, description="The random orders to average.")
    seed: int = Field(0, ge=0, lt=2**31, description="Seed for the random orders.")


class PercolationOptions(RandomOptions):
    order: tuple[PercolationOrder, ...] = Field(
        (), description="vulnerability, betweenness or random; repeat for more. Default: all that the data allows."
    )
    accessibility: bool = Field(True, description="Whether to follow accessibility too, in all orders but random.")


def random_outcome(exposure: Exposure, options: RandomOptions) -> "PercolationCurve":
    from cutset.roads.robustness.curves import at_random

    sections = exposure.sections
    progress = partial(exposure.context.progress, "Removing at random")
    return at_random(sections.percolation(), len(sections.ids), options.random_runs, options.seed, progress)


def largest_drop(accessibility: FloatArray) -> int:
    """The removals up to and including the one that costs the most."""
    return int(np.argmin(np.diff(accessibility))) + 1


def _scores(exposure: Exposure, order: PercolationOrder) -> FloatArray:
    if order == PercolationOrder.VULNERABILITY:
        return exposure.vulnerability
    sections = exposure.sections
    scores = edge_betweenness(sections.size, sections.ends, partial(exposure.context.progress, "Edge betweenness"))
    return np.asarray((scores / (scores.max() or 1)).round(12))


def _curves(
    order: PercolationOrder, outcome: "PercolationCurve", ids: np.ndarray, removals: IntArray | None, access: FloatArray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    from cutset.roads.robustness.curves import THRESHOLDS

    steps = np.linspace(0, len(ids), min(len(ids), _MOST_POINTS) + 1).round().astype(int)
    steps = np.union1d(steps, [round(outcome.critical_removed) - 1, round(outcome.critical_removed)])
    curve = pd.DataFrame(outcome.by_removed[steps], columns=["gc", "sc"]).assign(
        removed=steps,
        accessibility=access[steps],
        link=None if removals is None else np.append(np.array([None]), ids[removals])[steps],
    )
    thresholds = pd.DataFrame(outcome.by_threshold, columns=["removed", "gc", "sc"])
    thresholds = thresholds.assign(
        p=THRESHOLDS, phi=THRESHOLDS[::-1], accessibility=access[thresholds["removed"].astype(int)]
    )
    shared = {"order": order.value, "removed_share": lambda rows: rows["removed"] / len(ids)}
    return curve.assign(**shared), thresholds.assign(**shared)


def _compute(context: Context, options: PercolationOptions) -> Result:
    from cutset.roads.robustness.curves import by_score

    exposure = Exposure(context, options, [])
    orders = list(dict.fromkeys(options.order or PercolationOrder))
    ids = exposure.sections.ids
    if not options.order and (cause := exposure.lacks()):
        orders.remove(PercolationOrder.VULNERABILITY)
        exposure.warnings.append(f"The order by vulnerability is left out: {cause}.")
    has_access = options.accessibility and orders != [PercolationOrder.RANDOM]
    beta, shown_beta = exposure.beta(options.beta) if has_access else (np.nan, np.nan)
    curves = []
    keys = []
    intact = np.nan

    def add_key(order: PercolationOrder, criterion: str, link: int, phi: float, removed: float) -> None:
        row: dict[str, Any] = {"order": order.value, "criterion": criterion, "link": ids[link], "phi": phi}
        keys.append(row | {"removed_share": removed / len(ids)})

    for order in orders:
        access = np.full(len(ids) + 1, np.nan)
        removals = None
        if order == PercolationOrder.RANDOM:
            outcome = random_outcome(exposure, options)
        else:
            outcome, removals = by_score(exposure.sections.percolation(), scores := _scores(exposure, order))
            if outcome.critical_phi == 1:
                exposure.warnings.append(
                    f"By {order}, the network holds until links that score 0 go, in no real order."
                )
        add_key(order, "critical", outcome.key_link, outcome.critical_phi, outcome.critical_removed)
        if has_access and removals is not None:
            access = exposure.accessibility(removals, beta)
            intact = access[0]
            step = largest_drop(access)
            add_key(order, "accessibility", removals[step - 1], 1 - scores[removals[step - 1]], step)
        curves.append(_curves(order, outcome, ids, removals, access))
    tables = {
        "key_links": frame(keys, _KEY_COLUMNS),
        "curve": pd.concat(curve for curve, _ in curves),
        "thresholds": pd.concat(thresholds for _, thresholds in curves),
    }
    critical = {row["order"]: row["phi"] for row in keys if row["criterion"] == "critical"}
    summary = {f"critical_phi_{order}": critical.get(order) for order in PercolationOrder}
    summary |= {"nodes": exposure.sections.size, "links": len(ids), "beta": shown_beta, "accessibility": intact}
    return Result(tables, summary, exposure.warnings)


_ORDER = Column("order", str, "One of vulnerability, betweenness and random.")
_SHARE = Column("removed_share", float, "The share of links removed.")
_PHI = Column("phi", float, "1 − p, where the links that score above p are removed.")
_STATE = (
    Column("gc", float, "Nodes in the largest component; for random, the mean."),
    Column("sc", float, "Nodes in the second largest."),
    Column("accessibility", float, "The sum over pairs of places of both weights times exp(−beta × cost)."),
)
_KEY_COLUMNS = (
    _ORDER,
    Column("criterion", str, "critical where the network breaks up; accessibility where that drops the most."),
    Column("link", str, "The link removed there; for random, the one that is most often."),
    _PHI,
    _SHARE,
)

PERCOLATION = Analysis(
    name="percolation",
    description="How a road network breaks up and loses accessibility as links fail, and the links at which it does.",
    parameters=PercolationOptions,
    tables=(
        Table("key_links", "Each order's critical threshold and key links.", _KEY_COLUMNS),
        Table(
            "curve",
            f"After each removal; on a larger network, at {_MOST_POINTS:,} even steps and around the critical one.",
            (_ORDER, _SHARE, *_STATE, Column("removed", int, "Links removed."), Column("link", str, "The last.")),
        ),
        Table(
            "thresholds",
            "At each threshold from 1 down to 0.",
            (_ORDER, _PHI, *_STATE, Column("p", float, "The threshold."), _SHARE),
        ),
    ),
    summary=(
        *(
            Column(f"critical_phi_{order}", float, f"The critical threshold in the order {order}.")
            for order in PercolationOrder
        ),
        Column("nodes", int, "Intersections, or places in Space P."),
        Column("links", int, "Links that can fail."),
        Column("beta", float, "The decay used, for each km or minute."),
        Column("accessibility", float, "Accessibility with nothing removed."),
    ),
    compute=_compute,
    reads=EXPOSURE_READS,
    kinds=(ROAD,),
)
