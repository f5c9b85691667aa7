"""The findings of `percolation` and `road-reinforcement`."""

from collections.abc import Iterator

from cutset.analyses.outcome import Outcome, change, first, listed, named, present, share
from cutset.units import number

_ORDERS = {
    "vulnerability": "if the most vulnerable go first",
    "betweenness": "if the most central go first",
    "random": "on average at random",
}


def _noun(outcome: Outcome) -> str:
    return "link" if outcome.options["space"] == "p" else "road"


def percolation(outcome: Outcome) -> Iterator[str]:
    """Yield how many links must fail before the network breaks up, and at which it does."""
    noun = _noun(outcome)
    keys = outcome.table("key_links")
    critical = keys[keys["criterion"] == "critical"]
    pairs = zip(present(critical["order"]), critical["removed_share"], strict=True)
    shares = [
        f"{share(removed)}{'' if at else f' of its {noun}s'} {_ORDERS[order]}"
        for at, (order, removed) in enumerate(pairs)
    ]
    yield f"The network breaks up after losing {listed(shares)}."

    # Links that score 0 go in no real order, so one of them is no key.
    ordered = keys[(keys["order"] != "random") & keys["link"].notna() & (keys["phi"].astype(float) < 1)]
    order = first(ordered)["order"]
    links = ordered[ordered["order"] == order].set_index("criterion")["link"]
    parts = []
    if "critical" in links:
        parts.append(f"it breaks up at {noun} {links['critical']}")
    if "accessibility" in links:
        parts.append(f"the loss of {noun} {links['accessibility']} costs the most accessibility")
    if parts:
        yield f"{_ORDERS[order]}, {', and '.join(parts)}."


def road_reinforcement(outcome: Outcome) -> Iterator[str]:
    """Yield the links to reinforce, and what that gains."""
    links = present(outcome.table("plan")["link"])
    yield f"Reinforce {named(_noun(outcome), links, 5)}{', in that order' if len(links) > 1 else ''}."
    before = outcome.figure("critical_phi_before")
    after = outcome.figure("critical_phi_after")
    gains = [change("the disturbance at which the network breaks up (φ)", before, after, number)]
    if outcome.summary.get("mean_accessibility_before") is not None:
        before = outcome.figure("mean_accessibility_before")
        after = outcome.figure("mean_accessibility_after")
        gains.append(change("the mean accessibility that is left", before, after, share))
    yield f"That {', and '.join(gains)}."
