"""The findings of `landslide-susceptibility` and `road-vulnerability`."""

from collections.abc import Iterator

from cutset.analyses.outcome import Outcome, count, known, listed, named, verb
from cutset.roads.closures.analyses.findings import road_names
from cutset.roads.landslides.susceptibility import LEVELS

_HIGH = LEVELS.index("high") + 1
_NAMED = 3


def landslide_susceptibility(outcome: Outcome) -> Iterator[str]:
    """Yield the roads that cross the most susceptible ground, and how good the map is."""
    roads = (
        outcome.table("roads")
        .dropna(subset="susceptibility")
        .sort_values("susceptibility", ascending=False, kind="stable")
    )
    exposed = roads[roads["level"].astype(float) >= _HIGH]
    mapped = f"Of {count(len(roads), 'road')} on the map"
    ground = "ground that is highly prone to landslides"
    if known(roads["level"].max()) < _HIGH:
        yield f"{mapped}, none crosses {ground}."
    else:
        which = named("road", road_names(exposed[:_NAMED]))
        which = f", above all {which}" if len(exposed) > _NAMED else f": {which}"
        yield f"{mapped}, {len(exposed):,} {verb(len(exposed), 'crosses', 'cross')} {ground}{which}."
    yield (
        f"On landslides that it had not seen, the map scores {outcome.figure('auc'):.2f} (AUC), where 0.5 is chance "
        "and 1 is perfect."
    )


def road_vulnerability(outcome: Outcome) -> Iterator[str]:
    """Yield the links that are both prone to landslides and busy."""
    is_space_p = outcome.options["space"] == "p"
    table = "pairs" if is_space_p else "roads"
    noun = "link" if is_space_p else "road"

    def highest(column: str) -> list[str]:
        rows = outcome.ranked(table, column)[:_NAMED]
        return list(rows["link"]) if is_space_p else road_names(rows)

    if not outcome.figure("links_with_flow"):
        yield f"No {noun} carries any traffic, so none is vulnerable."
        return
    is_known = outcome.table(table)["vulnerability"].notna().any()
    if not is_known or not (worst := highest("vulnerability")):
        busiest = highest("flow")
        if is_known:
            yield f"No {noun} is both prone to landslides and in use."
        else:
            yield "Vulnerability is unknown until the roads have a susceptibility."
        yield f"The busiest {verb(len(busiest), 'is', 'are')} {named(noun, busiest)}."
        return
    are = verb(len(worst), f"{noun} is", f"{noun}s are")
    yield f"The most vulnerable {are} {listed(worst)}, by proneness to landslides times traffic."
    top = outcome.top(table, "vulnerability")
    susceptibility = outcome.worded(top["susceptibility"], "susceptibility")
    traffic = outcome.worded(top["flow"], "flow")
    subject = verb(len(worst), "It", "The first")
    yield f"{subject} has a susceptibility of {susceptibility} out of 1, and a traffic of {traffic}."
