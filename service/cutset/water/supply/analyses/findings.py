"""The findings of `hydraulics`, `segment-shortfall` and `pipe-closure`."""

from collections.abc import Callable, Iterator

from cutset.analyses.outcome import Outcome, count, first, named, share, verb
from cutset.water.isolation.analyses.findings import segment_named

_SERVED = 0.99
_NOISE = 1e-4
"""A shortfall below this share of the demand may be the solver's."""
_NOTABLE = 0.01


def hydraulics(outcome: Outcome) -> Iterator[str]:
    """Yield whether the demand is met, and where the pressure is lowest."""
    converged = outcome.table("system")["converged"].dropna().astype(bool)
    if len(converged) and not converged.any():
        yield "The solver did not converge, so nothing is known of the pressures and flows."
        return
    hours = outcome.figure("duration_h")
    when = f"Over {count(hours, 'hour')}" if hours else "At the start of the model"
    if not converged.all():
        when += ", as far as the solver converged"
    if outcome.summary.get("satisfaction") is None:
        yield f"{when}, no junction has any demand."
        return

    nodes = outcome.table("nodes")
    short = nodes[nodes["satisfaction"].astype(float) < _SERVED].sort_values("satisfaction", kind="stable")
    satisfaction = min(outcome.figure("satisfaction"), 1)
    met = f"{when}, the network delivers {'all' if satisfaction > 1 - _NOISE else share(satisfaction)} of the demand"
    if len(short):
        met += f"; {named('junction', short['node'])} {verb(len(short), 'gets', 'get')} too little"
    yield f"{met}."
    # The table has the nodes with demand first.
    lowest = first(nodes[nodes["min_pressure_m"] == outcome.figure("min_pressure_m")])
    pressure = outcome.worded_figure("min_pressure_m")
    yield f"The lowest pressure at a supplied junction with demand is {pressure}, at {lowest['node']}."


def _closures(outcome: Outcome, noun: str, name_of: Callable[[str], str]) -> Iterator[str]:
    """Yield the worst closure of a sweep, and how many others matter."""
    table = f"{noun}s"
    rows = outcome.table(table)
    demand_lps = outcome.figure("demand_lps")
    unknown = int(rows["excess_shortfall_lps"].isna().sum())
    if rows.empty or not demand_lps:
        yield "There is no demand in this period, so no closure costs any." if len(rows) else f"There is no {noun}."
        return
    if unknown == len(rows):
        yield "The solver converged for no closure, so what each would cost is unknown."
        return

    caveat = f"; for {count(unknown, noun)} the solver found no answer" if unknown else ""
    costly = outcome.ranked(table, "excess_shortfall_lps", above=_NOISE * demand_lps)
    if costly.empty:
        yield f"Closing any one {noun} costs customers next to nothing{caveat}."
        return
    worst = first(costly)
    lost_lps = worst["excess_shortfall_lps"]
    lost = f"{outcome.worded(lost_lps, 'shortfall_lps')}, or {share(lost_lps / demand_lps)} of the demand"
    yield f"Closing {name_of(worst[noun])} costs customers the most: {lost}."
    notable = int((costly["excess_shortfall_lps"] > _NOTABLE * demand_lps).sum())
    how_many = {len(rows): "all" if notable > 1 else "1", 0: "none"}.get(notable, f"{notable:,}")
    cost = "cost" if notable > 1 else "costs"
    yield f"Of {count(len(rows), 'closure')}, {how_many} {cost} more than {share(_NOTABLE)} of the demand{caveat}."


def segment_shortfall(outcome: Outcome) -> Iterator[str]:
    """Yield the segment whose closure costs most."""
    return _closures(outcome, "segment", lambda segment: segment_named(outcome, segment))


def pipe_closure(outcome: Outcome) -> Iterator[str]:
    """Yield the pipe whose closure costs most."""
    return _closures(outcome, "pipe", lambda pipe: f"pipe {pipe}")
