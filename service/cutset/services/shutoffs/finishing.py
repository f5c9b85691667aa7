"""Which of the valves that were opened for a shut-off must stay open when it ends."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cutset.arrays import BoolArray
from cutset.services.shutoffs.under_way import other_work
from cutset.store.planned import PlannedShutoff
from cutset.water.isolation.area import Area
from cutset.water.isolation.concurrent import OtherWork, together
from cutset.water.isolation.drainage import Drainage
from cutset.water.isolation.shutoff import Planner


@dataclass(frozen=True)
class LeftOpen:
    """A normally closed valve that other shut-offs have come to depend on."""

    valve: str
    cut_off: Area
    """What loses water if it is closed again while they go on."""
    needed_by: list[OtherWork]


def valves_to_leave_open(planner: Planner, plan: PlannedShutoff, under_way: Sequence[PlannedShutoff]) -> list[LeftOpen]:
    """Return the valves opened for a plan that still feed someone once its own valves are open again."""
    own = planner.known_borders(plan.opened_valves)
    others = other_work(planner, [other for other in under_way if other.id != plan.id], own) if own else []
    if not others:
        return []
    after = together([other.drainage for other in others])

    def dry_with(opened: frozenset[int]) -> BoolArray:
        return Drainage(planner.supply, after.work, replace(after.conditions, opened=opened)).out_of_service

    # A valve that keeps another crew's work dry is shut, whoever would get water through it.
    candidates = own - after.conditions.closed
    opened = after.conditions.opened | candidates
    found = []
    for border in sorted(candidates):
        lost = dry_with(opened - {border}) & ~dry_with(opened)
        openers = [other for other in others if border in other.drainage.conditions.opened]
        if lost.any() or openers:
            causes = [other for other in others if (other.drainage.out_of_service & lost).any()]
            (valve,) = planner.valve_ids([border])
            found.append(LeftOpen(valve, Area(planner.supply.cells, lost), openers or causes or others))
        else:
            opened -= {border}
    return found
