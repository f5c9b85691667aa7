"""Lays a network out for the solver, and says what the solver lacks for it."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cutset.arrays import BoolArray, IntArray
from cutset.hydraulics.batch.coefficients import FRICTION_EXPONENTS
from cutset.hydraulics.batch.lanes import ALL_LANES, BITS
from cutset.hydraulics.batch.link_tables import VALVE_KINDS, is_device, sorted_links
from cutset.hydraulics.batch.logic_tables import control_rows
from cutset.hydraulics.batch.node_tables import outlet_rows, source_rows
from cutset.hydraulics.batch.rows import Rows, rows
from cutset.hydraulics.batch.series import Series
from cutset.hydraulics.batch.sparsity import elimination_order
from cutset.hydraulics.batch.tables import (
    CLOSED,
    NONE,
    OPEN,
    PRV,
    PSV,
    Arc,
    Category,
    Clock,
    Control,
    Device,
    Graph,
    Node,
    Outlet,
    Tables,
)
from cutset.hydraulics.options import Delivery
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, RESERVOIR

_SLOTS_PER_BLOCK = 256
_DEVICE_DETOUR = 1000.0
"""The tree that wets the network goes so many pipes out of its way to avoid a device, which may well be closed."""


@dataclass(frozen=True)
class Layout:
    tables: Tables
    node_position: IntArray
    """The solver's number for each of the network's nodes."""
    link_position: IntArray


def lacking(network: WaterNetwork) -> list[str]:
    """Return what the network has that the solver does not cover."""
    model = network.model
    valve_types = set(network.links["valve_type"][is_device(network)].dropna())
    found = [f"{valve_type} valves" for valve_type in sorted(valve_types - set(VALVE_KINDS))]
    if any(rule.enabled for rule in model.rules):
        found.append("rules")
    reservoirs = set(network.nodes["id"][network.nodes_of(RESERVOIR) | (network.nodes["diameter_m"] == 0)])
    if any(control.enabled and control.node in reservoirs for control in model.controls):
        found.append("controls on a reservoir's level")
    return found


def lay_out(network: WaterNetwork, delivery: Delivery) -> Layout:
    """Return the tables of a network of which nothing is lacking."""
    series = Series(network.model)
    elevation_m = network.nodes["elevation_m"].to_numpy(float)
    # Heads are kept in single precision, which is finest near zero.
    datum_m = float(np.round(np.median(elevation_m)))
    sources = source_rows(network, series, datum_m)
    outlets, categories = outlet_rows(network, delivery, series, datum_m)
    tank_of_node = np.full(len(network.nodes), NONE)
    tank_of_node[sources["node"][sources["is_tank"]]] = np.flatnonzero(sources["is_tank"])
    links = sorted_links(network, series, tank_of_node)
    pipes = links.pipes
    devices = links.devices

    node_count = len(network.nodes) + len(links.gate_sites)
    ends = np.column_stack([np.concatenate([pipes[end], devices[end]]) for end in ("start", "end")]).astype(np.int64)
    ordering = elimination_order(node_count, ends)
    position = ordering.position
    controls = control_rows(network, devices, tank_of_node, position, datum_m)
    for table in (pipes, devices):
        table["start"] = position[table["start"]]
        table["end"] = position[table["end"]]
    pipes["slot"], devices["slot"] = np.split(ordering.slot, [len(pipes)])
    sources["node"] = position[sources["node"]]
    outlets["node"] = position[outlets["node"]]

    # Rows are read in the order of their nodes, and like goes with like so that branches can be foreseen.
    outlets = outlets[np.argsort(outlets["node"], kind="stable")]
    order = np.lexsort((pipes["slot"], pipes["resistance"] == 0, pipes["slot"] // _SLOTS_PER_BLOCK))
    pipes = pipes[order]
    pipe_links = links.pipe_links[order]
    link_position = np.empty(len(network.links), dtype=np.int64)
    link_position[devices["link"]] = len(pipes) + np.arange(len(devices))
    link_position[pipe_links] = np.arange(len(pipes))
    devices["link"] = link_position[devices["link"]]

    is_junction = np.append(network.nodes_of(JUNCTION), np.zeros(len(links.gate_sites), dtype=bool))
    elevation_m = np.append(elevation_m, elevation_m[links.gate_sites]) - datum_m
    nodes = rows(Node, node_count, elevation_m=elevation_m, weight=1.0, is_junction=is_junction)[np.argsort(position)]
    is_open = np.repeat(~network.permanently_closed[pipe_links, None], 2, axis=1)
    graph = _graph(
        node_count,
        position[np.vstack([ends[order], ends[len(pipes) :]])],
        np.vstack([is_open, _device_ways(devices, controls, series)]).ravel(),
        len(pipes),
        sources["node"].astype(np.int64),
        _inflows(outlets, categories, series),
    )
    tables = Tables(
        nodes=nodes,
        pipes=pipes,
        devices=devices,
        outlets=outlets,
        categories=categories,
        sources=sources,
        controls=controls,
        patterns=series.patterns(),
        factors=series.factors(),
        points=series.points(),
        sparsity=ordering.sparsity,
        graph=graph,
        clock=_clock(network),
        friction_exponent=FRICTION_EXPONENTS[network.model.headloss],
        datum_m=datum_m,
    )
    return Layout(tables, position[: len(network.nodes)], link_position)


def _clock(network: WaterNetwork) -> Clock:
    times = network.model.times
    report_step_s = times.report_step_s or times.pattern_step_s
    step_s = min(times.hydraulic_step_s, times.pattern_step_s, report_step_s)
    return Clock(step_s, times.pattern_step_s, times.pattern_start_s, report_step_s, times.clock_start_s)


def _device_ways(devices: Rows[Device], controls: Rows[Control], series: Series) -> BoolArray:
    """Return whether each device can ever let water through: forwards, and backwards."""
    can_open = devices["command"] != CLOSED
    can_open[controls["device"][controls["command"] != CLOSED]] = True
    top_speed = np.maximum.reduceat(series.factors(), series.patterns()["first"].astype(np.int64))
    can_open |= (devices["speed_pattern"] != NONE) & (top_speed[devices["speed_pattern"]] > 0)
    can_be_held_open = devices["command"] == OPEN
    can_be_held_open[controls["device"][controls["command"] == OPEN]] = True
    is_one_way = devices["is_one_way"] | (np.isin(devices["kind"], (PRV, PSV)) & ~can_be_held_open)
    return np.column_stack([can_open, can_open & ~is_one_way])


def _inflows(outlets: Rows[Outlet], categories: Rows[Category], series: Series) -> IntArray:
    least_factor = np.minimum.reduceat(series.factors(), series.patterns()["first"].astype(np.int64))
    can_be_negative = (categories["size_lps"] < 0) | (least_factor[categories["pattern"]] < 0)
    negatives_before = np.append(0, np.cumsum(can_be_negative))
    demand_rows = np.flatnonzero(outlets["most"] == 1)
    demands = outlets[demand_rows]
    has_negative = negatives_before[demands["end_category"]] > negatives_before[demands["first_category"] - 1]
    return np.asarray(demand_rows[has_negative], dtype=np.int64)


def _graph(
    size: int, ends: IntArray, passes: BoolArray, pipe_count: int, sources: IntArray, inflows: IntArray
) -> Graph:
    arcs = rows(Arc, ends.size, tail=ends.ravel(), head=ends[:, ::-1].ravel(), number=np.arange(ends.size))
    by_tail = arcs[np.argsort(arcs["tail"], kind="stable")]
    first_arc = np.searchsorted(by_tail["tail"], np.arange(size + 1)).astype(np.uint32)
    always_passes = np.where(passes, ALL_LANES, 0).astype(BITS)
    tree = _tree(size, arcs[passes], pipe_count, sources)
    return Graph(by_tail, first_arc, tree, always_passes, inflows.astype(np.uint32))


def _tree(size: int, arcs: Rows[Arc], pipe_count: int, sources: IntArray) -> Rows[Arc]:
    """Return the arcs of the shortest ways from the sources, the nearest first."""
    keys, first = np.unique(arcs["tail"].astype(np.int64) * size + arcs["head"], return_index=True)
    arcs = arcs[first]
    lengths = np.where(arcs["number"] < 2 * pipe_count, 1.0, _DEVICE_DETOUR)
    matrix = csr_array((lengths, (arcs["tail"].astype(np.int32), arcs["head"].astype(np.int32))), shape=(size, size))
    distance, before, _ = dijkstra(matrix, indices=sources, min_only=True, return_predecessors=True)
    reached = np.flatnonzero(before >= 0)
    reached = reached[np.argsort(distance[reached], kind="stable")]
    rows_in_tree: IntArray = np.searchsorted(keys, before[reached].astype(np.int64) * size + reached)
    return arcs[rows_in_tree]
