"""The findings of `segments` and `connectivity`."""

from collections.abc import Iterator

from cutset.analyses.declaration import MEMBERS
from cutset.analyses.outcome import Outcome, count, first, flagged, named, share, verb
from cutset.store.networks import WATER


def segment_named(outcome: Outcome, segment: str) -> str:
    """Return a segment with some of what it holds, since its own id tells nobody where it is."""
    members = outcome.table(MEMBERS.name)
    members = members[members["segment"] == segment]
    for kind in ("link", "node"):
        if ids := list(dict.fromkeys(members["id"][members["kind"] == kind])):
            return f"segment {segment} ({named(kind, ids, 2)})"
    return f"segment {segment}"


def customers_out(customers: float, critical: float | None) -> str:
    """Return a number of customers, with the critical ones among them if there are any."""
    text = count(customers, "customer")
    return f"{text} ({critical:,.0f} critical)" if critical else text


def segments(outcome: Outcome) -> Iterator[str]:
    """Yield how finely the valves divide the network, and its worst shut-off."""
    total = outcome.figure("segments")
    critical = outcome.figure("critical")
    if total == 1:
        yield "No valve divides the network, so any repair shuts off all of it."
        return
    if outcome.summary.get("never_supplied") == total:
        yield f"The valves divide the network into {total:,} segments."
        yield "Who loses water in each shut-off is unknown, because the network has no source."
        return
    cut = f"{critical:,} {verb(critical, 'cuts', 'cut')}" if critical else "none cuts"
    yield f"The valves divide the network into {total:,} segments, of which {cut} off others when shut."

    measure = outcome.telling("segments", "lost_demand_lps", "lost_customers", "lost_length_m")
    if measure is None:
        return
    worst = outcome.top("segments", measure)
    losses = []
    if worst["lost_customers"]:
        losses.append(customers_out(worst["lost_customers"], worst["lost_critical_customers"]))
    if measure == "lost_demand_lps":
        of_all = share(worst[measure] / outcome.figure("demand_lps"))
        losses.append(f"{of_all} of the demand ({outcome.worded(worst[measure], measure)})")
    if measure == "lost_length_m":
        losses.append(f"{outcome.distance(worst[measure])} of pipe")
    where = segment_named(outcome, worst["segment"])
    yield f"The worst shut-off is that of {where}, which leaves {' and '.join(losses)} without water."


def connectivity(outcome: Outcome) -> Iterator[str]:
    """Yield whether the network is in one piece, and where it hangs on a single link."""
    link, node = ("link", "node") if outcome.kind == WATER else ("road", "intersection")
    parts = outcome.figure("components")
    bridges = outcome.figure("bridges")
    state = "is in one piece"
    if parts > 1:
        state = f"is in {parts:,} separate parts, the largest with {count(outcome.figure('largest_component'), node)}"
    further = " further" if parts > 1 else ""
    if not bridges:
        yield f"The network {state}, and the loss of no single {link} would split it{further}."
        return
    would = verb(bridges, "would", "would each")
    yield f"The network {state}, and {count(bridges, link)} {would} split it{further} if lost."

    links = outcome.table("links")
    if links["edge_betweenness"].notna().any():
        busiest = first(flagged(outcome.ranked("links", "edge_betweenness"), "is_bridge"))
        if bridges == 1:
            yield f"That is {link} {busiest['link']}."
        else:
            yield f"Of these, {link} {busiest['link']} would separate the most pairs of {node}s."
