"""The findings of `pipe-replacement`, `sensor-placement` and `rationing-zones`."""

from collections.abc import Iterator

import pandas as pd

from cutset.analyses.outcome import NEGLIGIBLE, Outcome, count, flagged, known, named, present, share, verb
from cutset.units import Unit, number, unit_of

_COSTS = ("budget", "smallest_budget", "cost", "segment_model_cost", "pipe_model_cost", "cost_of_all", "plan_cost")


def replacement_units(outcome: Outcome) -> dict[str, Unit]:
    """Return the units of what involves a cost, which is a length of pipe if no prices were given."""
    flow = unit_of("benefit_lps", outcome.system)
    if outcome.options["cost"]:
        return {"benefit_per_cost": flow}
    length = unit_of("length_m", outcome.system)
    per_length = Unit(f"{flow.symbol} per {length.symbol}", flow.factor / length.factor)
    return dict.fromkeys(_COSTS, length) | {"benefit_per_cost": per_length}


def recommended(plans: pd.DataFrame, budget: float) -> pd.DataFrame:
    """Return the pipes of the segment model's plan for a budget, the best value for money first."""
    plan = plans[(plans["budget"] == budget) & (plans["model"] == "segment")]
    value = plan["benefit_lps"].astype(float) / plan["cost"].astype(float)
    return plan.assign(value=value).sort_values("value", ascending=False, kind="stable").drop(columns="value")


def pipe_replacement(outcome: Outcome) -> Iterator[str]:
    """Yield the plan for the largest budget, which is the one that is applied, and for the smallest that buys any."""
    largest = known(outcome.table("budgets")["budget"].max())
    plans = outcome.table("plans")
    benefits = outcome.table("pipes")["benefit_lps"]
    if len(benefits) and benefits.isna().all():
        yield "The solver found no answer for any pipe, so no plan can be made."
        return
    possible_lps = benefits.sum()
    funded = plans["budget"][plans["model"] == "segment"]
    if funded.empty:
        if possible_lps > NEGLIGIBLE:
            yield f"A budget of {_budget(outcome, largest)} pays for no pipe that is worth replacing."
        else:
            yield "There is no pipe whose replacement would lower the expected shortfall."
        return
    for budget in dict.fromkeys([funded.max(), funded.min()]):
        plan = recommended(plans, budget)
        gain = "avoids no shortfall"
        if possible_lps > NEGLIGIBLE:
            gain = f"gives {share(plan['benefit_lps'].sum() / possible_lps)} of the benefit of replacing all"
        yield f"For a budget of {_budget(outcome, budget)}, replace {named('pipe', plan['pipe'])}, which {gain}."


def _budget(outcome: Outcome, budget: float) -> str:
    return number(budget) if outcome.options["cost"] else f"{outcome.worded(budget, 'length_m')} of pipe"


def sensor_placement(outcome: Outcome) -> Iterator[str]:
    """Yield where the sensors go, and how much less is drunk."""
    if outcome.figure("new_sensors"):
        new = present(flagged(outcome.table("sensors"), "is_new")["node"])
        yield f"Put {verb(len(new), 'a new sensor', 'new sensors')} at {named('junction', new, 5)}."
    elif outcome.options["max_volume_m3"] is None:
        yield "No new sensor would improve on what there is."
    else:
        yield f"No new sensor is needed to keep within {outcome.worded(outcome.options['max_volume_m3'], 'volume_m3')}."

    before_m3 = outcome.figure("total_volume_before_m3")
    if not outcome.figure("worst_volume_m3"):
        yield "No contaminated water is then drunk before an intrusion is seen."
        return
    entry = outcome.top("intrusions", "volume_m3")["node"]
    worst = f"in the worst intrusion, at {entry}, {outcome.worded_figure('worst_volume_m3')} are"
    if outcome.figure("new_sensors"):
        fall = share(1 - outcome.figure("total_volume_m3") / before_m3)
        yield f"That lowers the contaminated water that is drunk by {fall} over all intrusions; {worst} still drunk."
    else:
        yield f"{worst} drunk."


def rationing_zones(outcome: Outcome) -> Iterator[str]:
    """Yield what the zones save, and whether shutting one harms anyone else."""
    zones = outcome.table("zones")
    least = outcome.worded(zones["demand_lps"].min(), "demand_lps")
    most = outcome.worded(zones["demand_lps"].max(), "demand_lps")
    saving = least if least == most else f"between {least} and {most}"
    shutting = f"Shutting {len(zones):,} zones in turn" if len(zones) > 1 else "Shutting the one zone"
    valves = count(outcome.figure("boundary_valves"), "valve")
    yield f"{shutting} saves {saving}, for a target of {outcome.worded_figure('target_lps')}, and takes {valves}."

    short = zones["others_short"].astype(float)
    harmful = zones["zone"][short > 0].astype(int)
    if short.isna().all():
        yield "Whether everyone else keeps their supply has not been checked."
        return
    unknown = zones["zone"][short.isna()].astype(int)
    caveat = f"; for {named('zone', unknown)} the solver found no answer" if len(unknown) else ""
    if len(harmful):
        yield f"Customers outside are left short by shutting {named('zone', harmful, 5)}{caveat}."
    else:
        yield f"Everyone outside the shut zone keeps their supply{caveat}."
