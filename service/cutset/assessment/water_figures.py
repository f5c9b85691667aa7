"""The figures of a water network in one state."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cutset.arrays import FloatArray
from cutset.assessment.tables import Figure
from cutset.assessment.wording import whole
from cutset.water.assessment.customers import Basis
from cutset.water.assessment.outages import Outages
from cutset.water.assessment.weak_points import on_single_feed, valves_to_close
from cutset_loaders.schema import PIPE

MANY_VALVES = 4
_NOTABLE_SHARE = 0.01


@dataclass(frozen=True)
class State:
    """How a water network stands."""

    pipes: pd.DataFrame
    """The columns of the table of links."""
    customers: float
    are_estimated: bool
    on_single_feed: float
    """NaN without a source, as are the next two."""
    with_tank: float
    """Those on a single feed who have a tank to fall back on."""
    critical_on_single_feed: float
    many_valves_share: float

    @classmethod
    def of(cls, outages: Outages) -> "State":
        """Return the figures of these outages."""
        network = outages.graph.network
        consequences = outages.consequences
        customers = consequences.customers
        nodes = len(network.nodes)
        is_single = on_single_feed(consequences.lasting, nodes)
        has_tank = is_single & ~on_single_feed(consequences.feeding, nodes)
        unless_unfed = 1.0 if consequences.feeding.is_reached.any() else np.nan
        valves = valves_to_close(outages)
        out = np.zeros(outages.graph.size)
        for unit in outages.units:
            for hours in outages.breaks(unit):
                out[unit.vertices[outages.repair_h[unit.vertices] == hours]] = consequences.customers_out(unit, hours)

        def most(at_vertices: np.ndarray) -> FloatArray:
            return np.asarray(pd.Series(at_vertices[nodes:]).groupby(network.stretches.link).max())

        pipes = pd.DataFrame(
            {
                "link": network.links["id"],
                "loss_per_year": outages.over_links(outages.rates * outages.per_break_at_vertices()),
                "failures_per_year": outages.over_links(outages.rates),
                "cut_off": most(out),
                "valves_to_close": most(valves),
                "is_single_feed": most(is_single),
            }
        )
        critical = np.nan if customers.critical is None else customers.critical[is_single].sum()
        return cls(
            pipes=pipes[network.links_of(PIPE)],
            customers=customers.total,
            are_estimated=customers.basis != Basis.COUNTED,
            on_single_feed=customers.counts[is_single].sum() * unless_unfed,
            with_tank=customers.counts[has_tank].sum() * unless_unfed,
            critical_on_single_feed=critical * unless_unfed,
            many_valves_share=outages.rates[valves > MANY_VALVES].sum() / (outages.rates.sum() or np.nan),
        )

    @property
    def loss(self) -> float:
        """Return the customer-hours without water in a year."""
        return float(self.pipes["loss_per_year"].sum())

    @property
    def worst_pipe(self) -> "pd.Series[float]":
        """Return the pipe whose repair cuts off the most; among equals, that with the highest loss."""
        return self.pipes.sort_values(["cut_off", "loss_per_year"], ascending=False, kind="stable").iloc[0]


def board_figures(before: State, after: State) -> list[Figure]:
    """Return the figures for a board, as things are and with the plan."""
    everyone = whole(before.customers, "estimated customer" if before.are_estimated else "customer")
    minutes = 60 * before.loss / (before.customers or np.inf)
    if np.isnan(before.on_single_feed):
        feed_note = critical_note = "The network has no source, so this is unknown."
    else:
        critical_note = "The data does not say which customers are critical."
        feed_note = "Such customers get all their water through one pipe or pump."
    outage_note = f"It follows a break on pipe {before.worst_pipe['link']}, if every valve closes."
    if before.with_tank >= max(0.5, _NOTABLE_SHARE * before.on_single_feed):
        outage_note += " Those whose tanks run out during the repair count too."
        feed_note += f" {round(before.with_tank):,} of them also have a tank."
    says_critical = not np.isnan(before.critical_on_single_feed)
    return [
        Figure(
            "loss_per_year",
            "Expected time without water",
            "customer-hours a year",
            before.loss,
            after.loss,
            f"That is {minutes:,.{0 if minutes >= 10 else 1}f} minutes a year for each of {everyone}.",
        ),
        Figure(
            "largest_outage",
            "Largest single outage",
            "customers",
            round(before.worst_pipe["cut_off"]),
            round(after.worst_pipe["cut_off"]),
            outage_note,
        ),
        Figure(
            "on_single_feed",
            "Customers on a single feed",
            "customers",
            np.round(before.on_single_feed),
            np.round(after.on_single_feed),
            feed_note,
        ),
        Figure(
            "critical_on_single_feed",
            "Critical customers on a single feed",
            "customers",
            before.critical_on_single_feed,
            after.critical_on_single_feed,
            None if says_critical else critical_note,
        ),
        Figure(
            "many_valves_share",
            "Shut-offs that need more than four valves",
            "%",
            100 * before.many_valves_share,
            100 * after.many_valves_share,
            "Each pipe counts as often as it is expected to break.",
        ),
    ]
