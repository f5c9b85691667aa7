"""What the compiled solver is asked, what it works in, and what it answers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cutset.arrays import FloatArray, IntArray
from cutset.hydraulics.batch.lanes import BITS, WIDTH, LaneArray
from cutset.hydraulics.batch.references import by_reference
from cutset.hydraulics.batch.rows import Index, Rows, rows
from cutset.hydraulics.batch.tables import Tables

HEAD_TOLERANCE_M = 1.5e-4
"""Heads this close count as equal. It is EPANET's own tolerance, as is the next."""
FLOW_TOLERANCE_LPS = 2.8e-3
LEAST_GRADIENT = 1e-5
"""In m per L/s. A link without loss is given this slope, which changes the way to the solution but not the solution."""
PINNED = 1e15
"""A conductance to ground so large that the node's head cannot change."""


class Draw:
    """A flow out of a junction that only one scenario has, such as a hydrant's."""

    node: Index
    flow_lps: float
    floor_m: float
    """It draws only so far as the node holds this head; minus infinity if it draws whatever the head."""
    start_s: int
    end_s: int
    taken_lps: float
    """A result: what it takes at the end."""
    pressure_m: float
    """A result: the pressure at its node at the end, or NaN if that is dry."""
    # The solver keeps its state in the rest.
    share: float
    predicted: float
    slope: float


class Piece:
    """A piece of a damaged pipe, with the point at its end. The pieces of a pipe follow one another from its start."""

    pipe: Index
    is_first: bool
    is_last: bool
    """The last piece ends at the pipe's end node, and has no point of its own."""
    length_share: float
    fed_from: int
    """The end node of the pipe that its water comes from; NONE for a gap, and for a piece between two gaps."""
    is_gap: bool
    elevation_m: float
    orifice_lps: float
    """What leaks from the point at 1 m of pressure."""
    # The solver keeps its state in the rest.
    carries: bool
    flow_lps: float
    step_lps: float
    conductance: float
    head_m: float
    share: float
    predicted: float
    slope: float
    own_change_m: float
    from_start: float
    from_next: float
    """The point's head changes by own_change_m, plus these shares of the changes at the pipe's start and next point."""


@by_reference
class Batch(NamedTuple):
    """Some scenarios. Those things of scenario s run from first_...[s] up to first_...[s + 1]."""

    duration_s: int
    first_closed: IntArray
    closed_links: IntArray
    first_drained: IntArray
    drained_nodes: IntArray
    first_draw: IntArray
    draws: Rows[Draw]
    first_piece: IntArray
    pieces: Rows[Piece]


class Outcome:
    is_solved: bool
    has_suction: bool
    may_siphon: bool
    imbalance: float
    iterations: int
    moments: int
    shortfall_lps: float
    """A mean over the period, as is the next."""
    cut_off_lps: float
    least_margin: float
    limiting_node: int


class Hour:
    shortfall_lps: float
    customers_served: float


@by_reference
class Results(NamedTuple):
    """A row for each scenario. An array that has no columns is not wanted, and is not filled."""

    outcomes: Rows[Outcome]
    pressure_m: NDArray[np.float32]
    """A column for each node: its pressure at the end."""
    hours: NDArray[np.void]
    """A column for each whole hour from 1. With any, the scenario is surveyed, which fills the rest too."""
    draw_lps: FloatArray
    """A row for each draw, and a column for each hour."""
    summed_pressure_m: NDArray[np.float32]
    hours_served: NDArray[np.float32]


class DeviceState:
    command: int
    setting: float
    status: int
    flow_lps: float
    step_lps: float
    conductance: float
    carries: bool
    may_go_forward: bool
    may_go_back: bool
    awaits_inflow: bool
    """Whether it leads into an empty tank, which would take what the customers leave of an inflow."""


class SourceState:
    head_m: float
    volume_l: float
    inflow_lps: float


class LaneState:
    scenario: int
    time_s: int
    iterations: int
    """Those of the present moment."""
    imbalance: float


@by_reference
class Start(NamedTuple):
    """The values that the iterations of every scenario start from."""

    head_m: NDArray[np.float32]
    flow_lps: NDArray[np.float32]
    share: NDArray[np.float32]
    devices: Rows[DeviceState]


@by_reference
class Equations(NamedTuple):
    """The linear equations of one iteration, whose unknowns are the changes of head."""

    ground: LaneArray
    """For each node, how much more flows out of the network there for each metre that its head rises."""
    surplus: LaneArray
    """For each node, inflow minus outflow if no head changed. Solving leaves the change of head here."""
    coupling: LaneArray
    """For each slot, the conductance between its two nodes."""


@by_reference
class Wetness(NamedTuple):
    """Sets of lanes."""

    passes: NDArray[np.uint16]
    """For each arc, where it lets water through."""
    closed: NDArray[np.uint16]
    """For each link, where the scenario closes it."""
    set_aside: NDArray[np.uint16]
    """For each link, where it is closed, always or by the scenario, or is a pipe that is solved in pieces."""
    drained: NDArray[np.uint16]
    injects: NDArray[np.uint16]
    """For each of the graph's inflows, where it is running."""
    reachable: NDArray[np.uint16]
    """For each node, where water could reach it if every device opened that can."""
    wet: NDArray[np.uint16]
    """For each node, where water reaches it with the devices as they stand."""
    # The rest is the memory of a search.
    found: NDArray[np.uint16]
    anchored: NDArray[np.uint16]
    queue: NDArray[np.uint32]
    is_queued: NDArray[np.bool_]


@by_reference
class Work(NamedTuple):
    """The working memory of one thread."""

    lanes: Rows[LaneState]
    devices: NDArray[np.void]
    """A row for each lane, and a column for each device."""
    sources: NDArray[np.void]
    wetness: Wetness
    equations: Equations
    factor: LaneArray
    """For each pattern."""
    head_m: LaneArray
    flow_lps: LaneArray
    step_lps: LaneArray
    """For each pipe, how its flow would change if no head did."""
    conductance: LaneArray
    share: LaneArray
    """For each outlet, its flow over its size."""
    predicted: LaneArray
    slope: LaneArray
    ceiling_m: LaneArray
    """For each node, a head that it would have at least if no water flowed."""
    summed_pressure_m: LaneArray
    hours_served: LaneArray
    totals: LaneArray


SHORTFALL, CUT_OFF, OUTFLOW, CUSTOMERS_SERVED, LEAST_MARGIN, LIMITING_NODE = range(6)
"""The rows of `Work.totals`."""


def working_memory(tables: Tables) -> Work:
    """Return the memory in which one thread solves scenarios of this network."""
    nodes = len(tables.nodes)
    pipes = len(tables.pipes)
    links = pipes + len(tables.devices)
    outlets = len(tables.outlets)
    return Work(
        lanes=rows(LaneState, WIDTH),
        devices=np.asarray(rows(DeviceState, (WIDTH, len(tables.devices)))),
        sources=np.asarray(rows(SourceState, (WIDTH, len(tables.sources)))),
        wetness=Wetness(
            passes=np.zeros(2 * links, BITS),
            closed=np.zeros(links, BITS),
            set_aside=np.zeros(links, BITS),
            drained=np.zeros(nodes, BITS),
            injects=np.zeros(len(tables.graph.inflows), BITS),
            reachable=np.zeros(nodes, BITS),
            wet=np.zeros(nodes, BITS),
            found=np.zeros(nodes, BITS),
            anchored=np.zeros(nodes, BITS),
            queue=np.zeros(nodes, np.uint32),
            is_queued=np.zeros(nodes, np.bool_),
        ),
        equations=Equations(LaneArray(nodes), LaneArray(nodes), LaneArray(len(tables.sparsity.later_node))),
        factor=LaneArray(len(tables.patterns)),
        head_m=LaneArray(nodes),
        flow_lps=LaneArray(pipes),
        step_lps=LaneArray(pipes),
        conductance=LaneArray(pipes),
        share=LaneArray(outlets),
        predicted=LaneArray(outlets),
        slope=LaneArray(outlets),
        ceiling_m=LaneArray(nodes),
        summed_pressure_m=LaneArray(nodes),
        hours_served=LaneArray(nodes),
        totals=LaneArray(LIMITING_NODE + 1),
    )
