"""Head loss in pipes, and their part in an iteration of Newton's method."""

import math

from cutset.hydraulics.batch.compiling import compiled, inlined
from cutset.hydraulics.batch.lanes import ALL_LANES, Lanes, Mask, lanes_where, mask_of, spread, where
from cutset.hydraulics.batch.state import Start, Work
from cutset.hydraulics.batch.tables import DARCY_WEISBACH, Pipe, Tables

LOSS_TOLERANCE_M = 3e-4
"""A link has converged when its head loss is within about this of the difference between its heads."""
LAMINAR_REYNOLDS = 2000.0
_LAMINAR_FRICTION = 64 / LAMINAR_REYNOLDS
SWAMEE_JAIN_TERM = 5.74 / LAMINAR_REYNOLDS**0.9
_TWICE_LOG10_OF_2 = 2 * math.log10(2)
_TWICE_LOG10_OF_E = 2 * math.log10(math.e)
_TINY_LPS = 1e-9


@inlined
def head_loss(pipe: Pipe, friction_exponent: float, size_lps: Lanes) -> tuple[Lanes, Lanes]:
    """Return the friction loss per L/s at a flow of this positive size, and the slope of that loss."""
    if friction_exponent != DARCY_WEISBACH:
        loss_per_lps = pipe.resistance * size_lps ** (friction_exponent - 1)
        return loss_per_lps, friction_exponent * loss_per_lps

    # The Reynolds number is counted in units of 2,000. Up to 1 the flow is laminar, and from 2 on it is turbulent.
    reynolds = size_lps * pipe.per_laminar_limit
    is_laminar = reynolds <= 1
    laminar = where(is_laminar, pipe.resistance * _LAMINAR_FRICTION / pipe.per_laminar_limit, 0.0)
    if lanes_where(is_laminar) == ALL_LANES:
        return laminar, laminar

    # `growth` is the flow times the slope of the friction factor.
    friction = pipe.cubic_0 + reynolds * (pipe.cubic_1 + reynolds * (pipe.cubic_2 + reynolds * pipe.cubic_3))
    growth = reynolds * (pipe.cubic_1 + reynolds * (2 * pipe.cubic_2 + reynolds * (3 * pipe.cubic_3)))
    is_turbulent = reynolds >= 2
    if lanes_where(is_turbulent):
        viscous_term = SWAMEE_JAIN_TERM * reynolds**-0.9
        both_terms = viscous_term + pipe.roughness_term
        logarithm = _TWICE_LOG10_OF_2 * math.log2(both_terms)
        reciprocal = 1 / (both_terms * logarithm)
        turbulent = (reciprocal * both_terms) * (reciprocal * both_terms)
        friction = where(is_turbulent, turbulent, friction)
        growth = where(is_turbulent, 1.8 * _TWICE_LOG10_OF_E * turbulent * viscous_term * reciprocal, growth)
    scale = pipe.resistance * size_lps
    return where(is_laminar, laminar, friction * scale), where(is_laminar, laminar, (2 * friction + growth) * scale)


@inlined
def linearised(
    pipe: Pipe, friction_exponent: float, flow_lps: Lanes, drop_m: Lanes, length_share: float, minor_resistance: float
) -> tuple[Lanes, Lanes]:
    """Return a pipe's conductance, and the step of flow that would make its loss equal this drop of head."""
    size_lps = max(abs(flow_lps), _TINY_LPS)
    friction_per_lps, friction_slope = head_loss(pipe, friction_exponent, size_lps)
    minor_per_lps = minor_resistance * size_lps
    loss_m = (length_share * friction_per_lps + minor_per_lps) * flow_lps
    conductance = 1 / max(length_share * friction_slope + 2 * minor_per_lps, pipe.least_gradient)
    return conductance, conductance * (drop_m - loss_m)


@inlined
def is_small_step(pipe: Pipe, flow_lps: Lanes, change_lps: Lanes, conductance: Lanes) -> Mask:
    """Return whether the tangent was within the tolerance of the true loss at the end of this step.

    The tangent's error is about change² × slope / flow. Near no flow at all, a step of negligible loss is small.
    """
    allowed = LOSS_TOLERANCE_M * conductance * abs(flow_lps) + pipe.small_flow_lps * pipe.small_flow_lps
    return change_lps * change_lps <= allowed


@compiled
def add_pipes(tables: Tables, start: Start, work: Work, fresh_lanes: int) -> None:
    """Add every whole pipe to the equations. In the fresh lanes its flow is first set to that of the start."""
    wet = work.wetness.wet
    surplus = work.equations.surplus
    is_fresh = mask_of(fresh_lanes)
    for row, pipe in enumerate(tables.pipes):
        flow_lps = where(is_fresh, start.flow_lps[row], work.flow_lps[row])
        drop_m = work.head_m[pipe.start] - work.head_m[pipe.end]
        conductance, step_lps = linearised(pipe, tables.friction_exponent, flow_lps, drop_m, 1.0, pipe.minor_resistance)
        carried_lps = flow_lps + step_lps

        # A pipe that carries nothing keeps its last flow, as a guess for when it carries again.
        carrying_lanes = wet[pipe.start] & wet[pipe.end] & ~work.wetness.set_aside[row]
        if carrying_lanes != ALL_LANES:
            carries = mask_of(carrying_lanes)
            conductance = where(carries, conductance, 0.0)
            step_lps = where(carries, step_lps, 0.0)
            carried_lps = where(carries, carried_lps, 0.0)

        work.flow_lps[row] = flow_lps
        work.step_lps[row] = step_lps
        work.conductance[row] = conductance
        work.equations.coupling[pipe.slot] += conductance
        surplus[pipe.start] -= carried_lps
        surplus[pipe.end] += carried_lps


@compiled
def update_pipes(tables: Tables, work: Work) -> int:
    """Move the pipes' flows on by the changes of head, and return the lanes in which any has not converged."""
    change_m = work.equations.surplus
    has_failed = spread(0.0)
    for row, pipe in enumerate(tables.pipes):
        flow_lps = work.flow_lps[row]
        conductance = work.conductance[row]
        change_lps = work.step_lps[row] + conductance * (change_m[pipe.start] - change_m[pipe.end])
        work.flow_lps[row] = flow_lps + change_lps
        has_failed = where(is_small_step(pipe, flow_lps, change_lps, conductance), has_failed, 1.0)
    failed_lanes: int = lanes_where(has_failed > 0)
    return failed_lanes
