"""The hydraulics of one shut-off. They run in the pool, which keeps the prepared model."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cutset.analyses.options import ClosureOptions, FireOptions
from cutset.arrays import BoolArray
from cutset.hydraulics.options import HOUR_S
from cutset.hydraulics.physics import flag_text
from cutset.services.shutoffs.stored import Shutoffs
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, read_network
from cutset.water.fire.nearby import Blockage, FireCover, NearbyHydrants
from cutset.water.isolation.shutoff import Shutoff
from cutset.water.supply.flags import flag_warnings
from cutset.water.supply.shutoff_hydraulics import Closing, Emptying, ShutoffSolver, Solved
from cutset.workers.pool import Job, Pool
from cutset_loaders.columns import Column, conformed
from cutset_loaders.network import positions
from cutset_loaders.schema import JUNCTION

NODE_COLUMNS = (
    Column("node", str, "The junction."),
    Column("satisfaction", float, "Delivered over demanded volume; null without demand."),
    Column("pressure_m", float, "Mean pressure; null where it is cut off."),
    Column("demand_lps", float, "What it asks for, as a mean over the period."),
    Column("excess_shortfall_lps", float, "What it lacks beyond what it lacks in the intact network."),
    Column("pressure_change_m", float, "Its pressure less that in the intact network."),
)


@dataclass(frozen=True)
class ShutoffService:
    """What customers get during a shut-off."""

    start_h: float
    converged: bool
    shortfall_lps: float | None
    excess_shortfall_lps: float | None
    nodes: pd.DataFrame
    """Every junction, the worst hit first."""
    flags: str | None
    warnings: list[str]


@dataclass(frozen=True)
class RestoredService(ShutoffService):
    """The same with the valves to open opened."""

    min_pressure_m: float | None
    """Among the junctions that get water back."""
    max_pressure_m: float | None
    largest_rise_m: float | None
    """The most that any junction's pressure exceeds its usual one."""


@dataclass(frozen=True)
class TankTime:
    """How long one of a shut-off's tank zones has water."""

    tanks: list[str]
    hours: float
    runs_empty: bool
    """If not, the tanks last at least that long."""


class ShutoffHydraulics:
    """Solves one shut-off under one set of options."""

    def __init__(
        self, db: Database, pool: Pool, shutoffs: Shutoffs, info: NetworkInfo, plan: Shutoff, options: ClosureOptions
    ) -> None:
        def pack(now: NetworkInfo) -> tuple[int, list[str], Job]:
            network = read_network(db, now.scope)
            period = options.period(network)
            return (
                period.start_s,
                options.delivery_notes(network),
                Job(partial(ShutoffSolver, network, period, options.delivery(network))),
            )

        self._db = db
        self._pool = pool
        self._shutoffs = shutoffs
        self._info = info
        self._options = options
        self._plan = plan
        self._network = plan.segments.network
        self._start_s, self._notes, self._job = shutoffs.of_revision(info, options, pack)

    def service(self) -> ShutoffService:
        """Return what every junction gets during the shut-off."""
        return self._service(self._solve([], []))

    def restored(self) -> RestoredService | None:
        """Return the same with the valves to open opened, or None if there are none."""
        if not (valves := self._plan.valves_to_open):
            return None
        service = self._service(self._solve([valve.valve for valve in valves], []))
        nodes = service.nodes
        pressures_m = nodes["pressure_m"][nodes["node"].isin([n for valve in valves for n in valve.restores.nodes])]
        return RestoredService(
            **vars(service),
            min_pressure_m=_known(pressures_m.min()),
            max_pressure_m=_known(pressures_m.max()),
            largest_rise_m=_known(nodes["pressure_change_m"].clip(lower=0).max()),
        )

    def tank_times(self) -> list[TankTime]:
        """Return how long each of the shut-off's tank zones lasts, from the levels and demands at its start."""
        zones = self._plan.tank_zones
        if not (tanks := sorted({tank for zone in zones for tank in zone.tanks})):
            return []
        emptying: Emptying = self._solve([], positions(tanks, self._network.nodes["id"]).tolist())
        times = []
        for zone in zones:
            rows = [tanks.index(tank) for tank in zone.tanks]
            times.append(TankTime(zone.tanks, float(emptying.hours[rows].max()), bool(emptying.runs_empty[rows].all())))
        return times

    def fire_cover(self, fire: FireOptions) -> FireCover:
        """Return the nearby hydrants that keep their water, but fall below their need as the shut-off starts."""
        if self._network.hydrants.empty:
            return FireCover(0, [], [])

        def pack(now: NetworkInfo) -> Job:
            network = read_network(self._db, now.scope)
            delivery = self._options.delivery(network)
            return Job(
                partial(
                    NearbyHydrants, network, self._start_s, delivery, fire.needed_flow_lps, fire.residual_pressure_m
                )
            )

        job = self._shutoffs.of_revision(self._info, (self._options, fire), pack)
        blockage = Blockage.of(self._plan.drainage, self._opened_valves(), self._plan.out_of_service.hydrant_ids)
        cover: FireCover = self._pool.map(job, [blockage], cost=1, urgent=True)[0]
        return cover

    def _opened_valves(self) -> list[str]:
        drainage = self._plan.drainage
        return list(self._network.valves["id"].iloc[drainage.supply.borders.valve[list(drainage.conditions.opened)]])

    def _solve(self, also_opened: list[str], watched_tanks: list[int]) -> Any:
        drainage = self._plan.drainage
        cells = drainage.supply.cells
        borders = drainage.supply.borders
        closed_links: BoolArray = cells.links_in(drainage.drained)
        closed_links[borders.link[[valve.border for valve in drainage.boundary]]] = True
        closed_links[borders.link[list(drainage.conditions.closed)]] = True
        opened = self._opened_valves()
        closing = Closing(drainage.drained[cells.of_node], closed_links, opened + also_opened, watched_tanks)
        return self._pool.map(self._job, [closing], cost=1, urgent=True)[0]

    def _service(self, solved: "Solved") -> ShutoffService:
        service = solved.service
        intact = solved.intact
        nodes = pd.DataFrame(
            {
                "node": self._network.nodes["id"],
                "satisfaction": pd.Series(service.delivered_lps) / service.required_lps,
                "pressure_m": service.pressure_m,
                "demand_lps": service.required_lps,
                "excess_shortfall_lps": intact.delivered_lps - service.delivered_lps,
                "pressure_change_m": pd.Series(service.pressure_m) - pd.Series(intact.pressure_m),
            }
        )[self._network.nodes_of(JUNCTION)]
        nodes = nodes.iloc[np.lexsort((nodes["pressure_m"], nodes["demand_lps"] == 0, -nodes["excess_shortfall_lps"]))]
        return ShutoffService(
            start_h=self._start_s / HOUR_S,
            converged=service.converged,
            shortfall_lps=_known(service.shortfall_lps),
            excess_shortfall_lps=_known(service.shortfall_lps - intact.shortfall_lps),
            nodes=conformed(nodes, NODE_COLUMNS),
            flags=flag_text(service.flags),
            warnings=flag_warnings(service.flags, service.crests, self._network) + self._notes,
        )


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def shutoff_service(
    db: Database, pool: Pool, shutoffs: Shutoffs, info: NetworkInfo, plan: Shutoff, options: ClosureOptions
) -> ShutoffService:
    """Return what every junction gets during a shut-off."""
    return ShutoffHydraulics(db, pool, shutoffs, info, plan, options).service()
