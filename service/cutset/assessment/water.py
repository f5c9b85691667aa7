"""Assesses a water network: its figures, a plan, and a second assessment of a copy with that plan."""

from functools import partial

import numpy as np

from cutset.analyses.declaration import Context
from cutset.assessment import water_doubts
from cutset.assessment.edits import edits_of
from cutset.assessment.options import AssessmentOptions
from cutset.assessment.tables import Assessed
from cutset.assessment.water_actions import Describer, Row, carried_out, prices_of, renewal_costs
from cutset.assessment.water_figures import State, board_figures
from cutset.assessment.water_model import WaterModel
from cutset.errors import UnsuitableNetworkError
from cutset.water.assessment.choosing import choose, oldest_first
from cutset.water.assessment.outages import Change, Outages
from cutset.water.breaks.analyses.rates import Rates
from cutset.water.breaks.history import UNKNOWN_MATERIAL
from cutset.water.what_if.editor import edited
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE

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
    actions, planned = _plan(model, outages, budget, material)
    context.progress("Assessing a copy with the plan")
    after = State.of(_simulated(model, planned, model.rates(planned))) if actions else before

    warnings = [*water_doubts.warnings_of(model, outages), *model.warnings]
    warnings += model.learnt.warnings if model.learnt else []
    listed = sum(row["loss_avoided"] for row in actions)
    if abs(listed - (before.loss - after.loss)) > _AGREEMENT * listed:
        warnings.append(
            f"The actions add up to {listed:,.4g} customer-hours, but a copy with all of them gains "
            f"{before.loss - after.loss:,.4g}. The totals are the copy's."
        )
    ages = rates.links["age_years"].to_numpy(float)
    has_ages = network.links["install_year"].notna().any()
    summary = {
        "loss_unit": "customer-hours",
        "largest_outage_link": before.worst_pipe["link"],
        "failures_per_year": outages.rates.sum(),
        "budget": budget,
        "oldest_first_loss_avoided": oldest_first(outages, pipe_costs, ages, budget) if has_ages else None,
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
    model.simulate(outages.consequences, network)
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


def _plan(model: WaterModel, outages: Outages, budget: float, material: str | None) -> tuple[list[Row], WaterNetwork]:
    """Return the actions, and the network with them carried out.

    The search only guesses how tanks and pressures fare behind new valves. So the chosen changes are made again with
    their repairs simulated, and any that then gains nothing is dropped.
    """
    network = outages.graph.network
    prices = prices_of(outages.graph, model.options, renews_whole_pipes=model.learnt is not None)
    changes = choose(outages, prices, budget, partial(model.context.progress, "Choosing actions"))
    describer = Describer(network, prices, changes)
    while changes:
        rows = [row for change in changes for row in describer.rows(change)]
        planned = edited(network, edits_of(rows, model.options, material))
        outages.consequences.forget_guesses()
        gains = _gains(outages, changes)
        if outages.consequences.unsolved:
            model.simulate(outages.consequences, planned)
            gains = _gains(outages, changes)
        if min(gains) > 0:
            return carried_out(outages.forked(), changes, describer), planned
        changes = [change for change, gain in zip(changes, gains, strict=True) if gain > 0]
    outages.consequences.forget_guesses()
    return [], network


def _gains(outages: Outages, changes: list[Change]) -> list[float]:
    return list(map(outages.forked().make, changes))
