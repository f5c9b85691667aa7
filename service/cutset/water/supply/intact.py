"""The intact network over time."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cutset.arrays import BoolArray, FloatArray
from cutset.hydraulics.engine import Engine, LinkValue, Moment, NodeValue
from cutset.hydraulics.options import HOUR_S, Delivery
from cutset.hydraulics.physics import Flag, flag_text
from cutset.water.supply.demand import Demands
from cutset.water.supply.dry_nodes import Isolator
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, PUMP

Values = dict[str, NDArray[np.floating]]


@dataclass(frozen=True)
class History:
    """Values at the reported hours, a row an hour. They are NaN where the solver did not converge."""

    system: pd.DataFrame
    nodes: Values
    links: Values
    unconverged_steps: int
    step_flags: list[Flag]
    """Those of every step solved, reported or not."""
    crests: tuple[int, ...]
    """The junctions behind the flags SUCTION and SIPHON_CUT."""


class IntactNetwork:
    """A network with nothing closed, in which the parts that no source reaches are shut off and ask for nothing."""

    def __init__(self, network: WaterNetwork, delivery: Delivery) -> None:
        self._network = network
        self.delivery = delivery
        self.demands = Demands(network)
        self.engine = Engine(network, delivery)
        self._isolator = Isolator(network, self.demands, np.ones(len(network.links), dtype=bool))
        self._isolation = self._isolator.isolate(np.zeros(len(network.nodes), dtype=bool), network.permanently_closed)

    def simulation(self, duration_s: int, *, with_age: bool = False) -> AbstractContextManager[Iterator[Moment]]:
        """Return the simulation from time 0, as `Engine.simulation` does."""
        network = self._network
        return self.engine.simulation(
            duration_s,
            shut_links=np.flatnonzero(self._isolation.shut & ~network.permanently_closed).tolist(),
            demand_factors=dict.fromkeys(
                np.flatnonzero(self._isolation.dry & network.nodes_of(JUNCTION)).tolist(), 0.0
            ),
            with_age=with_age,
        )

    def dry(self) -> BoolArray:
        """Return the nodes that have no water at the moment last solved."""
        return self._isolation.dry | ~self.engine.with_water()


def todini_index(network: WaterNetwork, nodes: Values, flow_lps: FloatArray, required_m: FloatArray) -> float:
    """Return the surplus power at junctions, as a share of what sources and pumps add beyond need (Todini 2000)."""
    head_m = np.nan_to_num(nodes["head_m"])
    pumps = network.links_of(PUMP)
    drawn_lps = nodes["delivered_lps"]
    net_lps = nodes["outflow_lps"]
    needed = drawn_lps @ (network.nodes["elevation_m"].to_numpy(float) + required_m)
    is_source = ~network.nodes_of(JUNCTION) | (net_lps < 0)
    lifted = flow_lps[pumps] @ np.abs(head_m[network.end[pumps]] - head_m[network.start[pumps]])
    available = lifted - net_lps[is_source] @ head_m[is_source] - needed
    if available > 0 and drawn_lps.any():
        return float((drawn_lps @ head_m - needed) / available)
    return np.nan


def simulate_intact(network: WaterNetwork, delivery: Delivery, duration_s: int, step_s: int, with_age: bool) -> History:
    """Return the network's values every `step_s`, and at the end."""
    times = network.model.times.model_copy(update={"report_step_s": step_s, "report_start_s": 0})
    network = replace(network, model=network.model.model_copy(update={"times": times}))
    intact = IntactNetwork(network, delivery)
    engine = intact.engine
    required_m = delivery.required_at(network)
    system = []
    node_rows = []
    link_rows = []
    unconverged = 0
    step_flags = []
    unreported_flags = Flag.NONE
    with intact.simulation(duration_s, with_age=with_age) as moments:
        for moment in moments:
            time_s = moment.time_s
            if not moment.converged:
                unconverged += 1
            step_flags.append(moment.flags)
            unreported_flags |= moment.flags
            if time_s % step_s and time_s != duration_s:
                continue
            # Multiplying by this blanks the values of a step that did not converge.
            known = 1.0 if moment.converged else np.nan
            nodes = _node_values(engine, intact.demands.required_lps(time_s), intact.dry(), with_age)
            links = {
                "flow_lps": engine.links(LinkValue.FLOW_LPS),
                "velocity_mps": engine.links(LinkValue.VELOCITY_MPS),
            }
            node_rows.append({name: (values * known).astype(np.float32) for name, values in nodes.items()})
            link_rows.append({name: (values * known).astype(np.float32) for name, values in links.items()})
            index = todini_index(network, nodes, links["flow_lps"], required_m)
            system.append(
                {
                    "hour": time_s / HOUR_S,
                    "demand_lps": nodes["demand_lps"].sum(),
                    "delivered_lps": nodes["delivered_lps"].sum() * known,
                    "todini_index": index * known,
                    "converged": moment.converged,
                    "flags": flag_text(unreported_flags),
                }
            )
            unreported_flags = Flag.NONE
    return History(
        pd.DataFrame(system), _stacked(node_rows), _stacked(link_rows), unconverged, step_flags, engine.crests
    )


def _node_values(engine: Engine, required_lps: FloatArray, dry: BoolArray, with_age: bool) -> Values:
    def where_wet(value: NodeValue) -> FloatArray:
        return np.where(dry, np.nan, engine.nodes(value))

    return {
        "pressure_m": where_wet(NodeValue.PRESSURE_M),
        "head_m": where_wet(NodeValue.HEAD_M),
        "age_h": where_wet(NodeValue.AGE_H) if with_age else np.full(len(dry), np.nan),
        "demand_lps": required_lps,
        "delivered_lps": np.clip(engine.nodes(NodeValue.DELIVERED_LPS), 0, required_lps) * ~dry,
        "outflow_lps": engine.nodes(NodeValue.OUTFLOW_LPS) * ~dry,
    }


def _stacked(rows: list[Values]) -> Values:
    return {name: np.stack([row[name] for row in rows]) for name in rows[0]}


class IntactRun:
    """Calls `simulate_intact` in a worker process, given the duration and the step."""

    def __init__(self, network: WaterNetwork, delivery: Delivery, with_age: bool) -> None:
        self._network = network
        self._delivery = delivery
        self._with_age = with_age

    def __call__(self, times_s: tuple[int, int]) -> History:
        return simulate_intact(self._network, self._delivery, *times_s, self._with_age)
