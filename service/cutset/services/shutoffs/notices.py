"""Whom a shut-off concerns, and how."""

from enum import StrEnum

from cutset.water.isolation.concurrent import ConcurrentShutoff
from cutset.water.isolation.shutoff import Shutoff


class Effect(StrEnum):
    """What a shut-off means for a customer."""

    DRAINED = "drained"
    CUT_OFF = "cut off"
    AT_RISK = "may lose water"
    ON_TANK = "on a tank alone"
    IN_CLASH = "cut off in a clash"

    @property
    def is_certain(self) -> bool:
        """Return whether the customer is sure to lose water, and so is in the shut-off's count."""
        return self in (Effect.DRAINED, Effect.CUT_OFF)


def effects(plan: Shutoff) -> dict[str, Effect]:
    """Return the effect on each listed customer that there is one on, those who lose water first."""
    found = dict.fromkeys(plan.customers, Effect.CUT_OFF)
    found |= dict.fromkeys(plan.drained.customer_ids, Effect.DRAINED)
    for customer in clashes_with(plan):
        found.setdefault(customer, Effect.IN_CLASH)
    for customer in plan.customers_at_risk:
        found.setdefault(customer, Effect.AT_RISK)
    for customer in plan.customers_on_tanks:
        found.setdefault(customer, Effect.ON_TANK)
    return found


def clashes_with(plan: Shutoff) -> dict[str, list[str]]:
    """Return the titles of the other shut-offs for each customer who is out only while those go on too."""
    counted = set(plan.customers)
    found: dict[str, list[str]] = {}
    for clash in plan.clashes:
        for customer in clash.cut_off.customer_ids:
            if customer not in counted:
                found[customer] = list(dict.fromkeys([*found.get(customer, ()), *clash.titles]))
    return found


def fed_for_now(plan: Shutoff) -> set[str]:
    """Return the customers who count as cut off, but have water through a valve that other work has opened."""
    return set(plan.fed_for_now.customer_ids) if isinstance(plan, ConcurrentShutoff) else set()


def restored_by(plan: Shutoff) -> dict[str, str]:
    """Return the valve to open that gives each customer water back."""
    return {customer: valve.valve for valve in plan.valves_to_open for customer in valve.restores.customer_ids}


def critical_ids(plan: Shutoff) -> set[str]:
    """Return the ids of all the network's critical customers."""
    customers = plan.segments.network.customers
    return set(customers["id"][customers["critical"].to_numpy(bool)])
