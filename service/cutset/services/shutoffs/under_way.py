"""Saved shut-offs as the planner takes them, and those whose valves are shut right now."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

from cutset.store import planned
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo
from cutset.store.planned import PlannedShutoff, ShutoffStatus
from cutset.water.isolation.concurrent import OtherWork
from cutset.water.isolation.drainage import Conditions, Drainage
from cutset.water.isolation.locating import Position
from cutset.water.isolation.shutoff import Planner, Shutoff
from cutset_loaders.errors import CutsetError

_STAMP_LETTERS = 16


def positions_of(plan: PlannedShutoff) -> list[Position]:
    """Return the places on pipes that a saved shut-off is for."""
    return [Position(*pair) for pair in zip(plan.position_pipes, plan.positions_m, strict=True)]


def still_shut(planner: Planner, plan: PlannedShutoff, failed_valves: Sequence[str] = ()) -> list[str]:
    """Return the valves that were closed for a shut-off in progress, as far as they can be relied on."""
    if plan.status != ShutoffStatus.IN_PROGRESS:
        return []
    borders = planner.supply.borders
    failed = planner.known_borders([*plan.failed_valves, *failed_valves])
    closed = planner.known_borders(plan.closed_valves) - failed
    return planner.valve_ids(border for border in closed if borders.holds[border] and not borders.is_shut[border])


def shutoff_of(planner: Planner, plan: PlannedShutoff) -> Shutoff:
    """Return the answer for a saved shut-off by itself."""
    return planner.plan(
        plan.pipes,
        plan.failed_valves,
        positions=positions_of(plan),
        close_valves=still_shut(planner, plan),
        open_valves=plan.opened_valves,
    )


def other_work(
    planner: Planner, plans: Sequence[PlannedShutoff], also_opened: frozenset[int] = frozenset()
) -> list[OtherWork]:
    """Return what each of these shut-offs has done to the network. One that no longer fits it keeps its valves.

    `also_opened` holds the borders that some further work opens. A valve that any of them needs shut is not open.
    """
    all_opened = also_opened | planner.known_borders([valve for plan in plans for valve in plan.opened_valves])
    found = []
    for plan in plans:
        problem = None
        try:
            drainage = shutoff_of(planner, plan).drainage
        except CutsetError as error:
            problem = str(error)
            failed = planner.known_borders(plan.failed_valves)
            conditions = Conditions(failed=failed, opened=planner.known_borders(plan.opened_valves) - failed)
            drainage = Drainage(planner.supply, [], conditions)
        needed = drainage.varied(opened=all_opened).needed if all_opened else drainage.needed
        closed = frozenset(needed) | planner.known_borders(still_shut(planner, plan))
        drainage = Drainage(planner.supply, drainage.work, replace(drainage.conditions, closed=closed))
        opened = planner.valve_ids(drainage.conditions.opened - closed)
        found.append(OtherWork(plan.id, plan.title, drainage, planner.valve_ids(closed), opened, problem))
    shut = {valve for work in found for valve in work.closed_valves}
    return [replace(work, opened_valves=[valve for valve in work.opened_valves if valve not in shut]) for work in found]


class UnderWay:
    """Knows which saved shut-offs are under way, and reads them again only when one of them has changed."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._read: dict[str, tuple[tuple[str, str], list[PlannedShutoff]]] = {}

    def now(self, info: NetworkInfo) -> list[PlannedShutoff]:
        """Return the shut-offs whose valves count as shut. `info` must have just been read."""
        now = datetime.now(UTC)
        key = (info.scope, info.plans_stamp)
        kept = self._read.get(info.name)
        if kept is None or kept[0] != key:
            kept = self._read[info.name] = (key, planned.ending_after(self._db, info.name, now))
        return [plan for plan in kept[1] if plan.is_under_way(now)]

    def stamp(self, info: NetworkInfo) -> str:
        """Return a text that changes with the network, with any saved shut-off, and when a window opens or closes."""
        now = datetime.now(UTC)
        parts = [info.stamp, info.plans_stamp, *(f"{plan.id} {plan.ends_at <= now}" for plan in self.now(info))]
        return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:_STAMP_LETTERS]
