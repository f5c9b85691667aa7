"""The result of an assessment, which has one form for water and for roads."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely

from cutset.analyses.declaration import Result, Table
from cutset.arrays import IntArray
from cutset.water.geometry import link_lines
from cutset_loaders.columns import Column, frame
from cutset_loaders.network import WaterNetwork
from cutset_loaders.roads.network import RoadNetwork

NEGLIGIBLE_SHARE = 0.001
"""The end of an action list is left out if it adds less than this share to what the plan avoids."""
LEFT_OUT = f"Last actions that together add under {NEGLIGIBLE_SHARE:.1%} are left out, so money may be left over."
_UNIT = "in customer-hours for water and in person-hours for roads"

ACTIONS = Table(
    "actions",
    "What to do, in order. Rows of one rank, such as the two valves that cut a loop, only help together.",
    (
        Column("rank", int, "Its place in the order."),
        Column("action", str, "What to do, and where."),
        Column("cost", float, "What it costs."),
        Column(
            "loss_avoided",
            float,
            f"The loss that it avoids in a year once the actions before it are done, {_UNIT}.",
            label="Loss avoided a year",
        ),
        Column("why", str, "Why it helps."),
        Column("kind", str, "One of mend_valve, service_valve, add_valve, renew_pipe and reinforce_road."),
        Column("link", str, "The pipe or the road; for a valve, the link that it is on."),
        Column("valve", str, "The valve to mend or to service."),
        Column("node", str, "The end of the link where the valve is, or goes."),
        Column("new_valve", str, "The id that a new valve gets."),
        Column("x", float, "Its easting or longitude.", label="X"),
        Column("y", float, "Its northing or latitude.", label="Y"),
        Column("length_m", float, "The length to renew or to reinforce."),
        Column("diameter_mm", float, "The size of the pipe."),
        Column("loss_avoided_per_cost", float, "The loss that it avoids in a year, for each unit of cost."),
        Column("total_cost", float, "The cost of all actions up to this one.", label="Cost so far"),
        Column("loss_left", float, "The loss in a year that is left after it.", label="Loss left a year"),
    ),
)
FIGURES = Table(
    "figures",
    "The few figures for a board, as things are and with the actions carried out.",
    (
        Column("figure", str, "Its name in the summary."),
        Column("label", str, "What it is."),
        Column("unit", str, "What it counts."),
        Column("before", float, "Its value now; null if the data does not tell.", label="Now"),
        Column("after", float, "Its value with the actions carried out.", label="With the plan"),
        Column("note", str, "What to know about it."),
    ),
)
LINKS = Table(
    "links",
    "Every pipe or road.",
    (
        Column("link", str, "The pipe or the road.", label="Pipe or road"),
        Column("loss_per_year", float, f"The loss to expect from its failures, {_UNIT}.", label="Expected loss a year"),
        Column(
            "loss_per_year_after", float, "That loss with the actions carried out.", label="Loss a year with the plan"
        ),
        Column("failures_per_year", float, "Its expected breaks or closures.", label="Failures a year"),
        Column(
            "cut_off", float, "The customers or people that its failure cuts off.", label="Customers or people cut off"
        ),
        Column("valves_to_close", int, "The valves that a repair on it needs closed; the most, if valves divide it."),
        Column(
            "is_single_feed",
            bool,
            "Whether it has only one way to a source, or a road no way round.",
            label="On a single feed",
        ),
        Column("delay_h", float, "The delay to all trips while a road is closed once.", label="Delay of one closure"),
    ),
    space="link",
    writes={"loss_per_year": "expected_loss_per_year"},
    rank_by="loss_per_year",
)
ASSUMPTIONS = Table(
    "assumptions",
    "What the answer rests on.",
    (
        Column("topic", str, "What it is about."),
        Column("assumption", str, "What was assumed."),
        Column("is_placeholder", bool, "Whether it stands in for a figure of your own.", label="Placeholder"),
    ),
)
GAPS = Table(
    "gaps",
    "The missing data, with that first which could change the answer most.",
    (
        Column("data", str, "What is missing."),
        Column("effect", str, "How the answer could change."),
        Column(
            "swing",
            float,
            "The width of the range that the expected loss could lie in, as a share of it; null if that is unknown.",
            label="Could move the loss by",
            is_share=True,
        ),
        Column("advice", str, "How to supply it."),
    ),
    label="Missing data",
)
TABLES = (ACTIONS, FIGURES, LINKS, ASSUMPTIONS, GAPS)

SUMMARY = (
    Column("loss_per_year", float, f"The loss to expect in a year, {_UNIT}.", label="Expected loss a year"),
    Column("loss_unit", str, "Either customer-hours or person-hours.", label="Loss counted in"),
    Column(
        "largest_outage",
        float,
        "The most customers or people that one failure cuts off.",
        label="Largest single outage",
    ),
    Column("largest_outage_link", str, "The pipe or the road whose failure that is.", label="Its pipe or road"),
    Column(
        "on_single_feed", float, "The customers or people who depend on one pipe or road.", label="On a single feed"
    ),
    Column(
        "critical_on_single_feed",
        float,
        "The critical customers among them.",
        label="Critical customers on a single feed",
    ),
    Column(
        "many_valves_share",
        float,
        "The share of the expected shut-offs that need more than four valves.",
        label="Shut-offs that need over four valves",
        is_share=True,
    ),
    Column(
        "cut_off_person_hours",
        float,
        "For roads, the hours in a year for which people are cut off.",
        label="Person-hours cut off a year",
    ),
    Column("delay_hours", float, "For roads, the hours of delay in a year.", label="Hours of delay a year"),
    Column("failures_per_year", float, "The breaks or closures to expect in a year.", label="Failures a year"),
    Column("budget", float, "The budget."),
    Column("actions", int, "The number of actions."),
    Column("cost", float, "What they cost."),
    Column("loss_avoided", float, "The loss that they avoid in a year, together.", label="Loss avoided a year"),
    Column(
        "loss_per_year_after",
        float,
        "The loss in a year, by a second assessment of a copy on which the actions are carried out.",
        label="Loss a year with the plan",
    ),
    Column(
        "oldest_first_loss_avoided",
        float,
        "What the same money avoids if it renews the oldest pipes; null without their ages.",
        label="Avoided by renewing the oldest pipes instead",
    ),
    Column("costs_are_placeholders", bool, "Whether any of the costs is a placeholder."),
    Column("customers_are_estimated", bool, "Whether the customers are estimated from demand or from length of pipe."),
    Column("break_rates", str, "Where the break rates came from: formula or forecast.", is_diagnostic=True),
    Column("new_pipe_material", str, "The material of a renewed pipe, if the rates depend on it.", is_diagnostic=True),
    Column("repairs_simulated", int, "How many different repairs were simulated.", is_diagnostic=True),
)


@dataclass(frozen=True)
class Figure:
    """A figure for the board. `figure` is its name in the summary."""

    figure: str
    label: str
    unit: str
    before: float
    after: float
    note: str | None = None


@dataclass(frozen=True)
class Assumption:
    """Something that the answer rests on."""

    topic: str
    assumption: str
    is_placeholder: bool = False


@dataclass(frozen=True)
class Gap:
    """Missing data, and what it could do to the answer."""

    data: str
    effect: str
    advice: str
    swing: float | None = None
    is_grave: bool = False
    """Whether the answer means little without it, although no range can be given."""

    @classmethod
    def between(cls, data: str, condition: str, shares: Sequence[float], advice: str) -> "Gap":
        """Return a gap under whose `condition` the expected loss would be these shares of what it is."""
        low = min(1.0, *shares)
        high = max(1.0, *shares)
        return cls(data, f"{condition}, the loss is from {low:.0%} to {high:.0%} of this figure.", advice, high - low)


@dataclass
class Assessed:
    """What an assessment of either kind of network has found."""

    figures: list[Figure]
    actions: list[dict[str, Any]]
    """Without the columns that follow from the others."""
    links: pd.DataFrame
    assumptions: list[Assumption]
    gaps: list[Gap]
    summary: dict[str, Any]
    warnings: list[str] = field(default_factory=list)

    def result(self) -> Result:
        """Return the declared tables and summary."""
        loss = self.figures[0]
        actions = frame(self.actions, ACTIONS.columns)
        actions["loss_avoided_per_cost"] = actions["loss_avoided"] / actions["cost"].where(actions["cost"] > 0)
        actions["total_cost"] = actions["cost"].cumsum()
        actions["loss_left"] = (loss.before - actions["loss_avoided"].cumsum()).clip(lower=0)
        summary = dict.fromkeys(column.name for column in SUMMARY)
        summary |= {one.figure: one.before / 100 if one.unit == "%" else one.before for one in self.figures}
        summary |= self.summary | {
            "actions": len(actions),
            "cost": actions["cost"].sum(),
            "loss_avoided": loss.before - loss.after,
            "loss_per_year_after": loss.after,
        }
        gaps = sorted(self.gaps, key=lambda gap: (not gap.is_grave, -(gap.swing or 0)))
        tables = {
            ACTIONS.name: actions,
            FIGURES.name: frame(list(map(asdict, self.figures)), FIGURES.columns),
            LINKS.name: self.links.reindex(columns=[column.name for column in LINKS.columns]),
            ASSUMPTIONS.name: frame(list(map(asdict, self.assumptions)), ASSUMPTIONS.columns),
            GAPS.name: frame(list(map(asdict, gaps)), GAPS.columns),
        }
        return Result(tables, summary, self.warnings)


def worth_listing(gains: Sequence[float]) -> int:
    """Return how many of a plan's actions to keep. The last ones go if they only use up the budget."""
    from_here_on = np.cumsum(gains[::-1])
    return int((from_here_on > NEGLIGIBLE_SHARE * sum(gains)).sum())


def middles(network: WaterNetwork | RoadNetwork, links: IntArray) -> dict[int, dict[str, float]]:
    """Return the x and y of the middle of each of some links, which are NaN without coordinates."""
    if not len(links):
        return {}
    points = shapely.line_interpolate_point(link_lines(network)[links], 0.5, normalized=True)
    places = zip(np.asarray(links).tolist(), shapely.get_x(points), shapely.get_y(points), strict=True)
    return {link: {"x": x, "y": y} for link, x, y in places}
