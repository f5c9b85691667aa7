"""Pipes with leaks and breaks.

A damaged pipe is a chain of pieces, with an orifice at each point between two. A break is two such points with a gap
between them. The points are eliminated along the chain before the network is solved, which leaves a coupling between
the pipe's own two nodes. So every scenario has the same pattern of equations, whatever its damage.
"""

import math

from cutset.hydraulics.batch.compiling import compiled
from cutset.hydraulics.batch.outlets import ORIFICE_EXPONENT, is_settled_outlet, linearised_outlet
from cutset.hydraulics.batch.pipes import is_small_step, linearised
from cutset.hydraulics.batch.rows import Rows
from cutset.hydraulics.batch.state import Piece, Start, Work
from cutset.hydraulics.batch.tables import NONE, Tables

_LEAST_GROUND = 1e-12


@compiled
def start_pieces(tables: Tables, start: Start, pieces: Rows[Piece]) -> None:
    """Guess that each orifice gets half of what the intact head would push through it."""
    leak_behind_lps = 0.0
    for piece in pieces:
        pipe = tables.pipes[piece.pipe]
        piece.head_m = start.head_m[pipe.start]
        piece.share = 0.5 * math.sqrt(max(piece.head_m - piece.elevation_m, 0.0))
        leak_lps = piece.share * piece.orifice_lps
        piece.flow_lps = max(abs(start.flow_lps[piece.pipe]), leak_lps, leak_behind_lps)
        if piece.is_last:
            piece.flow_lps = -piece.flow_lps
        leak_behind_lps = leak_lps


@compiled
def add_pieces(tables: Tables, pieces: Rows[Piece], work: Work, lane: int) -> None:
    """Add one scenario's damaged pipes to the equations."""
    ground = work.equations.ground
    surplus = work.equations.surplus
    coupling = work.equations.coupling
    behind_m = 0.0
    # The point that is eliminated next has this coupling to the pipe's start, this ground and this surplus.
    to_start = 0.0
    point_ground = 0.0
    point_surplus = 0.0
    for row, piece in enumerate(pieces):
        pipe = tables.pipes[piece.pipe]
        if piece.is_first:
            behind_m = work.head_m[pipe.start, lane]
        if piece.is_last:
            piece.head_m = work.head_m[pipe.end, lane]
        piece.carries = piece.fed_from != NONE and work.wetness.wet[piece.fed_from] >> lane & 1 == 1
        piece.conductance = 0.0
        piece.step_lps = 0.0
        carried_lps = 0.0
        if piece.carries:
            minor_resistance = pipe.minor_resistance if piece.is_first else 0.0
            drop_m = behind_m - piece.head_m
            piece.conductance, piece.step_lps = linearised(
                pipe, tables.friction_exponent, piece.flow_lps, drop_m, piece.length_share, minor_resistance
            )
            carried_lps = piece.flow_lps + piece.step_lps
        behind_m = piece.head_m

        if piece.is_first:
            surplus[pipe.start, lane] -= carried_lps
            to_start = piece.conductance
            point_ground = 0.0
            point_surplus = carried_lps
        else:
            # The point at the end of the piece before is eliminated, now that both its pieces are known.
            point = pieces[row - 1]
            point_surplus -= carried_lps
            if point.carries or piece.carries:
                pressure_m = point.head_m - point.elevation_m
                point.predicted, point.slope = linearised_outlet(point.share, pressure_m, ORIFICE_EXPONENT, math.inf)
                point_ground += point.orifice_lps * point.slope
                point_surplus -= point.orifice_lps * point.predicted
            per_pivot = 1 / (point_ground + to_start + piece.conductance + _LEAST_GROUND)
            point.own_change_m = point_surplus * per_pivot
            point.from_start = to_start * per_pivot
            point.from_next = piece.conductance * per_pivot
            ground[pipe.start, lane] += point.from_start * point_ground
            surplus[pipe.start, lane] += point.from_start * point_surplus
            to_start *= point.from_next
            point_ground *= point.from_next
            point_surplus = point.from_next * point_surplus + carried_lps

        if piece.is_last:
            coupling[pipe.slot, lane] += to_start
            ground[pipe.end, lane] += point_ground
            surplus[pipe.end, lane] += point_surplus


@compiled
def update_pieces(tables: Tables, pieces: Rows[Piece], work: Work, lane: int) -> bool:
    """Move the heads and flows of the damaged pipes on, each from its end, and return whether all have converged."""
    change_m = work.equations.surplus
    is_settled = True
    ahead_m = 0.0
    for row in range(len(pieces) - 1, -1, -1):
        piece = pieces[row]
        pipe = tables.pipes[piece.pipe]
        if piece.is_last:
            ahead_m = change_m[pipe.end, lane]
        behind_m = change_m[pipe.start, lane]
        if not piece.is_first:
            point = pieces[row - 1]
            behind_m = point.own_change_m + point.from_start * behind_m + point.from_next * ahead_m
            point.head_m += behind_m
            if point.orifice_lps > 0 and (point.carries or piece.carries):
                wanted = point.predicted + point.slope * behind_m
                point.share = max(wanted, 0.0)
                pressure_m = point.head_m - point.elevation_m
                is_settled &= is_settled_outlet(wanted, point.share, pressure_m, ORIFICE_EXPONENT, math.inf, 1.0)
        change_lps = piece.step_lps + piece.conductance * (behind_m - ahead_m)
        is_settled &= is_small_step(pipe, piece.flow_lps, change_lps, piece.conductance)
        piece.flow_lps += change_lps
        ahead_m = behind_m
    return is_settled
