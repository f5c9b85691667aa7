"""The findings of `break-forecast` and `break-risk`."""

from collections.abc import Iterator

from cutset.analyses.outcome import Outcome, count, first, named, share, verb
from cutset.water.breaks.backtest import FORECAST

_PIPES_NAMED = 3


def _years(first_year: float, last_year: float) -> str:
    return f"in {first_year:.0f}" if first_year == last_year else f"from {first_year:.0f} to {last_year:.0f}"


def _breaks(outcome: Outcome, figure: str) -> str:
    """Return an expected number of breaks, with no more digits than it deserves."""
    breaks = outcome.figure(figure)
    return count(round(breaks) if breaks >= 10 else float(f"{breaks:.2g}"), "break")


def break_forecast(outcome: Outcome) -> Iterator[str]:
    """Yield the breaks to expect, where, and how the forecast did in its own test."""
    years = _years(outcome.figure("first_year"), outcome.figure("last_year"))
    expected = f"Expect about {_breaks(outcome, 'expected_breaks')} {years}"
    # A run of an older release has no table of whole mains.
    table = "pipes" if outcome.table("mains").empty else "mains"
    likeliest = outcome.ranked(table, "expected_breaks")["pipe"].head(_PIPES_NAMED)
    yield f"{expected}, with the most on {named('pipe', likeliest)}." if len(likeliest) else f"{expected}."

    test = outcome.table("test").dropna(subset="share_caught")
    if test.empty:
        yield "The record is too thin to test this forecast."
        return
    own = first(test[test["method"] == FORECAST])
    best_other = test["share_caught"][test["method"] != FORECAST].max()
    yield (
        f"In a test on the {count(own['breaks'], 'break')} {_years(own['first_year'], own['last_year'])}, the 5% of "
        f"length that it ranked riskiest had {share(own['share_caught'])} of them, against {share(best_other)} for "
        "the better of two simpler rules."
    )


def break_risk(outcome: Outcome) -> Iterator[str]:
    """Yield the breaks to expect, and the pipes whose breaks would cost most."""
    pipes = outcome.table("pipes")
    expected = f"Expect about {_breaks(outcome, 'expected_breaks_per_year')} a year"
    unknown = int(pipes["shortage_potential_lps"].isna().sum())
    if unknown == len(pipes):
        yield f"{expected}, at a cost in supply that is unknown." if unknown else "There is no pipe to break."
        return
    caveat = f"; for {count(unknown, 'pipe')} the solver found no answer" if unknown else ""
    risky = outcome.ranked("pipes", "shortage_potential_lps")
    if risky.empty:
        yield f"{expected}, and no shortfall from them{caveat}."
        return
    worst = risky.head(_PIPES_NAMED)
    of_all = share(worst["shortage_potential_lps"].sum() / risky["shortage_potential_lps"].sum())
    carry = verb(len(worst), "carries", "carry")
    yield f"{expected}; {named('pipe', worst['pipe'])} {carry} {of_all} of the risk to supply{caveat}."
    top = first(worst)
    yield (
        f"The riskiest, {top['pipe']}, has a yearly chance of {share(top['break_probability'])} of breaking, and its "
        f"shut-off costs customers {outcome.worded(top['excess_shortfall_lps'], 'shortfall_lps')}."
    )
