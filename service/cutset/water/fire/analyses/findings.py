"""The finding of `fire-flow`."""

from collections.abc import Iterator

from cutset.analyses.outcome import Outcome, count, first, named


def fire_flow(outcome: Outcome) -> Iterator[str]:
    """Yield how many places lack the flow that a fire needs, and the weakest."""
    tested = outcome.figure("tested")
    lacking = outcome.figure("inadequate")
    if not tested:
        yield "There is no hydrant or junction to test."
        return
    has_hydrants = len(outcome.table("hydrants")) > 0
    noun, key = ("hydrant", "hydrant") if has_hydrants else ("junction", "node")
    rows = outcome.table(f"{noun}s")
    needs = rows["needed_lps"].dropna().unique()
    need = f"the {outcome.worded(needs[0], 'needed_lps') if len(needs) == 1 else 'flow'} that a fire needs"

    # The table has those furthest short of their need first, and then the weakest.
    worst = first(rows)
    gives = outcome.worded(worst["available_lps"], "available_lps")
    if worst["limited_by"] in ("max flow", "solver"):
        gives = f"at least {gives}"
    if not lacking:
        yield f"Every {noun} tested can give {need}."
        yield f"The weakest of the {tested:,} is {worst[key]}, with {gives}." if tested > 1 else f"It gives {gives}."
        return
    yield f"Of {count(tested, noun)}, {lacking:,} cannot give {need}."
    dry = rows[key][rows["limited_by"] == "no water"]
    if len(dry):
        yield f"No water at all reaches {named(noun, dry)}."
    else:
        needed = outcome.worded(worst["needed_lps"], "needed_lps")
        # Two figures that round alike would read as enough.
        by = f"falls just short of {needed}" if gives == needed else f"gives {gives} and needs {needed}"
        yield f"The furthest short is {worst[key]}, which {by}."
