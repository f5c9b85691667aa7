"""The `percolation` analysis."""

from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.presentation import Chart, Colouring, MapStyle, Topic
from cutset.arrays import FloatArray, IntArray
from cutset.graphs.edge_betweenness import edge_betweenness
from cutset.roads.robustness.analyses import findings
from cutset.roads.robustness.analyses.scores import SCORE_READS, AccessibilityOptions, Decay, RoadScores
from cutset.roads.robustness.curves import THRESHOLDS, PercolationCurve, at_random, by_score
from cutset_loaders.columns import Column, frame
from cutset_loaders.roads.network import ROAD, RoadNetwork

_MOST_POINTS = 2000
_CLEAR_KEY_SHARE = 0.5


class PercolationOrder(StrEnum):
    """What decides which link fails next."""

    VULNERABILITY = "vulnerability"
    BETWEENNESS = "betweenness"
    RANDOM = "random"


class RandomOptions(AccessibilityOptions):
    """How many random orders there are, and which."""

    random_runs: int = Field(
        100, ge=1, le=10_000, description="How many random orders are averaged.", title="Random orders"
    )
    seed: int = Field(0, ge=0, lt=2**31, description="Seed for the random orders.", title="Random seed")


class PercolationOptions(RandomOptions):
    """The options of `percolation`."""

    order: tuple[PercolationOrder, ...] = Field(
        (),
        description="vulnerability, betweenness or random; repeat for more. Default: all that the data allows.",
        title="Orders of removal",
    )
    accessibility: bool = Field(
        True, description="Whether to follow accessibility too, in all orders but random.", title="Follow accessibility"
    )

    def idle(self, network: RoadNetwork) -> dict[str, str]:
        idle = super().idle(network)
        if self.order and PercolationOrder.RANDOM not in self.order:
            idle |= dict.fromkeys(("random_runs", "seed"), "no order is random")
        if not self.accessibility or set(self.order) == {PercolationOrder.RANDOM}:
            idle["beta"] = "accessibility is not followed"
        return idle


@dataclass(frozen=True)
class _Removal:
    """What happens in one order of removal. The random order has no single sequence, scores or accessibility."""

    order: PercolationOrder
    ids: np.ndarray
    curve: PercolationCurve
    sequence: IntArray | None = None
    scores: FloatArray | None = None
    accessibility: FloatArray | None = None

    def key_links(self) -> list[dict[str, Any]]:
        """Return the rows for the link at which the network breaks up, and for that which costs most accessibility."""
        rows = [self._key("critical", self.curve.key_link, self.curve.critical_phi, self.curve.critical_removed)]
        if self.accessibility is not None and self.sequence is not None and self.scores is not None:
            removed = largest_drop(self.accessibility)
            link = self.sequence[removed - 1]
            rows.append(self._key("accessibility", link, 1 - self.scores[link], removed))
        return rows

    def _key(self, criterion: str, link: int, phi: float, removed: float) -> dict[str, Any]:
        return {
            "order": self.order.value,
            "criterion": criterion,
            "link": self.ids[link],
            "phi": phi,
            "removed_share": removed / len(self.ids),
            "key_share": self.curve.times_key[link] / runs if (runs := self.curve.times_key.total()) else None,
        }

    def random_keys(self) -> list[dict[str, Any]]:
        """Return a row for each link that was the key in some random run, the commonest first."""
        times = self.curve.times_key
        return [
            {"link": self.ids[link], "runs": runs, "key_share": runs / times.total()}
            for link, runs in times.most_common()
        ]

    def by_removed(self) -> pd.DataFrame:
        """Return the state after each removal, or at even steps and on both sides of the critical one."""
        steps = np.linspace(0, len(self.ids), min(len(self.ids), _MOST_POINTS) + 1).round().astype(int)
        critical = round(self.curve.critical_removed)
        steps = np.union1d(steps, [critical - 1, critical])
        rows = pd.DataFrame(self.curve.by_removed[steps], columns=["gc", "sc"]).assign(removed=steps, link=None)
        if self.sequence is not None:
            rows["link"] = np.append(np.array([None]), self.ids[self.sequence])[steps]
        return self._completed(rows)

    def by_threshold(self) -> pd.DataFrame:
        """Return the state at each threshold."""
        rows = pd.DataFrame(self.curve.by_threshold, columns=["removed", "gc", "sc"])
        return self._completed(rows.assign(p=THRESHOLDS, phi=THRESHOLDS[::-1]))

    def _completed(self, rows: pd.DataFrame) -> pd.DataFrame:
        removed = rows["removed"]
        accessibility = np.nan if self.accessibility is None else self.accessibility[removed.astype(int)]
        return rows.assign(order=self.order.value, removed_share=removed / len(self.ids), accessibility=accessibility)


def random_curve(scores: RoadScores, options: RandomOptions) -> PercolationCurve:
    """Return the mean curve of the run's random orders."""
    sections = scores.sections
    progress = partial(scores.context.progress, "Removing at random")
    return at_random(sections.percolation(), len(sections.ids), options.random_runs, options.seed, progress)


def largest_drop(accessibility: FloatArray) -> int:
    """Return the number of removals up to and including the one that costs the most accessibility."""
    return int(np.argmin(np.diff(accessibility))) + 1


def _link_scores(scores: RoadScores, order: PercolationOrder) -> FloatArray:
    """Return each link's score from 0 to 1. The highest goes first."""
    if order == PercolationOrder.VULNERABILITY:
        return scores.vulnerability
    sections = scores.sections
    pairs = edge_betweenness(sections.size, sections.ends, partial(scores.context.progress, "Edge betweenness"))
    return np.asarray((pairs / (pairs.max() or 1)).round(12))


def _remove(scores: RoadScores, order: PercolationOrder, options: RandomOptions, decay: Decay | None) -> _Removal:
    ids = scores.sections.ids
    if order == PercolationOrder.RANDOM:
        return _Removal(order, ids, random_curve(scores, options))
    link_scores = _link_scores(scores, order)
    curve, sequence = by_score(scores.sections.percolation(), link_scores)
    if curve.critical_phi == 1:
        scores.warnings.append(f"By {order}, the network holds until links that score 0 go, in no real order.")
    accessibility = scores.accessibility(sequence, decay) if decay else None
    return _Removal(order, ids, curve, sequence, link_scores, accessibility)


def _compute(context: Context, options: PercolationOptions) -> Result:
    scores = RoadScores(context, options)
    sections = scores.sections
    orders = list(dict.fromkeys(options.order or PercolationOrder))
    if not options.order and (cause := scores.why_no_vulnerability()):
        orders.remove(PercolationOrder.VULNERABILITY)
        scores.warnings.append(f"The order by vulnerability is left out: {cause}.")
    decay = None
    if options.accessibility and orders != [PercolationOrder.RANDOM]:
        decay = scores.decay(options.beta)
    removals = [_remove(scores, order, options, decay) for order in orders]

    tables = {
        "key_links": frame([row for removal in removals for row in removal.key_links()], _KEY_COLUMNS),
        "curve": pd.concat(removal.by_removed() for removal in removals),
        "thresholds": pd.concat(removal.by_threshold() for removal in removals),
        "random_keys": frame([row for removal in removals for row in removal.random_keys()], _RANDOM_COLUMNS),
    }
    commonest = tables["random_keys"]["key_share"].max()
    if commonest < _CLEAR_KEY_SHARE:
        scores.warnings.append(
            f"No link stands out in the random order: the commonest key was that in only {commonest:.0%} of the runs, "
            "and another seed may name another. See the table random_keys."
        )
    summary: dict[str, Any] = dict.fromkeys(column.name for column in PERCOLATION.summary)
    summary |= {"nodes": sections.size, "links": len(sections.ids), "beta": decay.as_shown if decay else None}
    for removal in removals:
        summary[f"critical_share_{removal.order}"] = removal.curve.critical_removed / len(sections.ids)
        summary[f"critical_phi_{removal.order}"] = removal.curve.critical_phi
        if removal.accessibility is not None:
            summary["accessibility"] = removal.accessibility[0]
    return Result(tables, summary, scores.warnings)


_ORDER = Column(
    "order",
    str,
    "The order in which links are removed: vulnerability, betweenness or random.",
    label="Order of removal",
)
_SHARE = Column("removed_share", float, "The share of links removed.", label="Links removed", is_share=True)
_PHI = Column(
    "phi",
    float,
    "φ = 1 − p. Links score from 0 to 1, and those above the threshold p are removed.",
    label="Threshold (φ)",
)
_KEY_SHARE = Column(
    "key_share",
    float,
    "The share of the random runs in which it was the key.",
    label="Random runs in which it is the key",
    is_share=True,
)
_STATE = (
    Column(
        "gc", float, "Nodes in the largest connected part; for the random order, the mean.", label="Largest part (GC)"
    ),
    Column("sc", float, "Nodes in the second largest connected part.", label="Second largest part (SC)"),
    Column("accessibility", float, "The sum over pairs of places of both weights times exp(−beta × cost)."),
)
_KEY_COLUMNS = (
    _ORDER,
    Column("criterion", str, "critical where the network breaks up; accessibility where that drops the most."),
    Column("link", str, "The link removed at that point; for the random order, the one that most often is."),
    _PHI,
    _SHARE,
    _KEY_SHARE,
)
_RANDOM_COLUMNS = (
    Column("link", str, "The link."),
    Column("runs", int, "In how many random runs the network broke up when it went.", label="Random runs"),
    _KEY_SHARE,
)

_ORDER_NAMES = {"vulnerability": "most vulnerable first", "betweenness": "most central first", "random": "at random"}
_CHARTS = (
    Chart("The largest part as links fail", "curve", "removed_share", ("gc",), by="order", names=_ORDER_NAMES),
    Chart(
        "The two largest parts, {}",
        "curve",
        "removed_share",
        ("gc", "sc"),
        y_label="Nodes",
        each="order",
        names=_ORDER_NAMES,
    ),
    Chart(
        "The two largest parts by threshold, {}",
        "thresholds",
        "phi",
        ("gc", "sc"),
        y_label="Nodes",
        each="order",
        names=_ORDER_NAMES,
        where={"order": "vulnerability"},
    ),
    Chart("Accessibility by threshold", "thresholds", "phi", ("accessibility",), by="order", names=_ORDER_NAMES),
)

PERCOLATION = Analysis(
    name="percolation",
    title="Losing many roads",
    question="How many roads can fail before the network breaks up?",
    topic=Topic.WEAK_ROADS,
    description="How a road network breaks up and loses accessibility as links fail, and the links at which it does.",
    parameters=PercolationOptions,
    tables=(
        Table("key_links", "Each order's critical threshold and key links.", _KEY_COLUMNS),
        Table(
            "curve",
            f"The state after each removal, or at {_MOST_POINTS:,} even steps and around the critical one.",
            (
                _ORDER,
                _SHARE,
                *_STATE,
                Column("removed", int, "Links removed.", label="Links removed"),
                Column("link", str, "The link that was removed last."),
            ),
        ),
        Table(
            "thresholds",
            "The state of the network at each threshold from 1 down to 0.",
            (
                _ORDER,
                _PHI,
                *_STATE,
                Column(
                    "p",
                    float,
                    "The threshold: links that score above it are removed.",
                    label="Score above which links fail (p)",
                ),
                _SHARE,
            ),
        ),
        Table("random_keys", "How often each link was the key in the random order.", _RANDOM_COLUMNS),
    ),
    summary=(
        *(
            Column(
                f"critical_share_{order}",
                float,
                f"The share of links lost when it breaks up in the {order} order.",
                label=f"Links lost at break-up, {order} order",
                is_share=True,
            )
            for order in PercolationOrder
        ),
        *(
            Column(
                f"critical_phi_{order}",
                float,
                f"The φ at that point, on the {order} order's own scale.",
                label=f"Threshold of break-up, {order} order (φ)",
            )
            for order in PercolationOrder
        ),
        Column("nodes", int, "Intersections, or places in Space P."),
        Column("links", int, "Links that can fail."),
        Column("beta", float, "How fast accessibility fades, for each km or minute.", label="Fading with distance (β)"),
        Column("accessibility", float, "Accessibility with nothing removed."),
    ),
    finding=findings.percolation,
    charts=_CHARTS,
    map=(Colouring("key_links", "removed_share", MapStyle.MARKS, "link", "Key roads", when={"space": "physical"}),),
    common=("order",),
    compute=_compute,
    depends_on=inputs.road_inputs(SCORE_READS),
    reads=SCORE_READS,
    kinds=(ROAD,),
)
