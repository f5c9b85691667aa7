"""Finds water that is drawn through a junction by more suction than a pipe can hold. `physics` has the limits."""

import math

from cutset.hydraulics.batch.compiling import compiled, inlined
from cutset.hydraulics.batch.lanes import WIDTH, lanes_where, mask_of, where
from cutset.hydraulics.batch.rows import Rows
from cutset.hydraulics.batch.state import Piece, Work
from cutset.hydraulics.batch.statuses import is_pump
from cutset.hydraulics.batch.tables import ACTIVE, CLOSED, PRV, Arc, Tables
from cutset.hydraulics.physics import LEAST_FLOW_LPS, SUCTION_LIMIT_M

_MOST_PASSES = 50


@inlined
def _sucking_lanes(tables: Tables, work: Work, row: int, lanes: int) -> int:
    """Return those of these lanes in which water flows on from a junction that is below the limit of suction."""
    graph = tables.graph
    wet = work.wetness.wet
    node = tables.nodes[row]
    low_lanes = lanes_where(work.head_m[row] < node.elevation_m + SUCTION_LIMIT_M) & lanes & wet[row]
    found_lanes = 0
    if not low_lanes or not node.is_junction:
        return found_lanes
    for number in range(graph.first_arc[row], graph.first_arc[row + 1]):
        arc = graph.arcs[number]
        link = arc.number >> 1
        outwards = -1.0 if arc.number & 1 else 1.0
        open_lanes = low_lanes & wet[arc.head] & ~work.wetness.set_aside[link]
        if link < len(tables.pipes):
            found_lanes |= open_lanes & lanes_where(outwards * work.flow_lps[link] > LEAST_FLOW_LPS)
            continue
        for lane in range(WIDTH):
            state = work.devices[lane, link - len(tables.pipes)]
            if state.carries and outwards * state.flow_lps > LEAST_FLOW_LPS:
                found_lanes |= open_lanes & 1 << lane
    return found_lanes


@compiled
def find_suction(tables: Tables, work: Work, lanes: int) -> int:
    """Return those of these lanes in which water is sucked through any junction."""
    found_lanes = 0
    for row in range(len(tables.nodes)):
        found_lanes |= _sucking_lanes(tables, work, row, lanes & ~found_lanes)
    return found_lanes


@compiled
def sucks_through_damage(tables: Tables, pieces: Rows[Piece], work: Work, lane: int) -> bool:
    """Return whether water enters a piece of a damaged pipe below the limit of suction."""
    for row, piece in enumerate(pieces):
        if not piece.carries or abs(piece.flow_lps) <= LEAST_FLOW_LPS:
            continue
        pipe = tables.pipes[piece.pipe]
        is_forward = piece.flow_lps > 0
        if piece.is_first if is_forward else piece.is_last:
            node = pipe.start if is_forward else pipe.end
            pressure_m = work.head_m[node, lane] - tables.nodes[node].elevation_m
        else:
            point = pieces[row - 1] if is_forward else piece
            pressure_m = point.head_m - point.elevation_m
        if pressure_m < SUCTION_LIMIT_M:
            return True
    return False


@inlined
def _raise_ceiling(tables: Tables, work: Work, arc: Arc) -> int:
    """Let an open pipe pass its tail's ceiling on to its head, and return the lanes in which that is higher."""
    if arc.number >> 1 >= len(tables.pipes):
        return 0
    passes = mask_of(work.wetness.passes[arc.number] & work.wetness.wet[arc.tail])
    rises = passes & (work.ceiling_m[arc.tail] > work.ceiling_m[arc.head])
    work.ceiling_m[arc.head] = where(rises, work.ceiling_m[arc.tail], work.ceiling_m[arc.head])
    risen_lanes: int = lanes_where(rises)
    return risen_lanes


@inlined
def _raise_in_lane(work: Work, node: int, lane: int, ceiling_m: float) -> int:
    before_m = work.ceiling_m[node, lane]
    work.ceiling_m[node, lane] = max(ceiling_m, before_m)
    return int(work.ceiling_m[node, lane] > before_m) << lane


@compiled
def _raise_beyond_devices(tables: Tables, work: Work, lanes: int) -> int:
    """Do the same for the devices that are switched on. A pump adds its head at no flow, and a PRV sets a cap."""
    risen_lanes = 0
    for row, device in enumerate(tables.devices):
        wet_lanes = work.wetness.wet[device.start] & work.wetness.wet[device.end]
        usable_lanes = lanes & wet_lanes & ~work.wetness.closed[len(tables.pipes) + row]
        for lane in range(WIDTH):
            state = work.devices[lane, row]
            if not usable_lanes >> lane & 1 or state.command == CLOSED:
                continue
            ceiling_m = work.ceiling_m[device.start, lane]
            if is_pump(device):
                ceiling_m += state.setting**2 * device.shutoff_head_m
            elif device.kind == PRV and state.command == ACTIVE:
                ceiling_m = min(ceiling_m, tables.nodes[device.end].elevation_m + state.setting)
            if state.may_go_forward:
                risen_lanes |= _raise_in_lane(work, device.end, lane, ceiling_m)
            if state.may_go_back:
                risen_lanes |= _raise_in_lane(work, device.start, lane, work.ceiling_m[device.end, lane])
    return risen_lanes


@compiled
def find_possible_siphons(tables: Tables, work: Work, lanes: int) -> int:
    """Return those of these lanes in which a junction under suction may stand too high for any water to pass.

    The heads upstream are spread over the network until each such junction is seen to be within their reach.
    """
    for row in range(len(tables.nodes)):
        work.ceiling_m[row] = work.head_m[row]
    for row, outlet in enumerate(tables.graph.inflows):
        # An inflow enters at whatever head it needs.
        inlet = tables.outlets[outlet].node
        work.ceiling_m[inlet] = where(mask_of(work.wetness.injects[row]), math.inf, work.ceiling_m[inlet])
    for _ in range(_MOST_PASSES):
        risen_lanes = _raise_beyond_devices(tables, work, lanes)
        for arc in tables.graph.tree:
            risen_lanes |= _raise_ceiling(tables, work, arc)
        doubtful_lanes = 0
        for row, node in enumerate(tables.nodes):
            too_high = lanes_where(work.ceiling_m[row] < node.elevation_m + SUCTION_LIMIT_M)
            doubtful_lanes |= _sucking_lanes(tables, work, row, lanes & too_high & ~doubtful_lanes)
        lanes = doubtful_lanes
        if not lanes:
            break
        for arc in tables.graph.arcs:
            risen_lanes |= _raise_ceiling(tables, work, arc)
        if not risen_lanes & lanes:
            break
    return lanes
