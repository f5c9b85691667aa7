"""What the report says of where the risk lies, and of what a plan does about it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cutset.analyses.presentation import ChartKind
from cutset.arrays import FloatArray
from cutset.report.assessed import Assessed
from cutset.services.charts import DrawnChart, Series
from cutset_loaders.columns import records

WORST_LISTED = 10
_GAINERS_LISTED = 6
_CURVE_POINTS = 201


@dataclass(frozen=True)
class Concentration:
    """How much of the loss lies on how much of the length, from the links with most loss per metre downwards."""

    length_shares: FloatArray
    loss_shares: FloatArray

    @classmethod
    def of(cls, loss: FloatArray, lengths_m: FloatArray) -> "Concentration | None":
        """Return the curve, or None without any loss or length."""
        if loss.sum() <= 0 or lengths_m.sum() <= 0:
            return None
        order = np.argsort(-loss / np.maximum(lengths_m, 1e-9), kind="stable")
        length_shares = np.append(0, np.cumsum(lengths_m[order])) / lengths_m.sum()
        return cls(length_shares, np.append(0, np.cumsum(loss[order])) / loss.sum())

    def loss_share(self, length_share: float) -> float:
        """Return the share of the loss that lies on the worst share of the length."""
        return float(np.interp(length_share, self.length_shares, self.loss_shares))

    def chart(self, link_word: str) -> DrawnChart:
        """Return the curve as a chart, beside that of a network whose risk is spread evenly."""
        percents = np.linspace(0, 100, _CURVE_POINTS).tolist()
        curve = Series("This network", percents, [100 * self.loss_share(value / 100) for value in percents])
        return DrawnChart(
            title="How concentrated the risk is",
            kind=ChartKind.LINES,
            x_label=f"Share of the length of {link_word}, worst first (%)",
            y_label="Share of the loss (%)",
            categories=[],
            series=[curve, Series("Spread evenly", percents, percents)],
        )


def worst_links(assessed: Assessed) -> list[dict[str, Any]]:
    """Return the links with the highest expected loss, each with its length and its name or its size."""
    links = assessed.tables["links"]
    worst = links[links["loss_per_year"] > 0].nlargest(WORST_LISTED, "loss_per_year")
    details = assessed.network.links.set_index("id").reindex(columns=["name", "length_m", "diameter_mm"])
    return records(worst.join(details, on="link"))


def worst_chart(assessed: Assessed) -> DrawnChart:
    """Return the expected loss of those links as bars."""
    worst = worst_links(assessed)
    return DrawnChart(
        title=f"The worst {assessed.link_word}s",
        kind=ChartKind.BARS,
        x_label=assessed.link_word,
        y_label=assessed.loss_unit.capitalize(),
        categories=[link["link"] for link in worst],
        series=[Series("Today", list(range(len(worst))), [link["loss_per_year"] for link in worst])],
    )


def avoided_chart(assessed: Assessed) -> DrawnChart:
    """Return the loss today and with the plan, of the links that gain most by it."""
    links = assessed.tables["links"]
    most = links.loc[(links["loss_per_year"] - links["loss_per_year_after"]).nlargest(_GAINERS_LISTED).index]
    most = most[most["loss_per_year"] > most["loss_per_year_after"]]
    places = [float(place) for place in range(len(most))]
    return DrawnChart(
        title=f"The {assessed.link_word}s that gain most",
        kind=ChartKind.BARS,
        x_label=assessed.link_word,
        y_label=assessed.loss_unit.capitalize(),
        categories=most["link"].tolist(),
        series=[
            Series("Today", places, most["loss_per_year"].tolist()),
            Series("With the plan", places, most["loss_per_year_after"].tolist()),
        ],
    )


def by_kind(assessed: Assessed) -> list[dict[str, Any]]:
    """Return the number, the cost and the loss avoided of each kind of action, the most useful kind first."""
    groups = assessed.actions.groupby("kind")
    totals = groups[["cost", "loss_avoided"]].sum().assign(count=groups.size())
    return records(totals.sort_values("loss_avoided", ascending=False).reset_index())


def spending_chart(plans: Sequence[tuple[str, Assessed]]) -> DrawnChart | None:
    """Return the loss that is avoided as each named plan's money is spent, or None if none has an action.

    A plan alone is set beside the renewal of the oldest pipes, where the assessment has worked that out.
    """
    if not any(len(assessed.actions) for _, assessed in plans):
        return None
    series = [
        Series(
            name,
            [0.0, *assessed.steps["total_cost"]],
            [0.0, *assessed.steps["loss_avoided"].cumsum()],
        )
        for name, assessed in plans
    ]
    summary = plans[0][1].summary
    if len(plans) == 1 and not pd.isna(summary.get("oldest_first_loss_avoided")):
        series.append(Series("Oldest pipes first", [summary["budget"]], [summary["oldest_first_loss_avoided"]]))
    return DrawnChart(
        title="The loss avoided as money is spent",
        kind=ChartKind.LINES,
        x_label="Money spent",
        y_label=plans[0][1].loss_unit.capitalize(),
        categories=[],
        series=series,
    )
