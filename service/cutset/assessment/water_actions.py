"""Prices a water network's actions, and tells what each chosen one does and why."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cutset.analyses.budgets import SizeCost, costs_by_size
from cutset.analyses.outcome import count, listed
from cutset.arrays import BoolArray, FloatArray
from cutset.assessment import options as defaults
from cutset.assessment.options import ActionKind, AssessmentOptions
from cutset.assessment.tables import middles
from cutset.assessment.wording import how_often, whole
from cutset.units import percent
from cutset.water.assessment.choosing import Prices
from cutset.water.assessment.consequences import Unit
from cutset.water.assessment.outages import Change, Outages
from cutset.water.isolation.elements import joint_links, valve_joints
from cutset.water.valves.joint_graph import JointGraph
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE

Row = dict[str, Any]
_USUAL_DIAMETER_MM = 150.0


def _by_size(network: WaterNetwork, prices: Sequence[SizeCost]) -> FloatArray:
    """Return the price for each pipe's size, and infinity for other links. A pipe of unknown size counts as typical."""
    is_pipe = network.links_of(PIPE)
    sizes = network.links[is_pipe].set_index("id")["diameter_mm"]
    costs = np.full(len(is_pipe), np.inf)
    costs[is_pipe] = costs_by_size(sizes.fillna(sizes.median()).fillna(_USUAL_DIAMETER_MM), prices, "pipes")
    return costs


def renewal_costs(network: WaterNetwork, options: AssessmentOptions) -> FloatArray:
    """Return the cost of renewing each link, which is infinite unless it is a pipe with a length."""
    length_m = network.links["length_m"].where(lambda length: length > 0).fillna(np.inf).to_numpy(float)
    per_m = _by_size(network, options.pipe_cost or defaults.PLACEHOLDER_PIPE_COSTS)
    return np.where(np.isfinite(length_m), per_m * np.nan_to_num(length_m, posinf=1.0), np.inf)


def renewed_as_one(network: WaterNetwork, costs: FloatArray, *, whole_pipes: bool) -> list[tuple[int, ...]]:
    """Return the groups of links that are renewed together, among those with a cost."""
    renewable = np.flatnonzero(np.isfinite(costs))
    links = network.links.iloc[renewable]
    pipe = links["parent_id"].fillna(links["id"]) if whole_pipes else links["id"]
    groups = links.groupby([pipe, "install_year"], sort=False, dropna=False).indices
    return [tuple(renewable[rows].tolist()) for rows in groups.values()]


def prices_of(graph: JointGraph, options: AssessmentOptions, *, renews_whole_pipes: bool) -> Prices:
    """Return what each action costs. Rates that are learnt belong to the utility's whole pipes, not to their pieces."""
    network = graph.network
    valves = network.valves

    def where(kind: ActionKind, is_possible: BoolArray, cost: FloatArray | float) -> FloatArray:
        return np.where(is_possible & (not options.only or kind in options.only), cost, np.inf)

    def at_valves(is_marked: BoolArray) -> BoolArray:
        found = np.zeros(len(graph.joints), dtype=bool)
        found[valve_joints(network)] = is_marked
        return found

    link = joint_links(network)
    takes_valves = network.start != network.end
    takes_valves[network.valve_link[network.valve_node < 0]] = False
    valve_costs = _by_size(network, options.new_valve_cost or defaults.PLACEHOLDER_VALVE_COSTS)[link]
    is_broken = (valves["broken"] & ~valves["may_not_isolate"]).to_numpy(bool)
    renewal = where(ActionKind.RENEW_PIPE, network.links_of(PIPE), renewal_costs(network, options))
    return Prices(
        pipes=renewed_as_one(network, renewal, whole_pipes=renews_whole_pipes),
        renewal=renewal,
        new_valve=where(ActionKind.ADD_VALVE, graph.is_vacant & takes_valves[link], valve_costs),
        mending=where(ActionKind.MEND_VALVE, at_valves(is_broken), options.mend_cost or defaults.PLACEHOLDER_MEND_COST),
        servicing=where(
            ActionKind.SERVICE_VALVE,
            at_valves(network.valve_holds),
            options.service_cost or defaults.PLACEHOLDER_SERVICE_COST,
        ),
    )


class Describer:
    """Turns changes into the rows of the action list."""

    def __init__(self, network: WaterNetwork, prices: Prices, changes: Sequence[Change]) -> None:
        self._network = network
        self._prices = prices
        self._middles = middles(network, np.array([link for change in changes for link in change.links], dtype=int))
        self._valve_at = dict(zip(valve_joints(network).tolist(), range(len(network.valves)), strict=True))
        self._valve_ids = set(network.valves["id"])

    def rows(self, change: Change) -> list[Row]:
        """Return what a change does, with a row for each of its pipes or valves."""
        rows = [*map(self._renewal, change.links), *map(self._valve, change.joints)]
        return [row | {"cost": cost} for row, cost in zip(rows, self._prices.of_parts(change).tolist(), strict=True)]

    def _on_link(self, link: int) -> Row:
        links = self._network.links
        # Models often give a valve that is a link a huge size, so that it has no friction.
        diameter_mm = links["diameter_mm"].iat[link] if links["kind"].iat[link] == PIPE else None
        return {"link": links["id"].iat[link], "diameter_mm": diameter_mm}

    def _renewal(self, link: int) -> Row:
        row = self._on_link(link) | self._middles[link] | {"length_m": self._network.links["length_m"].iat[link]}
        return row | {"kind": ActionKind.RENEW_PIPE.value, "action": f"Renew pipe {row['link']}"}

    def _valve(self, joint: int) -> Row:
        network = self._network
        if joint in self._valve_at:
            number = self._valve_at[joint]
            valve = network.valves.iloc[number]
            kind, verb = (ActionKind.MEND_VALVE, "Mend") if valve["broken"] else (ActionKind.SERVICE_VALVE, "Service")
            place = {name: valve[name] for name in ("node", "x", "y")}
            told = {"kind": kind.value, "action": f"{verb} valve {valve['id']}", "valve": valve["id"]}
            return self._on_link(network.valve_link[number]) | place | told
        link, end = divmod(joint, 2)
        node = network.nodes.iloc[network.ends[link, end]]
        row = self._on_link(link) | {
            "kind": ActionKind.ADD_VALVE.value,
            "node": node["id"],
            "x": node["x"],
            "y": node["y"],
        }
        name = f"{row['link']}@{node['id']}"
        while name in self._valve_ids:
            name += "+"
        return row | {"action": f"Add a valve on pipe {row['link']} at node {node['id']}", "new_valve": name}


def carried_out(outages: Outages, changes: Sequence[Change], describer: Describer) -> list[Row]:
    """Make the changes in order, and return their rows with the loss that each avoids and the reason."""
    actions = []
    for rank, change in enumerate(changes, start=1):
        rows = describer.rows(change)
        gain, why = _made(outages, change)
        costs = pd.Series([row["cost"] for row in rows])
        shares = (costs / costs.sum()).fillna(1 / len(rows))
        for row, share in zip(rows, shares, strict=True):
            others = [other["action"][0].lower() + other["action"][1:] for other in rows if other is not row]
            together = ""
            if others and change.joints:
                together = f" It helps only if you also {listed(others)}."
            elif others:
                together = " The pieces of one main are renewed together."
            actions.append(row | {"rank": rank, "loss_avoided": gain * share, "why": why + together})
    return actions


def _made(outages: Outages, change: Change) -> tuple[float, str]:
    vertices = outages.vertices_of(change)
    units = outages.units_at(vertices)
    if change.links:
        rate = outages.rates[vertices].sum()
        out = [_out(outages, outages.unit_of[vertex], outages.repair_h[vertex]) for vertex in vertices.tolist()]
        worst = int(vertices[np.argmax(out)])
        unit = outages.unit_of[worst]
        hours = float(outages.repair_h[worst])
        gain = outages.make(change)
        effect = _without_water(outages, unit, hours)
        new = how_often(outages.rates[vertices].sum())
        return gain, f"It breaks {how_often(rate)}, and {effect}. A new pipe breaks {new}."
    if not outages.graph.spills[list(change.joints)].any():
        why = _why_service(outages, change.joints[0], units)
        return outages.make(change), why
    unit = max(units, key=lambda each: outages.loss([each]))
    rate = sum(rate for each in units for rate in outages.breaks(each).values())
    divided = np.concatenate([each.vertices for each in units])
    before = _mean_out(outages, units)
    gain = outages.make(change)
    after = _mean_out(outages, outages.units_at(divided))
    if round(after) >= round(before):
        return gain, "It keeps a shut-off nearby smaller when another valve fails to close."
    then = f"{round(after):,} on average" if round(after) else "hardly any"
    return gain, (
        f"The area that it divides has a break {how_often(rate)}. A break there now leaves "
        f"{whole(before, 'customer')}{_critical(outages, unit)} without water, and then {then}."
    )


def _out(outages: Outages, unit: Unit, repair_h: float) -> float:
    return outages.consequences.customers_out(unit, float(repair_h))


def _mean_out(outages: Outages, units: list[Unit]) -> float:
    """Return the customers that a break in these units leaves without water, on average."""
    pairs = [(rate, _out(outages, unit, hours)) for unit in units for hours, rate in outages.breaks(unit).items()]
    rates = sum(rate for rate, _ in pairs)
    return sum(rate * out for rate, out in pairs) / rates if rates else 0.0


def _critical(outages: Outages, unit: Unit) -> str:
    critical = round(outages.consequences.critical(unit))
    return f" ({critical:,} critical)" if critical else ""


def _without_water(outages: Outages, unit: Unit, repair_h: float) -> str:
    consequences = outages.consequences
    out = consequences.customers_out(unit, repair_h)
    if not out:
        return "its repair cuts customers off if a valve fails to close"
    customers = f"{whole(out, 'customer')}{_critical(outages, unit)}"
    is_gradual = consequences.asks_hydraulics or consequences.on_tanks(unit).hours > 0
    if is_gradual and consequences.later(unit, repair_h) > consequences.dry(unit) * repair_h:
        return f"its repair of {count(repair_h, 'hour')} leaves {customers} short, as tanks empty or pressure falls"
    return f"its repair cuts off {customers} for {count(repair_h, 'hour')}"


def _why_service(outages: Outages, joint: int, units: list[Unit]) -> str:
    """Tell of the side whose breaks the valve does most to contain."""
    consequences = outages.consequences
    cases = []
    for unit, other in (units, units[::-1]):
        for hours, rate in outages.breaks(unit).items():
            alone = consequences.customer_hours(unit, hours) / hours
            spread = consequences.if_it_spreads(unit, other, hours) / hours
            cases.append((rate * hours * (spread - alone), rate, alone, spread))
    _, rate, alone, spread = max(cases)
    return (
        f"Breaks on one side need it {how_often(rate)}. If it then fails to close, which has a chance of "
        f"{percent(outages.chance[joint])}, the shut-off grows from {round(alone):,} to {whole(spread, 'customer')}."
    )
