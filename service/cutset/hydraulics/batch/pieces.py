"""Cuts damaged pipes into the pieces that `damage` solves."""

import numpy as np

from cutset.arrays import IntArray
from cutset.hydraulics.batch.layout import Layout
from cutset.hydraulics.batch.rows import Rows, rows
from cutset.hydraulics.batch.scenarios import Openings
from cutset.hydraulics.batch.state import Piece
from cutset.hydraulics.batch.tables import NONE
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import RESERVOIR

_SHORTEST_PIECE_M = 0.1


class PipeCutter:
    """Knows the lengths of a network's pipes, and the ground at their ends."""

    def __init__(self, network: WaterNetwork, layout: Layout) -> None:
        self._layout = layout
        self._length_m = network.links["length_m"].to_numpy(float)
        ground_m = network.nodes["elevation_m"].to_numpy(float)[network.ends] - layout.tables.datum_m
        # A reservoir's elevation is its water level, not the ground.
        at_one_reservoir = network.nodes_of(RESERVOIR)[network.ends].sum(axis=1, keepdims=True) == 1
        self._ground_m = np.where(at_one_reservoir, ground_m.min(axis=1, keepdims=True), ground_m)

    def pieces(self, openings: Openings) -> tuple[Rows[Piece], IntArray]:
        """Return the pieces, and the scenario of each."""
        order = np.lexsort((openings.along, openings.link, openings.scenario))
        ends_pipe = np.ones(len(order), dtype=bool)
        ends_pipe[:-1] = (np.diff(openings.scenario[order]) != 0) | (np.diff(openings.link[order]) != 0)

        # An opening ends one piece. A gap follows if it parts the pipe, and the pipe's last piece if it is the last.
        counts = 1 + openings.parts_pipe[order] + ends_pipe
        opening = np.repeat(order, counts)
        is_gap = np.zeros(len(opening), dtype=bool)
        is_gap[(np.cumsum(counts) - counts + 1)[openings.parts_pipe[order]]] = True
        is_last = np.zeros(len(opening), dtype=bool)
        is_last[(np.cumsum(counts) - 1)[ends_pipe]] = True
        is_first = np.roll(is_last, 1)

        link = openings.link[opening]
        along = np.where(is_last, 1.0, openings.along[opening])
        length_share = along - np.where(is_first, 0.0, np.roll(along, 1))
        start_m, end_m = self._ground_m[link].T
        pipe = self._layout.link_position[link]
        pieces = rows(
            Piece,
            len(opening),
            pipe=pipe,
            is_first=is_first,
            is_last=is_last,
            is_gap=is_gap,
            length_share=np.maximum(length_share, _SHORTEST_PIECE_M / self._length_m[link]),
            elevation_m=start_m + along * (end_m - start_m),
            orifice_lps=np.where(is_last, 0.0, openings.orifice_lps[opening]),
        )

        # Water comes from the pipe's start up to its first gap, and from its end back to its last.
        damaged_pipe = np.cumsum(is_first) - 1
        gaps_so_far = np.cumsum(is_gap)
        is_before_gaps = gaps_so_far == gaps_so_far[is_first][damaged_pipe]
        is_after_gaps = (gaps_so_far == gaps_so_far[is_last][damaged_pipe]) & ~is_gap
        pipes = self._layout.tables.pipes
        ends = [pipes[end][pipe].astype(np.int64) for end in ("start", "end")]
        pieces["fed_from"] = np.select([is_before_gaps, is_after_gaps], ends, NONE)
        return pieces, openings.scenario[opening]
