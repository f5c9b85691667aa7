"""Assesses a water network: its figures, a plan, and a second assessment of a copy with that plan."""

from functools import partial

import numpy as np

from cutset.analyses.declaration import Context
from cutset.assessment import water_doubts
from cutset.assessment.edits import edits_of
from cutset.assessment.options import AssessmentOptions
from cutset.assessment.tables import Assessed, worth_listing
from cutset.assessment.water_actions import Describer, Row, carried_out, prices_of, renewal_costs, renewed_as_one
from cutset.assessment.water_figures import State, board_figures
from cutset.assessment.water_model import WaterModel
from cutset.errors import UnsuitableNetworkError
from cutset.water.assessment.choosing import Chooser, oldest_first
from cutset.water.assessment.outages import Change, Outages
from cutset.water.breaks.analyses.rates import Rates
from cutset.water.breaks.history import UNKNOWN_MATERIAL
from cutset.water.what_if.editor import edited
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE

_MOST_SEARCHES = 4
_AGREEMENT = 0.005
"""The actions' own gains must add up to what the second assessment finds, within this share."""


def assess_water(context: Context, options: AssessmentOptions) -> Assessed:
    """Return the assessment of the context's water network."""
    network = context.network
    if not network.links_of(PIPE).any():
        raise UnsuitableNetworkError("the network has no pipes to assess")
    model = WaterModel(context, options)
    rates = model.rates(network)
    material = None if rates.renewed_material == UNKNOWN_MATERIAL else rates.renewed_material
    outages = _first_outages(model, rates)
    before = State.of(outages)

    pipe_costs = renewal_costs(network, options)
    budget = options.budget_for(pipe_costs[np.isfinite(pipe_costs)].sum())
    actions = _plan(model, outages, budget)
    context.progress("Assessing a copy with the plan")
    after = before
    if actions:
        planned = edited(network, edits_of(actions, options, material))
        after = State.of(_simulated(model, planned, model.rates(planned)))

    warnings = [*water_doubts.warnings_of(model, outages), *model.warnings]
    warnings += model.learnt.warnings if model.learnt else []
    listed = sum(row["loss_avoided"] for row in actions)
    if abs(listed - (before.loss - after.loss)) > _AGREEMENT * listed:
        warnings.append(
            f"The actions add up to {listed:,.4g} customer-hours, but a copy with all of them gains "
            f"{before.loss - after.loss:,.4g}. The totals are the copy's."
        )
    avoided_by_oldest = None
    if network.links["install_year"].notna().any():
        pipes = renewed_as_one(network, pipe_costs, whole_pipes=model.learnt is not None)
        avoided_by_oldest = oldest_first(outages, pipes, pipe_costs, rates.links["age_years"].to_numpy(float), budget)
    summary = {
        "loss_unit": "customer-hours",
        "largest_outage_link": before.worst_pipe["link"],
        "failures_per_year": outages.rates.sum(),
        "budget": budget,
        "oldest_first_loss_avoided": avoided_by_oldest,
        "costs_are_placeholders": bool(water_doubts.placeholder_costs(options)),
        "customers_are_estimated": before.are_estimated,
        "break_rates": model.options.break_rates,
        "new_pipe_material": material,
        "repairs_simulated": len(model.solved),
    }
    context.progress("Weighing the missing data")
    return Assessed(
        figures=board_figures(before, after),
        actions=actions,
        links=before.pipes.assign(loss_per_year_after=after.pipes["loss_per_year"]),
        assumptions=list(water_doubts.assumptions(model, outages, rates)),
        gaps=water_doubts.gaps(model, outages, rates),
        summary=summary,
        warnings=warnings,
    )


def _simulated(model: WaterModel, network: WaterNetwork, rates: Rates) -> Outages:
    outages = model.outages(network, rates)
    # Asking for the loss notes the repairs that it rests on.
    outages.loss()
    model.simulate(outages.consequences)
    return outages


def _first_outages(model: WaterModel, rates: Rates) -> Outages:
    """Return the network's own outages, without simulation if its model turns out not to run."""
    network = model.context.network
    try:
        return _simulated(model, network, rates)
    except UnsuitableNetworkError as error:
        model.why_not_simulated = str(error)
        model.solved.clear()
        return model.outages(network, rates)


def _plan(model: WaterModel, outages: Outages, budget: float) -> list[Row]:
    """Return the actions.

    The search can only guess how tanks and pressures fare behind new valves. So the places that it tried are
    simulated and it searches again. Then the chosen changes are simulated, and any that gains nothing is dropped.
    """
    consequences = outages.consequences
    prices = prices_of(outages.graph, model.options, renews_whole_pipes=model.learnt is not None)
    chooser = Chooser(outages, prices, budget, partial(model.context.progress, "Choosing actions"))
    changes = chooser.changes()
    for _ in range(_MOST_SEARCHES - 1):
        consequences.drop_safe_guesses()
        if not consequences.unsolved:
            break
        model.simulate(consequences)
        changes = chooser.changes()
    while True:
        consequences.forget_guesses()
        gains = _gains(outages, changes)
        if consequences.unsolved:
            model.simulate(consequences)
            gains = _gains(outages, changes)
        useful = [change for change, gain in zip(changes, gains, strict=True) if gain > 0]
        if len(useful) == len(changes):
            changes = changes[: worth_listing(gains)]
            return carried_out(outages.forked(), changes, Describer(outages.graph.network, prices, changes))
        changes = useful


def _gains(outages: Outages, changes: list[Change]) -> list[float]:
    return list(map(outages.forked().make, changes))
