"""The hydraulics of a shut-off."""

import asyncio
from typing import Any

import pandas as pd
import strawberry

from cutset.analyses.declaration import checked
from cutset.analyses.options import ClosureOptions, FireOptions
from cutset.api.context import Info
from cutset.api.findings import Units
from cutset.api.generate import described, resolved, row_type, with_parameters
from cutset.api.pages import rows_field
from cutset.services.shutoffs import hydraulics as shutoff_service
from cutset.units import UnitSystem, retold
from cutset.water.supply.flags import FLAGS

NodeService = row_type("NodeService", "What one junction gets during a shut-off.", shutoff_service.NODE_COLUMNS)


@strawberry.type
class _Service:
    frame: strawberry.Private[pd.DataFrame]
    start_h: float = described("When the closure starts.")
    converged: bool = described("False if the solver failed on every retry; the results are then null.")
    shortfall_lps: float | None = described("Demand minus delivery, as a mean over the period.")
    excess_shortfall_lps: float | None = described("Shortfall beyond that of the intact network.")
    flags: str | None = described(FLAGS.description)
    texts: strawberry.Private[list[str]]
    nodes = rows_field("Every junction, the worst hit first.", NodeService)

    @resolved("What the flags mean, and anything else to know about this result.")
    def warnings(self, units: Units = UnitSystem.METRIC) -> list[str]:
        return [retold(text, units) for text in self.texts]


def _fields(service: shutoff_service.ShutoffService) -> dict[str, Any]:
    private = {"nodes": "frame", "warnings": "texts"}
    return {private.get(name, name): value for name, value in vars(service).items()}


@strawberry.type(description="What customers get during a shut-off once its valves to open are open.")
class RestoredHydraulics(_Service):
    min_pressure_m: float | None = described("The lowest pressure among the junctions that get water back.")
    max_pressure_m: float | None = described("The highest pressure among them.")
    largest_rise_m: float | None = described("The most that any junction's pressure exceeds its usual one.")


@strawberry.type(description="How long the tanks of one tank zone last.")
class TankTime:
    tank_ids: list[str] = described("The tanks.")
    hours: float = described("The hours from the start of the shut-off until the last of them is empty.")
    runs_empty: bool = described("If false, they last at least that long; the simulation goes no further.")


@strawberry.type(description="A hydrant that keeps its water during a shut-off, but gives less than a fire needs.")
class WeakHydrant:
    id: str = described("The hydrant.")
    available_lps: float = described("What it can give while all keep the residual pressure.")
    usual_lps: float = described("What it can give without the shut-off, but no more than the need.")
    needed_lps: float = described("What a fire needs.")
    distance_m: float = described("How far it is from the shut-off, along the pipes.")


@strawberry.type(description="What becomes of the hydrants near a shut-off.")
class FireCover:
    tested: int = described("How many nearby hydrants keep their water, and were tested.")
    weak: list[WeakHydrant] = described("Those that fall below their need, the weakest first.")
    texts: strawberry.Private[list[str]]

    @resolved("Anything else to know about this result.")
    def warnings(self, units: Units = UnitSystem.METRIC) -> list[str]:
        return [retold(text, units) for text in self.texts]


async def _fire_cover(root: Any, info: Info, **values: Any) -> FireCover:
    cover = await asyncio.to_thread(root.solver.fire_cover, checked(FireOptions, values))
    weak = [WeakHydrant(**vars(hydrant)) for hydrant in cover.weak]
    return FireCover(tested=cover.tested, weak=weak, texts=cover.warnings)


@strawberry.type(description="What customers get during a shut-off, by pressure-driven hydraulics.")
class ShutoffHydraulics(_Service):
    solver: strawberry.Private[shutoff_service.ShutoffHydraulics]
    fire_cover = strawberry.field(
        description="The nearby hydrants that fall below their need.",
        resolver=with_parameters(_fire_cover, FireOptions),
    )

    @resolved("The same with the valves to open opened; null if there are none.")
    async def restored(self) -> RestoredHydraulics | None:
        found = await asyncio.to_thread(self.solver.restored)
        return RestoredHydraulics(**_fields(found)) if found else None

    @resolved("How long each tank zone lasts, in their order, from the levels and demands at the start.")
    async def tank_times(self) -> list[TankTime]:
        times = await asyncio.to_thread(self.solver.tank_times)
        return [TankTime(tank_ids=time.tanks, hours=time.hours, runs_empty=time.runs_empty) for time in times]


async def solve_hydraulics(root: Any, info: Info, **values: Any) -> ShutoffHydraulics:
    """Return the hydraulics of a shut-off, solved off the event loop."""
    services = info.context.services
    options = checked(ClosureOptions, values)

    def solve() -> ShutoffHydraulics:
        solver = shutoff_service.ShutoffHydraulics(
            services.db, services.pool, services.shutoffs, root.network, root.plan, options
        )
        return ShutoffHydraulics(solver=solver, **_fields(solver.service()))

    return await asyncio.to_thread(solve)
