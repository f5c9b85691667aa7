"""Whom a shut-off concerns, and how."""

from enum import StrEnum

from cutset.water.isolation.shutoff import Shutoff


class Effect(StrEnum):
    """What a shut-off means for a customer."""

    DRAINED = "drained"
    CUT_OFF = "cut off"
    AT_RISK = "may lose water"
    ON_TANK = "on a tank alone"

    @property
    def is_certain(self) -> bool:
        """Return whether the customer is sure to lose water."""
        return self in (Effect.DRAINED, Effect.CUT_OFF)


def effects(plan: Shutoff) -> dict[str, Effect]:
    """Return the effect on each listed customer that there is one on, those who lose water first."""
    found = dict.fromkeys(plan.customers, Effect.CUT_OFF)
    found |= dict.fromkeys(plan.drained.customer_ids, Effect.DRAINED)
    for customer in plan.customers_at_risk:
        found.setdefault(customer, Effect.AT_RISK)
    for customer in plan.customers_on_tanks:
        found.setdefault(customer, Effect.ON_TANK)
    return found


def restored_by(plan: Shutoff) -> dict[str, str]:
    """Return the valve to open that gives each customer water back."""
    return {customer: valve.valve for valve in plan.valves_to_open for customer in valve.restores.customer_ids}


def critical_ids(plan: Shutoff) -> set[str]:
    """Return the ids of all the network's critical customers."""
    customers = plan.segments.network.customers
    return set(customers["id"][customers["critical"].to_numpy(bool)])
