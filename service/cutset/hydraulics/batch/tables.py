"""A network as the compiled solver reads it. Flows are in L/s, volumes in litres, and heads in m above a datum.

Nodes are numbered in the order in which they are eliminated. Links are numbered pipes first, and devices after them.
Link k has two arcs: 2k from its start to its end, and 2k + 1 back.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cutset.arrays import FloatArray
from cutset.hydraulics.batch.references import by_reference
from cutset.hydraulics.batch.rows import Index, Rows, Single

NONE = -1

# The kinds of device. A gate is a link without loss. It holds the status of a pipe that has a check valve, is
# controlled, or ends at a tank, so that the pipe itself stays a plain one.
GATE, THROTTLE, PRV, PSV, FCV, CURVE_PUMP, TABLE_PUMP, POWER_PUMP = range(8)

# What the model or a control commands a device to be, and also the status that the hydraulics give it.
# An ACTIVE valve follows its setting.
CLOSED, OPEN, ACTIVE = range(3)

# What triggers a control.
AT_TIME, AT_CLOCK_TIME, TANK_BELOW, TANK_ABOVE, PRESSURE_BELOW, PRESSURE_ABOVE = range(6)


class Node:
    elevation_m: Single
    served_head_m: Single
    """From this head on, a survey counts it as served."""
    margin_per_m: Single
    """Its margin is its head above the served head, times this. With 0 its margin is not watched."""
    weight: Single
    """What each L/s that it lacks adds to the shortfall."""
    is_junction: bool
    is_customer: bool
    """Whether it counts towards the number of nodes served."""


class Pipe:
    """A link whose head loss depends on its flow alone: a pipe, or a valve whose opening never changes."""

    start: Index
    end: Index
    slot: Index
    """Where the matrix keeps the coupling of its two nodes."""
    resistance: Single
    minor_resistance: Single
    """The minor loss in m at 1 L/s."""
    small_flow_lps: Single
    """A flow whose head loss is negligible."""
    least_gradient: Single
    """The slope of the head loss at that flow, below which no slope is taken."""
    # The rest is for Darcy-Weisbach only.
    per_laminar_limit: Single
    """One over the flow at a Reynolds number of 2,000."""
    roughness_term: Single
    """Roughness / (3.7 × diameter)."""
    cubic_0: Single
    """With the next three, the coefficients of the friction factor between laminar and turbulent flow."""
    cubic_1: Single
    cubic_2: Single
    cubic_3: Single


class Device:
    """A link that has a status: a pump, a valve that regulates or is controlled, or a gate."""

    kind: int
    start: Index
    end: Index
    slot: Index
    link: Index
    """The link whose closure also takes this device out: itself, or the pipe of a gate."""
    is_one_way: bool
    """Whether it never lets water back, even when commanded open."""
    start_tank: int
    """The row among the sources of a tank at its start, or NONE."""
    end_tank: int
    command: int
    setting: float
    """A pump's speed, a pressure in m, a flow, or a throttle's loss coefficient."""
    speed_pattern: int
    minor_resistance: float
    per_loss_coefficient: float
    """The minor resistance of a loss coefficient of 1."""
    shutoff_head_m: float
    design_flow_lps: float
    curve_factor: float
    """A curve pump lifts shutoff_head_m − curve_factor × flow^curve_exponent. A power pump: curve_factor / flow."""
    curve_exponent: float
    first_point: Index
    last_point: Index
    """A table pump's curve, among the points."""


class Outlet:
    """A flow out of a junction that depends on its pressure: its demand, its emitter or its share of leakage.

    The flow is size × min(pressure_share^exponent, most), where pressure_share = (head − floor_m) × per_span.
    """

    node: Index
    size_lps: Single
    pattern: Index
    first_category: Index
    end_category: Index
    """The further categories of a demand."""
    floor_m: Single
    per_span: Single
    exponent: Single
    most: Single
    """1 for a demand, and infinite for the others."""


class Category:
    size_lps: Single
    pattern: Index


class Pattern:
    first: Index
    """Where its factors start. Pattern 0 is the constant 1."""
    length: Index


class Point:
    """A point of a pump's curve (flow and head) or of a tank's (volume and head)."""

    x: float
    y: float


class Source:
    """A reservoir or a tank."""

    node: Index
    is_tank: bool
    head_m: float
    """A reservoir's head above sea level, before its pattern."""
    pattern: Index
    volume_l: float
    least_volume_l: float
    most_volume_l: float
    can_overflow: bool
    first_point: Index
    last_point: Index


class Control:
    trigger: int
    place: Index
    """The row among the sources of its tank, or its junction."""
    threshold: float
    """A time in s, a tank's volume, or a junction's head."""
    device: Index
    command: int
    setting: float


class Arc:
    tail: Index
    head: Index
    number: Index
    """Twice its link, plus 1 if it runs backwards."""


@by_reference
class Sparsity(NamedTuple):
    """Where the couplings between nodes are kept, including those that elimination creates."""

    first_slot: NDArray[np.uint32]
    """Node j is coupled to later nodes in the slots from first_slot[j] up to first_slot[j + 1]."""
    later_node: NDArray[np.uint32]
    """The later of the two nodes of each slot."""
    fill_slot: NDArray[np.uint32]
    """For each pair of a node's slots in turn, the slot that couples their two later nodes."""


@by_reference
class Graph(NamedTuple):
    arcs: Rows[Arc]
    """Sorted by their tails."""
    first_arc: NDArray[np.uint32]
    tree: Rows[Arc]
    """Arcs that lead to every supplied node of the intact network, from the sources outward."""
    always_passes: NDArray[np.uint16]
    """For each arc, all lanes, or none if water can never go that way."""
    inflows: NDArray[np.uint32]
    """The outlets whose demand can be negative."""


class Clock(NamedTuple):
    step_s: int
    pattern_step_s: int
    pattern_start_s: int
    report_step_s: int
    clock_start_s: int


@by_reference
class Tables(NamedTuple):
    nodes: Rows[Node]
    pipes: Rows[Pipe]
    devices: Rows[Device]
    outlets: Rows[Outlet]
    categories: Rows[Category]
    sources: Rows[Source]
    controls: Rows[Control]
    patterns: Rows[Pattern]
    factors: FloatArray
    points: Rows[Point]
    sparsity: Sparsity
    graph: Graph
    clock: Clock
    friction_exponent: float
    """1.852 for Hazen-Williams, 2 for Chezy-Manning, or DARCY_WEISBACH."""
    datum_m: float


DARCY_WEISBACH = 0.0
