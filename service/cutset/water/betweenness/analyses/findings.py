"""The findings of the analyses that rest on supply-weighted edge betweenness (WEB)."""

from collections.abc import Iterator

from cutset.analyses.outcome import Outcome, change, count, first, flagged, listed, named, present, share, verb
from cutset.units import number

_LINKS_NAMED = 3
_ORDERS = {
    "web": "if those that carry the most supply go first",
    "betweenness": "in the order of classical betweenness",
    "random": "on average at random",
}


def weighted_betweenness(outcome: Outcome) -> Iterator[str]:
    """Yield the links that most of the supply passes."""
    links = outcome.ranked("links", "web")
    top = first(links)
    kind = str(top["kind"] or "link").replace("_", " ")
    yield f"{share(top['web'])} of the supply passes {kind} {top['link']}, and no link carries more."
    following = links.iloc[1:_LINKS_NAMED]
    if len(following):
        shares = listed(f"{link} ({share(web)})" for link, web in zip(following["link"], following["web"], strict=True))
        yield f"Next {verb(len(following), 'comes', 'come')} {shares}."


def attack(outcome: Outcome) -> Iterator[str]:
    """Yield how much of the network is left in each order of removal."""
    orders = outcome.table("orders")
    left = [
        f"{share(size)}{'' if at else ' of the nodes'} {_ORDERS[order]}"
        for at, (order, size) in enumerate(zip(present(orders["order"]), orders["size_ratio"], strict=True))
    ]
    removed = count(outcome.figure("removed"), "pipe")
    yield f"With {removed} lost, the largest supplied part keeps {listed(left)}."
    curve = outcome.table("curve").dropna(subset="pipe")
    ranked = orders[orders["order"].isin(curve["order"])]
    if len(ranked):
        worst = first(ranked.sort_values("size_ratio", kind="stable"))["order"]
        pipes = curve["pipe"][curve["order"] == worst].head(_LINKS_NAMED)
        which = "The more harmful ranking" if ranked["size_ratio"].nunique() > 1 else "The ranking"
        by = "supply" if worst == "web" else "classical betweenness"
        yield f"{which}, by {by}, begins with {named('pipe', pipes)}."


def pipe_twinning(outcome: Outcome) -> Iterator[str]:
    """Yield the pipes to twin, and what that does to the busiest pipe."""
    if not outcome.figure("twinned"):
        yield "There is no open pipe to twin."
        return
    twinned = present(flagged(outcome.table("pipes"), "is_twinned")["pipe"])
    yield f"Twin {named('pipe', twinned)}, {outcome.distance(outcome.figure('twinned_length_m'))} in all."
    before = outcome.figure("highest_web_before")
    after = outcome.figure("highest_web_after")
    yield f"That {change('the largest share of the supply on any one pipe', before, after, share)}."


def ranking_agreement(outcome: Outcome) -> Iterator[str]:
    """Yield which score better predicts the shortfall of closing a pipe."""
    agreement = outcome.table("agreement")
    rows = agreement[agreement["impact"] == "shortfall_ratio"]
    web = first(rows[rows["score"] == "web"])
    classical = first(rows[rows["score"] == "betweenness"])
    if rows["rank_correlation"].isna().any():
        yield "The two scores cannot be compared here, because a score or the shortfall does not vary between pipes."
        return
    ours = round(web["rank_correlation"], 2)
    theirs = round(classical["rank_correlation"], 2)
    how = "as well as" if ours == theirs else "better than" if ours > theirs else "worse than"
    yield (
        f"Supply-weighted betweenness (WEB) predicts the shortfall of closing a pipe {how} classical betweenness does, "
        f"with a rank correlation of {number(ours)} against {number(theirs)}."
    )
    yield (
        f"It finds {share(web['top_overlap'])} of the worst {share(outcome.options['top_share'])} of pipes, and "
        f"classical betweenness {share(classical['top_overlap'])}."
    )
