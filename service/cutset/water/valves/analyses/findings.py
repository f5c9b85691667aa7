"""The findings of the analyses of valves."""

from collections.abc import Iterator

from cutset.analyses.outcome import Outcome, count, first, flagged, known, listed, named, present, share, verb
from cutset.units import Unit, unit_of

ONLY_VII = "The network has no source, so only VII is known."
NO_SOURCE = "The network has no source, so what a shut-off cuts off is unknown."
_VALVES_NAMED = 3
_NO_VALVES = "The network has no valves."
_LOSSES = ("gain_lps", "expected_loss_lps", "expected_loss_before_lps", "expected_loss_after_lps")


def valve_connectivity(outcome: Outcome) -> Iterator[str]:
    """Yield the valves whose failure would cut off most."""
    if not outcome.figure("valves"):
        yield _NO_VALVES
        return
    if ONLY_VII in outcome.warnings:
        yield "What a failed valve would cut off is unknown, because the network has no source."
        largest = outcome.top("valves", "vii")
        yield f"Valve {largest['valve']} has the largest share of the network beside it, {share(largest['vii'])}."
        return
    measure = outcome.telling("valves", "vcci_lps", "vcci_customers", "vcci_length_m")
    if measure is None:
        if outcome.table("valves")["vcci_lps"].notna().any():
            yield "No valve would make a shut-off cut off more demand if it failed to close."
        return
    worst = outcome.ranked("valves", measure).head(_VALVES_NAMED)
    yield f"{named('valve', worst['valve'])} {verb(len(worst), 'matters', 'matter')} most."
    top = outcome.top("valves", measure)
    losses = []
    if top["vcci_customers"]:
        losses.append(count(top["vcci_customers"], "customer"))
    if measure == "vcci_lps":
        losses.append(f"{outcome.worded(top[measure], measure)} of demand")
    if measure == "vcci_length_m":
        losses.append(f"{outcome.distance(top[measure])} of pipe")
    yield f"If {top['valve']} fails to close, a shut-off beside it cuts off a further {listed(losses)}, on average."


def valve_criticality(outcome: Outcome) -> Iterator[str]:
    """Yield the valves that are expected to prevent most shortfall."""
    valves = outcome.table("valves")
    unknown = int(valves["vc_lps"].isna().sum())
    if unknown == len(valves):
        yield "The solver found no answer for any valve." if unknown else _NO_VALVES
        return
    caveat = f"; for {count(unknown, 'valve')} the solver found no answer" if unknown else ""
    useful = outcome.ranked("valves", "vc_lps")
    if useful.empty:
        yield f"No valve is expected to prevent any shortfall, in the failures likely enough to count{caveat}."
        return
    best = useful.head(_VALVES_NAMED)
    of_all = share(best["vc_lps"].sum() / useful["vc_lps"].sum())
    yield (
        f"{named('valve', best['valve'])} {verb(len(best), 'matters', 'matter')} most, with {of_all} of the shortfall "
        f"that all valves are expected to prevent{caveat}."
    )
    top = outcome.top("valves", "vc_lps")
    if uses := top["use_probability"]:
        often = f"once in {1 / uses:,.0f} years" if uses < 2 / 3 else f"{count(round(uses, 1), 'time')} a year"
        yield f"Valve {top['valve']} is needed about {often}."


def valve_maintenance(outcome: Outcome) -> Iterator[str]:
    """Yield the valves to service, and how much of the possible benefit they give."""
    valves = outcome.table("valves")
    if not outcome.figure("chosen"):
        if valves.empty:
            yield _NO_VALVES
        elif valves["benefit_lps"].isna().all():
            yield "The solver found no answer for any valve, so none is chosen."
        elif outcome.ranked("valves", "benefit_lps", above=0).empty:
            yield "There is no valve whose servicing would lower the expected shortfall."
        else:
            budget = outcome.worded(outcome.options["budget"], "budget")
            yield f"A budget of {budget} pays for no valve worth servicing."
        return
    chosen = present(flagged(valves, "is_chosen")["valve"])
    has_costs = outcome.options["cost"] or outcome.options["valve_cost"]
    cost = f", at a cost of {outcome.worded_figure('cost')}" if has_costs else ""
    yield f"Service {named('valve', chosen, 5)}{cost}."
    of_all = share(outcome.figure("benefit_share"))
    if len(chosen) < len(valves):
        some = f"{len(chosen):,} of the {len(valves):,} valves"
        yield f"With {some}, that gives {of_all} of the benefit of servicing all."


def placement_units(outcome: Outcome) -> dict[str, Unit]:
    """Return the unit of the losses, which count customers or length of pipe where the network has no demand."""
    counted = outcome.summary.get("unit")
    if counted == "customers":
        return dict.fromkeys(_LOSSES, Unit("customers a year"))
    if counted == "metres of pipe":
        length = unit_of("length_m", outcome.system)
        return dict.fromkeys(_LOSSES, Unit(f"{length.symbol} of pipe a year", length.factor))
    return {}


def valve_placement(outcome: Outcome) -> Iterator[str]:
    """Yield what the new valves gain, and where the first goes."""
    placed = outcome.figure("valves")
    before = outcome.figure("expected_loss_before_lps")
    if NO_SOURCE in outcome.warnings:
        yield "Where new valves would help is unknown, because the network has no source."
        return
    if not before:
        yield "Shut-offs are not expected to lose anything, so no new valve is needed."
        return
    if not placed:
        yield f"Adding up to {count(outcome.options['valves'], 'valve')} would not lower the loss from shut-offs."
        return
    what = {"customers": "number of customers", "metres of pipe": "length of pipe"}.get(
        outcome.summary.get("unit", ""), "demand"
    )
    fall = share(1 - outcome.figure("expected_loss_after_lps") / before)
    yield f"Adding {count(placed, 'valve')} lowers the {what} that shut-offs are expected to cut off by {fall}."
    valves = outcome.table("valves")
    start = valves[valves["step"] == first(valves)["step"]]
    ends = zip(start["link"], start["node"], strict=True)
    places = listed(f"on pipe {known(link)} at node {known(node)}" for link, node in ends)
    if len(start) == placed:
        yield f"{verb(placed, 'It goes', 'They go')} {places}."
    else:
        gain = share(start["gain_lps"].sum() / before)
        yield f"The first {verb(len(start), 'goes', 'two go')} {places}, which alone lowers it by {gain}."
