"""What the assessment of a water network assumes, and what the missing data could do to it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cutset.analyses.budgets import SizeCost
from cutset.analyses.outcome import count, named
from cutset.arrays import FloatArray
from cutset.assessment import options as defaults
from cutset.assessment.options import MAIN_FROM_MM, ActionKind, AssessmentOptions
from cutset.assessment.tables import LEFT_OUT, Assumption, Gap
from cutset.assessment.water_model import WaterModel
from cutset.assessment.wording import whole
from cutset.hydraulics.options import DAY_S
from cutset.units import number, percent
from cutset.water.assessment.consequences import Unit
from cutset.water.assessment.customers import Basis
from cutset.water.assessment.outages import Outages
from cutset.water.breaks.analyses.rates import FEW_BREAKS, Rates, formula_rates
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE

_AGES_YEARS = (10.0, 70.0)
_RATE_FACTORS = (0.5, 3.0)
_VALVE_CHANCES = (0.0, 0.2)
_HALF_TO_DOUBLE = (0.5, 2.0)
_MOST_LITRES_PER_CUSTOMER_DAY = 20_000
_FEWEST_FOR_A_RATE = 5
_NOTABLE_SWING = 0.005


def placeholder_costs(options: AssessmentOptions) -> list[ActionKind]:
    """Return the kinds of action that are considered at a placeholder's cost."""
    given = {
        ActionKind.RENEW_PIPE: options.pipe_cost,
        ActionKind.ADD_VALVE: options.new_valve_cost,
        ActionKind.MEND_VALVE: options.mend_cost,
        ActionKind.SERVICE_VALVE: options.service_cost,
    }
    return [kind for kind, cost in given.items() if not cost and (not options.only or kind in options.only)]


def _price_list(prices: Sequence[SizeCost]) -> str:
    *smaller, widest = sorted(prices, key=lambda price: price.diameter_mm)
    steps = [f"{number(price.cost)} up to {price.diameter_mm:g} mm" for price in smaller]
    return ", ".join([*steps, f"{number(widest.cost)} beyond" if steps else number(widest.cost)])


def _cost_assumptions(options: AssessmentOptions) -> Iterator[Assumption]:
    per_m = _price_list(options.pipe_cost or defaults.PLACEHOLDER_PIPE_COSTS)
    yield Assumption("Cost of pipes", f"A metre of new pipe costs {per_m}.", not options.pipe_cost)
    each = _price_list(options.new_valve_cost or defaults.PLACEHOLDER_VALVE_COSTS)
    yield Assumption("Cost of new valves", f"A new valve costs {each}.", not options.new_valve_cost)
    mending = number(options.mend_cost or defaults.PLACEHOLDER_MEND_COST)
    yield Assumption("Cost of mending", f"Mending a broken valve costs {mending}.", not options.mend_cost)
    servicing = number(options.service_cost or defaults.PLACEHOLDER_SERVICE_COST)
    yield Assumption("Cost of servicing", f"Servicing a valve costs {servicing}.", not options.service_cost)
    if options.budget is None:
        yield Assumption("Budget", "The budget is 1% of the cost of renewing every pipe.", True)


def assumptions(model: WaterModel, outages: Outages, rates: Rates) -> Iterator[Assumption]:
    """Yield what the assessment rests on."""
    options = model.options
    if model.learnt:
        window = model.learnt.model.window
        source = (
            f"The break rates for {options.first_year} are learnt from the breaks of {window.first} to {window.last}."
        )
    else:
        source = "A pipe breaks at its own recorded rate, or else by its age (Walski and Pelliccia 1982)."
        if assumed := int(rates.links["age_is_assumed"].sum()):
            source += f" For {count(assumed, 'pipe')} the age is taken as {options.default_age_years:g} years."
    yield Assumption("Breaks", source)
    yield Assumption(
        "Repairs",
        f"Breaks come one at a time. The water is off for {count(options.repair_h, 'hour')}, and for "
        f"{options.main_hours:g} on a main of {MAIN_FROM_MM:g} mm or more. Pumps and sources do not fail.",
    )
    basis = {
        Basis.COUNTED: "Customers are those of the data.",
        Basis.DEMAND: f"Each {options.customer_litres_per_day:g} litres a day of demand count as one customer.",
        Basis.LENGTH: f"Each {options.customer_spacing_m:g} m of pipe count as one customer.",
    }
    customers = outages.consequences.customers
    text = f"{basis[customers.basis]} An hour without water counts the same for each, critical or not."
    yield Assumption("Customers", text, customers.basis != Basis.COUNTED)
    if model.why_not_simulated:
        text = (
            f"Repairs are not simulated, because {model.why_not_simulated}. So low pressure is not seen. Tanks last "
            "for their volume over the mean demand, and one whose volume or demand is unknown is not counted on."
        )
    else:
        text = (
            "Each repair is simulated from the hour of peak demand, so that tanks empty and pressure falls. A node "
            "that lacks a share of its demand in this way counts as that share of its customers without water."
        )
    yield Assumption("Tanks and pressure", text)
    yield Assumption(
        "Valves",
        f"A valve fails to close with its own chance, or else {percent(options.valve_failure_probability)}; after "
        f"work on it, {percent(options.serviced_failure_probability)}. The shut-off then grows by one segment. "
        "Closed valves are not opened to restore supply.",
    )
    yield Assumption(
        "Ranking",
        "Actions are ranked by the loss that they avoid in a year for their cost, given the actions before them. "
        f"A new pipe goes on helping for decades, but a service has to be repeated. {LEFT_OUT}",
    )
    yield from _cost_assumptions(options)


class _Variants:
    """Tells what share of the loss is left if one thing is otherwise. It simulates nothing anew."""

    def __init__(self, model: WaterModel, outages: Outages, rates: Rates) -> None:
        self._model = model
        self._rates = rates
        self._outages = outages
        self._network = outages.graph.network
        is_simulated = outages.consequences.asks_hydraulics
        self._rough = model.outages(self._network, rates, is_rough=True) if is_simulated else outages
        self._rough_loss = self._rough.loss()
        self._unseen_loss = max(outages.loss() - self._rough_loss, 0.0)
        """What only the simulations have shown."""
        self._link_loss = outages.over_links(outages.rates * outages.per_break_at_vertices())

    def with_rates(self, factors: FloatArray) -> float:
        """Return the share if each link breaks so many times as often."""
        return float(self._link_loss @ factors / self._link_loss.sum())

    def with_age(self, years: float) -> float:
        """Return the share if pipes of unknown age are this old."""
        rates = formula_rates(self._network, self._model.options.model_copy(update={"default_age_years": years}))
        now = self._rates.per_year
        return self.with_rates(np.divide(rates.per_year, now, out=np.ones(len(now)), where=now > 0))

    def with_valve_chances(self, chances: FloatArray) -> float:
        """Return the share if the valves fail with these chances."""
        outages = self._outages
        failures = replace(outages.failures, valve_chance=chances)
        return Outages(outages.graph, outages.consequences, failures).loss() / outages.loss()

    def with_repairs(self, factor: float) -> float:
        """Return the share if repairs take so many times as long."""
        rough = self._rough
        failures = replace(rough.failures, repair_h=rough.failures.repair_h * factor)
        return self._share(Outages(rough.graph, rough.consequences, failures).loss() + self._unseen_loss * factor)

    def with_network(self, network: WaterNetwork) -> float:
        """Return the share with other valves."""
        return self._share(self._model.outages(network, self._rates, is_rough=True).loss() + self._unseen_loss)

    def _share(self, loss: float) -> float:
        return loss / (self._rough_loss + self._unseen_loss)


def gaps(model: WaterModel, outages: Outages, rates: Rates) -> list[Gap]:
    """Return the missing data, each with the range in which it leaves the loss."""
    found = list(_grave_gaps(outages))
    if outages.loss() > 0:
        variants = _Variants(model, outages, rates)
        ranged = [*_break_gaps(model, outages, rates, variants), *_valve_gaps(model, outages.graph.network, variants)]
        found += [gap for gap in ranged if (gap.swing or 0) >= _NOTABLE_SWING]
    if outages.consequences.customers.basis != Basis.COUNTED:
        advice = "Load a layer or a table of customers, and mark the critical ones."
        found.append(Gap.between("Customers", "With half or twice as many as estimated", _HALF_TO_DOUBLE, advice))
    if model.why_not_simulated and model.options.hydraulics:
        effect = "Customers who lose pressure, but not their last feed, are not counted."
        found.append(Gap("A hydraulic model", effect, "Load an INP file with the layers."))
    if placeholder_costs(model.options):
        effect = "They do not change the loss, but they decide the order of the actions and what the budget buys."
        found.append(Gap("Your own costs", effect, "Give the costs of pipes and valves as options."))
    return found


def _grave_gaps(outages: Outages) -> Iterator[Gap]:
    network = outages.graph.network
    if network.is_plain_list:
        effect = "A break is taken to cut off only those along its own pipe, so the loss is far too low."
        yield Gap("Connections between pipes", effect, "Load the mains as a GIS layer, with valves.", is_grave=True)
        return
    if not outages.consequences.feeding.is_reached.any():
        effect = "Only those whom a repair drains are counted, and nobody who is cut off beyond it."
        yield Gap("Sources", effect, "Load the network again with its sources.", is_grave=True)
    if network.valves["normally_closed"].all():
        effect = "Without them every break shuts the whole network, so the loss is far too high."
        yield Gap("Isolation valves", effect, "Load the network again with its valves.", is_grave=True)


def _break_gaps(model: WaterModel, outages: Outages, rates: Rates, variants: _Variants) -> Iterator[Gap]:
    network = outages.graph.network
    if not model.learnt:
        has_own = network.links["breaks_per_km_year"].notna().to_numpy()
        shares = [variants.with_rates(np.where(has_own, 1.0, factor)) for factor in _RATE_FACTORS]
        condition = "If your pipes break from half to three times as often as the age formula says"
        advice = "Load your dated breaks, from which rates are learnt."
        if recorded := _recorded_per_year(network):
            shares.append(recorded / outages.rates.sum())
            condition += ", or as often as in their record"
            advice = (
                f"Rates are learnt unasked from {FEW_BREAKS} dated breaks. With fewer, choose the forecast's rates."
            )
        yield Gap.between("Break history", condition, shares, advice)
        condition = f"If pipes of unknown age are {_AGES_YEARS[0]:g} to {_AGES_YEARS[1]:g} years old"
        shares = [variants.with_age(years) for years in _AGES_YEARS]
        yield Gap.between("Install years", condition, shares, "Load each pipe's install year.")
    if model.options.repair_h == AssessmentOptions.model_fields["repair_h"].default:
        shares = [variants.with_repairs(factor) for factor in _HALF_TO_DOUBLE]
        advice = "Give your usual length of a repair as an option."
        yield Gap.between("Repair times", "If repairs take half or twice as long", shares, advice)


def _recorded_per_year(network: WaterNetwork) -> float:
    """Return the dated breaks in a year, from the year of the first to that of the last."""
    links = network.links.dropna(subset="break_dates")
    # Each piece of a main lists the breaks of all of it.
    mains = links[~links["parent_id"].fillna(links["id"]).duplicated()]
    years = [int(day[:4]) for days in mains["break_dates"] for day in days]
    return len(years) / (max(years) - min(years) + 1) if len(years) >= _FEWEST_FOR_A_RATE else 0.0


def _valve_gaps(model: WaterModel, network: WaterNetwork, variants: _Variants) -> Iterator[Gap]:
    valves = network.valves
    if valves["failure_probability"].isna().any():
        chances = [valves["failure_probability"].fillna(chance).to_numpy(float) for chance in _VALVE_CHANCES]
        shares = [variants.with_valve_chances(chance) for chance in chances]
        condition = f"If up to {percent(_VALVE_CHANCES[1])} of the valves of unknown condition fail to close"
        yield Gap.between("Valve condition", condition, shares, "Load the results of exercising the valves.")
    if (is_generated := (valves["origin"] == "generated").to_numpy()).any():
        fewer = replace(
            network, valves=valves[~is_generated | (np.cumsum(is_generated) % 3 > 0)].reset_index(drop=True)
        )
        condition = "The valves are generated. If a third of them are not in the street"
        advice = "Load the network again with its real valves."
        yield Gap.between("Real valves", condition, [variants.with_network(fewer)], advice)
    if valves["may_not_isolate"].any():
        holding = replace(network, valves=valves.assign(may_not_isolate=False))
        advice = "Say which types of valve stop water."
        yield Gap.between("Valve types", "If valves of unknown type hold", [variants.with_network(holding)], advice)


def warnings_of(model: WaterModel, outages: Outages) -> Iterator[str]:
    """Yield what a reader must know before relying on the figures."""
    network = outages.graph.network
    consequences = outages.consequences
    customers = consequences.customers
    for gap in _grave_gaps(outages):
        yield f"{gap.data} are missing. {gap.effect}"
    if (network.valves["origin"] == "generated").any():
        yield "The valves are generated. They are not in the street, so neither are the actions on them."
    is_reached = consequences.feeding.is_reached
    if is_reached.any() and (unfed := customers.counts[~is_reached].sum()) >= 0.5:
        yield f"No source reaches {whole(unfed, 'customer')}. They count only where a repair drains their own pipe."
    if (
        customers.basis == Basis.COUNTED
        and network.demand_lps.sum() * DAY_S > _MOST_LITRES_PER_CUSTOMER_DAY * customers.total
    ):
        yield f"The data has only {whole(customers.total, 'customer')}, which is very few for its demand."
    doubts = sum(int(table["doubt"].notna().sum()) for table in (network.nodes, network.links, network.valves))
    if doubts:
        yield f"The load left doubts on {count(doubts, 'asset')}. The figures take them as they were loaded."
    if unmeasured := int((network.links_of(PIPE) & ~(network.links["length_m"] > 0)).sum()):
        yield f"No breaks are counted on {count(unmeasured, 'pipe')} without a length."
    if not model.learnt and (recorded := _recorded_per_year(network)) > 2 * outages.rates.sum():
        yield (
            f"The dated breaks are not used. They come to {number(recorded)} a year, where these figures count on "
            f"{number(outages.rates.sum())}, so the loss is probably too low."
        )
    if model.not_converged:
        yield _failed_simulations(outages, model.not_converged)
    if model.why_not_simulated and model.options.hydraulics and network.demand_lps.any():
        yield f"Repairs are not simulated, because {model.why_not_simulated}. Low pressure is not counted."


def _failed_simulations(outages: Outages, units: set[Unit]) -> str:
    is_within = np.zeros(outages.graph.size)
    for unit in units:
        is_within[unit.vertices] = 1
    links = outages.graph.network.links["id"][outages.over_links(is_within) > 0]
    share = outages.loss(outages.units_at(np.flatnonzero(is_within))) / (outages.loss() or np.inf)
    where = f" at {named('link', links)}" if len(links) else ""
    return (
        f"The simulation of a repair broke off{where}. From then on every customer counts as without water, "
        f"so the loss there ({percent(share)} of all), and what actions there avoid, may be too high."
    )
