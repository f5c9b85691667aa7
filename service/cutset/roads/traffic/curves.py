"""How an arc's travel time grows with its flow: the curve of the US Bureau of Public Roads (BPR)."""

from typing import NamedTuple

import numpy as np

from cutset.arrays import FloatArray
from cutset.graphs.compiled import inlined, kernel

_LEAST_LOAD = 1e-9
"""Below a power of 1 the curve starts vertically, so its slope is taken at no less than this share of capacity."""


class Curves(NamedTuple):
    """For each arc, time = free_s + delay_s × (flow / capacity) ^ power. Drivers weigh that time plus `extra_s`."""

    free_s: FloatArray
    delay_s: FloatArray
    """The time that is added at capacity: b times the free-flow time."""
    capacity: FloatArray
    power: FloatArray
    extra_s: FloatArray
    """What tolls and distance cost a driver, as time."""


class Loads(NamedTuple):
    """Each arc's flow, what it costs a driver at that flow, and how much one more vehicle adds to that."""

    flow: FloatArray
    cost: FloatArray
    slope: FloatArray


@inlined
def set_flow(curves: Curves, loads: Loads, arc: int, flow: float) -> None:
    """Give an arc a flow, with the cost and the slope that belong to it."""
    flow = max(flow, 0.0)
    load = flow / curves.capacity[arc]
    power = curves.power[arc]
    if power == 4:  # Nearly every curve has this power, and multiplying is ten times as fast.
        rise = load * load * load
        delay = rise * load
    else:
        rise = max(load, _LEAST_LOAD) ** (power - 1)
        delay = load**power
    loads.flow[arc] = flow
    loads.cost[arc] = curves.free_s[arc] + curves.extra_s[arc] + curves.delay_s[arc] * delay
    loads.slope[arc] = curves.delay_s[arc] * power * rise / curves.capacity[arc]


@kernel
def loads_at(curves: Curves, flows: FloatArray) -> Loads:
    """Return the arcs' costs and slopes at these flows."""
    loads = Loads(np.empty(len(flows)), np.empty(len(flows)), np.empty(len(flows)))
    for arc in range(len(flows)):
        set_flow(curves, loads, arc, flows[arc])
    return loads


def times_s(curves: Curves, flows: FloatArray) -> FloatArray:
    """Return each arc's travel time at these flows, without tolls and the cost of distance."""
    return np.asarray(curves.free_s + curves.delay_s * (flows / curves.capacity) ** curves.power)


def objective_s(curves: Curves, flows: FloatArray) -> float:
    """Return Beckmann's function, which is least at equilibrium: each arc's cost, integrated up to its flow."""
    mean_delay_s = curves.delay_s * (flows / curves.capacity) ** curves.power / (curves.power + 1)
    return float(flows @ (curves.free_s + curves.extra_s + mean_delay_s))
