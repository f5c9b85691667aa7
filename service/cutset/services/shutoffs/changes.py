"""Whether a saved shut-off still has the valves and the customers that it was saved with."""

import hashlib
import json
from dataclasses import replace

from cutset.services.shutoffs.under_way import positions_of
from cutset.store.planned import PlannedShutoff
from cutset.water.isolation.shutoff import Planner
from cutset_loaders.errors import some

_VALVES_NAMED = 20
_DIGEST_LETTERS = 16


def with_extent(planner: Planner, plan: PlannedShutoff) -> PlannedShutoff:
    """Return the plan with a record of what its work takes now, by itself and before any valve is opened for it."""
    answer = planner.plan(plan.pipes, plan.failed_valves, positions=positions_of(plan))
    out = answer.out_of_service
    members = json.dumps([sorted(out.customer_ids), sorted(out.pipes), out.critical_customers])
    return replace(
        plan,
        saved_valves=[valve.valve for valve in answer.valves_to_close if not valve.optional],
        saved_customers=out.customers,
        saved_area=hashlib.sha256(members.encode()).hexdigest()[:_DIGEST_LETTERS],
    )


def change_in_words(planner: Planner, saved: PlannedShutoff) -> str | None:
    """Return how a shut-off differs from when it was saved, or None if it does not or has no record of that."""
    if saved.saved_area is None:
        return None
    now = with_extent(planner, saved)
    found = []
    if more := sorted(set(now.saved_valves) - set(saved.saved_valves)):
        found.append(f"It now needs {some(more, _VALVES_NAMED)} closed.")
    if fewer := sorted(set(saved.saved_valves) - set(now.saved_valves)):
        found.append(f"It no longer lists {some(fewer, _VALVES_NAMED)}.")
    if None not in (now.saved_customers, saved.saved_customers) and now.saved_customers != saved.saved_customers:
        found.append(
            f"The customers without water have gone from {saved.saved_customers:,} to {now.saved_customers:,}."
        )
    elif now.saved_area != saved.saved_area:
        found.append("The customers or the pipes that it puts out of service are not the same.")
    return " ".join(found) or None
