"""The finding of `exposure`."""

from collections.abc import Iterator

import pandas as pd

from cutset.analyses.outcome import NEGLIGIBLE, Outcome, count, listed, verb
from cutset.roads.closures.analyses.findings import cut_off
from cutset.store.networks import WATER
from cutset.water.isolation.analyses.findings import customers_out


def exposure(outcome: Outcome) -> Iterator[str]:
    """Yield what the footprints hit, and what that cuts off."""
    hit = outcome.figure("links_hit")
    if not hit:
        yield "The hazard hits no part of the network."
        return
    noun = "road"
    if outcome.kind == WATER:
        noun = "pipe" if outcome.summary.get("pipes_hit") == hit else "link"
    length = outcome.distance(outcome.figure("length_m"))
    yield f"The hazard hits {length} of {count(hit, noun)} ({listed(outcome.table('links')['link'])})."
    yield _water(outcome) if outcome.kind == WATER else _roads(outcome)


def _water(outcome: Outcome) -> str:
    summary = outcome.summary
    losses = []
    if summary.get("lost_customers"):
        losses.append(customers_out(summary["lost_customers"], summary.get("lost_critical_customers")))
    if outcome.figure("lost_demand_lps"):
        losses.append(f"{outcome.worded_figure('lost_demand_lps')} of demand")
    valves = outcome.figure("valves_to_close")
    closing = f"{count(valves, 'valve')} must be closed" if valves else "No valve has to be closed, or can be"
    return f"{closing}, and that leaves {listed(losses) if losses else 'no known customer or demand'} without water."


def _roads(outcome: Outcome) -> str:
    summary = outcome.summary
    names = ("people_cut_off", "places_cut_off", "trips_cut_off")
    if all(summary.get(name) is None for name in names):
        return "Who is cut off is unknown, because the network has no places or trips."
    losses = cut_off(pd.Series({name: summary.get(name) for name in names}, dtype=object))
    effects = [f"cuts off {listed(losses) if losses else 'nobody'}"]
    for name in ("extra_travel_h", "extra_travel_km"):
        if (summary.get(name) or 0) > NEGLIGIBLE:
            effects.append(f"adds {outcome.worded_figure(name)} to all trips together")
    return f"Closing {verb(outcome.figure('links_hit'), 'it', 'them')} {', and '.join(effects)}."
