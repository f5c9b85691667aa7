"""What customers go short of while something is closed (Li 2008, section 3.3; Zeng, section 3.1)."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics.engine import RETRIES, Effort, Engine, Moment, NodeValue, SolverBrokeDown
from cutset.hydraulics.options import DAY_S, HOUR_S, Delivery, Period
from cutset.hydraulics.physics import Flag
from cutset.hydraulics.restart import restart_at
from cutset.water.supply.demand import Demands, TimeMean
from cutset.water.supply.dry_nodes import Isolation, Isolator
from cutset_loaders.network import WaterNetwork

LONGEST_WAIT_S = 3 * DAY_S
"""A tank that lasts longer than this is not followed to its end."""
_EMPTY_WITHIN_M = 0.002
_STEADYING_RQTOL = 1e-3
"""EPANET's least head loss for a flow, in feet for each cubic foot a second. That is 0.01 mm for each L/s."""


@dataclass(frozen=True)
class Service:
    """What each node asks for and gets during a closure, as means over the period."""

    required_lps: FloatArray
    delivered_lps: FloatArray
    dry: BoolArray
    converged: bool
    retried: bool
    pressure_m: FloatArray | None = None
    """NaN where a node is cut off."""
    age_h: FloatArray | None = None
    flags: Flag = Flag.NONE
    crests: tuple[int, ...] = ()
    """The junctions behind the flags SUCTION and SIPHON_CUT."""

    @property
    def shortfall_lps(self) -> float:
        """Return the demand that is not delivered, or NaN if the solver did not converge."""
        return float((self.required_lps - self.delivered_lps).sum()) if self.converged else np.nan


class ClosureSolver:
    """Solves closures that start from the intact network's state. No result depends on an earlier one."""

    def __init__(
        self, network: WaterNetwork, period: Period, delivery: Delivery, may_shut: BoolArray, *, with_age: bool = False
    ) -> None:
        restart = restart_at(network, period.start_s, delivery, with_age=with_age)
        self.network = restart.network
        self.lead_in_converged = restart.converged
        self._duration_s = period.duration_s
        self._with_age = with_age
        self._demands = Demands(self.network)
        self.isolator = Isolator(self.network, self._demands, may_shut)
        self._delivery = delivery
        self._initial_age_h = restart.age_h
        self.engine = Engine(self.network, delivery, restart.age_h)
        base_demands = self.network.nodes["base_demands_lps"]
        self._asks = np.array([any(bases or ()) for bases in base_demands], dtype=bool)
        self._already_shut = self.network.permanently_closed
        self.intact_isolation = self.isolator.isolate(np.zeros_like(self._asks), np.zeros_like(may_shut))
        self.intact = self.solve(self.intact_isolation)
        if not self.intact.converged:
            raise UnsuitableNetworkError(
                "the intact network does not converge in this period, even with damping; "
                "check the model in EPANET, or try another start_h"
            )

    def solve(self, isolation: Isolation, *, with_pressure: bool = False) -> Service:
        """Return the service under an isolation. A simulation that fails is run again with more effort."""
        for effort in (None, *RETRIES):
            service = self._attempt(self.engine, isolation, effort, with_pressure)
            if service.converged:
                return service
        return replace(self._attempt(self._steadied_engine, isolation, None, with_pressure), retried=True)

    @cached_property
    def _steadied_engine(self) -> Engine:
        """Links with next to no resistance can make the equations singular, so here each has a little."""
        model = self.network.model
        steadied = model.model_copy(update={"options": model.options | {"RQTOL": _STEADYING_RQTOL}})
        return Engine(replace(self.network, model=steadied), self._delivery, self._initial_age_h)

    def hours_until_empty(self, isolation: Isolation, tanks: IntArray) -> tuple[FloatArray, BoolArray]:
        """Return when each tank is first at its lowest level, or how far the simulation got; and which ran empty."""
        nodes = self.network.nodes
        empty_head_m = (nodes["elevation_m"] + nodes["min_level_m"]).to_numpy(float)[tanks] + _EMPTY_WITHIN_M
        hours = np.zeros(len(tanks))
        is_empty = np.zeros(len(tanks), dtype=bool)
        with self._simulation(self.engine, isolation, LONGEST_WAIT_S) as moments, suppress(SolverBrokeDown):
            for moment in moments:
                # A level follows from the step before, so it is right even where this step fails.
                hours[~is_empty] = moment.time_s / HOUR_S
                is_empty |= self.engine.nodes(NodeValue.HEAD_M)[tanks] <= empty_head_m
                if is_empty.all() or not moment.converged:
                    break
        return hours, is_empty

    def _simulation(
        self, engine: Engine, isolation: Isolation, duration_s: int, effort: Effort | None = None
    ) -> AbstractContextManager[Iterator[Moment]]:
        idle = dict.fromkeys(np.flatnonzero(isolation.dry & self._asks).tolist(), 0.0)
        return engine.simulation(
            duration_s,
            shut_links=np.flatnonzero(isolation.shut & ~self._already_shut).tolist(),
            demand_factors={**isolation.demand_factors, **idle},
            with_age=self._with_age,
            effort=effort,
        )

    def _attempt(self, engine: Engine, isolation: Isolation, effort: Effort | None, with_pressure: bool) -> Service:
        dry = isolation.dry
        required = TimeMean()
        delivered = TimeMean()
        pressure = TimeMean()
        wet_share = TimeMean()
        age = TimeMean()
        converged = True
        flags = Flag.NONE
        retried = effort is not None
        with self._simulation(engine, isolation, self._duration_s, effort) as moments:
            try:
                for moment in moments:
                    retried |= moment.retried
                    flags |= moment.flags
                    converged = moment.converged
                    if not converged:
                        break
                    asked = self._demands.required_lps(moment.time_s)
                    given = np.minimum(np.maximum(engine.nodes(NodeValue.DELIVERED_LPS), 0), asked)
                    if with_pressure:
                        wet = ~dry & engine.with_water()
                        pressure.add(moment.time_s, engine.nodes(NodeValue.PRESSURE_M) * wet)
                        wet_share.add(moment.time_s, wet.astype(float))
                        given *= wet
                    required.add(moment.time_s, asked)
                    delivered.add(moment.time_s, np.where(dry, 0.0, given))
                    if self._with_age:
                        age.add(moment.time_s, engine.nodes(NodeValue.AGE_H))
            except SolverBrokeDown:
                converged = False
        if not converged:
            unknown = np.full(len(dry), np.nan)
            asked = self._demands.required_lps(0)
            return Service(asked, unknown, dry, converged=False, retried=True, pressure_m=unknown, age_h=unknown)
        # The mean pressure counts only the time for which a node has water.
        with np.errstate(invalid="ignore"):
            pressure_m = pressure.mean / wet_share.mean if with_pressure else None
        age_h = age.mean if self._with_age else None
        return Service(
            required.mean,
            delivered.mean,
            dry,
            converged=True,
            retried=retried,
            pressure_m=pressure_m,
            age_h=age_h,
            flags=flags,
            crests=engine.crests,
        )
