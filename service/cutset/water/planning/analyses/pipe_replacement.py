"""The `pipe-replacement` analysis (Li 2008, section 4.1)."""

import math
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.budgets import GAP, OUT_OF_TIME, SizeCost, TimeLimit, check_ids, costs_by_size, pick
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.options import BreakRates
from cutset.analyses.presentation import Chart, Colouring, MapStyle, Topic, ranking
from cutset.graphs.mip import gap, knapsack
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, read_network
from cutset.water.breaks.analyses.break_risk import BREAK_RISK, BreakRiskOptions
from cutset.water.breaks.analyses.rates import break_rates
from cutset.water.planning.analyses import findings
from cutset.water.supply.analyses.pipe_closure import PIPE_CLOSURE
from cutset.water.what_if.edits import Edit, ReplacePipe
from cutset_loaders.columns import Column
from cutset_loaders.errors import InputError
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE

USUAL_BUDGET_SHARES = (0.01, 0.02, 0.05, 0.1, 0.2)
MODELS = ("segment", "pipe")


class ReplacementOptions(TimeLimit, BreakRiskOptions):
    """The options of `pipe-replacement`."""

    budget: tuple[Annotated[float, Field(ge=0)], ...] = Field(
        (), max_length=100, description="A budget; repeat for a sweep. Default: 1, 2, 5, 10 and 20% of replacing all."
    )
    cost: tuple[SizeCost, ...] = Field(
        (),
        description="Cost per metre up to a diameter, as MM=COST; repeat for more. Default: 1, so budgets are metres.",
        title="Cost per metre, by diameter",
    )
    must_replace: tuple[str, ...] = Field(
        (), description="A pipe that every plan replaces; repeat for more.", title="Pipes that must be replaced"
    )
    never_replace: tuple[str, ...] = Field(
        (), description="A pipe that no plan replaces; repeat for more.", title="Pipes that are never replaced"
    )


def _candidates(network: WaterNetwork, options: ReplacementOptions) -> tuple[pd.DataFrame, list[float]]:
    """Return the pipes that may be replaced, with their costs, and the budgets to plan for."""
    pipes = network.links[network.links_of(PIPE) & ~network.links["id"].isin(options.never_replace)]
    cost = pipes["length_m"] * costs_by_size(pipes.set_index("id")["diameter_mm"], options.cost, "pipes")
    table = pd.DataFrame({"pipe": pipes["id"], "cost": cost, "must": pipes["id"].isin(options.must_replace)})
    committed = float(cost[table["must"]].sum())
    usual = [math.ceil(committed) + float(f"{share * cost.sum():.3g}") for share in USUAL_BUDGET_SHARES]
    budgets = sorted(set(options.budget or usual))
    if budgets[0] < committed * (1 - 1e-9):
        raise InputError(
            f"budget {budgets[0]:g} does not pay for must_replace; the least that does is {math.ceil(committed)}"
        )
    return table, budgets


def _check(db: Database, network: NetworkInfo, options: ReplacementOptions) -> None:
    check_ids(db, network, "link", PIPE, must_replace=options.must_replace, never_replace=options.never_replace)
    if options.cost or options.must_replace:
        _candidates(read_network(db, network.scope, only=("kind", "length_m", "diameter_mm")), options)


def _recommended_plan(network: WaterNetwork, plans: pd.DataFrame, budget: float, possible_lps: float) -> pd.DataFrame:
    """Return the rows of the table `plan`. Replacing every pipe would give `possible_lps`."""
    plan = findings.recommended(plans, budget)
    smallest = plans[plans["model"] == "segment"].groupby("pipe")["budget"].min()
    plan = plan.assign(
        rank=range(1, len(plan) + 1),
        smallest_budget=plan["pipe"].map(smallest),
        benefit_share=plan["benefit_lps"].cumsum() / (possible_lps or np.nan),
    )
    return plan.join(network.links[["length_m", "diameter_mm", "material", "install_year"]])


def _compute(context: Context, options: ReplacementOptions) -> Result:
    network = context.network
    pipes, budgets = _candidates(network, options)
    ids = pipes["pipe"]
    rates = break_rates(context, options)
    fall = rates.links["break_probability"] + np.expm1(-rates.renewed_per_year)
    shortfalls = np.array(
        [context.needed(need).column("pipes", "excess_shortfall_lps", ids) for need in (BREAK_RISK, PIPE_CLOSURE)]
    )
    fall_in_chance = fall[pipes.index].clip(lower=0).to_numpy()
    known_shortfalls = np.maximum(np.nan_to_num(shortfalls), 0)
    benefits = dict(zip(MODELS, known_shortfalls * fall_in_chance, strict=True))
    must = pipes["must"].to_numpy()
    cost = pipes["cost"].to_numpy()
    clock = options.clock(context, "Choosing pipes")
    pipes = pipes.assign(
        benefit_lps=benefits["segment"],
        benefit_per_cost=pd.Series(benefits["segment"], pipes.index) / pipes["cost"].where(cost > 0),
    )
    outcomes = []
    plans = []
    for done, budget in enumerate(budgets):
        outcome = {"budget": budget, "gap": 0.0}
        for name, benefit in benefits.items():
            time_share = clock.part(1 / (len(MODELS) * (len(budgets) - done)))
            budget_left = max(budget - cost[must].sum(), 0)
            chosen, bound = knapsack(np.where(must, 0, benefit), cost, budget_left, time_share)
            chosen |= must
            # Both plans are scored by the segment's shortfall, since that is what a break really loses.
            outcome |= {
                f"{name}_model_lps": benefits["segment"][chosen].sum(),
                f"{name}_model_cost": cost[chosen].sum(),
                "gap": max(outcome["gap"], gap(benefit[chosen].sum(), bound + benefit[must].sum())),
            }
            plans.append(pipes[chosen].sort_values("benefit_lps", ascending=False).assign(budget=budget, model=name))
        outcomes.append(outcome | {"gain": outcome["segment_model_lps"] / (outcome["pipe_model_lps"] or np.nan) - 1})
    table = pd.DataFrame(outcomes)
    warnings = list(rates.warnings) if options.break_rates == BreakRates.FORECAST else []
    if table["gap"].any():
        warnings.append(OUT_OF_TIME)
    if not options.cost:
        warnings.append("No costs were given, so budgets and costs are metres of pipe.")
    if unknown := int(np.isnan(shortfalls).any(axis=0).sum()):
        warnings.append(f"The shortfall of {unknown} pipes did not converge, so no plan chooses them for it.")
    all_plans = pd.concat(plans)
    plan = _recommended_plan(network, all_plans, budgets[-1], benefits["segment"].sum())
    summary = {
        "budget": budgets[-1],
        "pipes_to_replace": len(plan),
        "plan_cost": plan["cost"].sum(),
        "benefit_share": plan["benefit_share"].max(),
        "cost_of_all": cost.sum(),
        "largest_gain": table["gain"].max(),
        "gap": table["gap"].max(),
    }
    pipes["benefit_lps"] = pipes["benefit_lps"].mask(np.isnan(shortfalls[0]))
    return Result({"plan": plan, "budgets": table, "plans": all_plans, "pipes": pipes}, summary, warnings)


def _plan(result: Result, options: ReplacementOptions, choice: float | None) -> list[Edit]:
    """Return the edits that renew the pipes of the segment model's plan, for one budget or else the largest."""
    budgets = result.tables["budgets"]["budget"]
    plans = result.tables["plans"]
    budget = pick(choice, budgets, "budget", budgets.max())
    chosen = plans[(plans["budget"] == budget) & (plans["model"] == "segment")]
    return [ReplacePipe(id=pipe, install_year=options.year) for pipe in chosen["pipe"]]


_BUDGET = Column("budget", float, "The budget.")
_PIPE_COLUMNS = (
    Column("pipe", str, "The pipe."),
    Column(
        "benefit_lps",
        float,
        "The fall in its break probability when new, times its segment's shortfall.",
        label="Expected shortfall avoided",
    ),
    Column("cost", float, "The cost of replacing it."),
)

PIPE_REPLACEMENT = Analysis(
    name="pipe-replacement",
    title="Pipes to replace",
    question="Which pipes should we replace with our budget?",
    topic=Topic.PIPES,
    description="The pipes to replace within each budget, by their segment's shortfall and by their own.",
    parameters=ReplacementOptions,
    tables=(
        Table(
            "plan",
            "The pipes to replace for the largest budget, by the segment model, the best value for money first.",
            (
                _PIPE_COLUMNS[0],
                Column("rank", int, "Its place in the plan."),
                *_PIPE_COLUMNS[1:],
                Column(
                    "benefit_share",
                    float,
                    "The benefit of the plan down to this row, as a share of that of replacing every pipe.",
                    label="Benefit so far",
                    is_share=True,
                ),
                Column(
                    "smallest_budget",
                    float,
                    "The smallest of the budgets whose plan has it.",
                    label="First in the budget",
                ),
                Column("length_m", float, "Its length."),
                Column("diameter_mm", float, "Its diameter."),
                Column("material", str, "Its material."),
                Column("install_year", int, "The year in which it was laid.", label="Year laid"),
            ),
            space="link",
            is_occasional=True,
            label="Recommended plan",
        ),
        Table(
            "budgets",
            "Both models at each budget, scored by the segment measure.",
            (
                _BUDGET,
                Column(
                    "segment_model_lps",
                    float,
                    "The benefit of the plan that counts each pipe's segment.",
                    label="Planned by segments",
                ),
                Column(
                    "pipe_model_lps",
                    float,
                    "The benefit of the plan that counts each pipe closed alone.",
                    label="Planned by pipes alone",
                ),
                Column(
                    "gain",
                    float,
                    "How much more the segment model gives, as a share.",
                    label="Gain from planning by segments",
                    is_share=True,
                ),
                GAP,
                Column("segment_model_cost", float, "What the segment model's plan costs.", label="Cost by segments"),
                Column("pipe_model_cost", float, "What the pipe model's plan costs.", label="Cost by pipes alone"),
            ),
        ),
        Table(
            "plans",
            "The pipes of each plan.",
            (
                _BUDGET,
                Column(
                    "model",
                    str,
                    "What the plan takes a break to close: the pipe's segment, or the pipe alone.",
                    label="Planned by",
                ),
                *_PIPE_COLUMNS,
            ),
        ),
        Table(
            "pipes",
            "Every pipe that may be replaced.",
            (
                *_PIPE_COLUMNS,
                Column(
                    "benefit_per_cost",
                    float,
                    "The benefit for each unit of cost.",
                    label="Shortfall avoided for each unit of cost",
                ),
            ),
            space="link",
            writes={"benefit_lps": "replacement_benefit_lps"},
            rank_by="benefit_per_cost",
        ),
    ),
    summary=(
        Column("budget", float, "The budget of the recommended plan, which is the largest."),
        Column("pipes_to_replace", int, "The number of pipes in that plan."),
        Column("plan_cost", float, "What that plan costs.", label="Cost of the plan"),
        Column(
            "benefit_share",
            float,
            "Its benefit as a share of that of replacing every pipe.",
            label="Share of the most possible benefit",
            is_share=True,
        ),
        Column(
            "cost_of_all",
            float,
            "The cost of replacing every pipe that may be replaced.",
            label="Cost of replacing all",
        ),
        Column(
            "largest_gain",
            float,
            "The segment model's largest gain over the pipe model.",
            label="Largest gain from planning by segments",
            is_share=True,
        ),
        GAP,
    ),
    finding=findings.pipe_replacement,
    charts=(
        Chart(
            "Benefit for each budget",
            "budgets",
            "budget",
            ("segment_model_lps", "pipe_model_lps"),
            y_label="Expected shortfall avoided",
        ),
        ranking("The pipes of the plan that gain most", "plan", "pipe", "benefit_lps"),
    ),
    map=(Colouring("plan", "rank", MapStyle.MARKS, title="Pipes to replace"), Colouring("pipes", "benefit_lps")),
    common=("budget", "cost", "break_rates"),
    own_units=findings.replacement_units,
    compute=_compute,
    depends_on=inputs.BREAK_RATES,
    needs=(BREAK_RISK, PIPE_CLOSURE),
    check=_check,
    plan=_plan,
)
