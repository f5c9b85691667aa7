"""Slope and aspect from elevation, and the cells that a line passes."""

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.compiled import kernel

ASPECTS = ("flat", "N", "NE", "E", "SE", "S", "SW", "W", "NW")


def slope_and_aspect(elevation_m: FloatArray, cell_m: tuple[float, float]) -> tuple[FloatArray, FloatArray]:
    """Degrees from the level, and the compass bearing downhill (-1 where flat), by Horn's method.

    Rows run from north to south. At an edge or a gap, the cell's other side stands in.
    """
    padded = np.pad(elevation_m, 1, constant_values=np.nan)

    def rise(cells: FloatArray) -> FloatArray:
        before = cells[:, :-2]
        here = cells[:, 1:-1]
        after = cells[:, 2:]
        step = np.where(np.isnan(before), after - here, np.where(np.isnan(after), here - before, (after - before) / 2))
        rows = [(step[:-2], 1), (step[1:-1], 2), (step[2:], 1)]
        weight = sum(w * ~np.isnan(row) for row, w in rows)
        return np.asarray(sum(w * np.nan_to_num(row) for row, w in rows) / np.maximum(weight, 1), dtype=np.float32)

    east = rise(padded) / cell_m[0]
    south = rise(padded.T).T / cell_m[1]
    slope = np.degrees(np.arctan(np.hypot(east, south)))
    aspect = np.where(slope > 0, np.degrees(np.arctan2(-east, south)) % 360, -1)
    known = ~np.isnan(elevation_m)
    return np.where(known, slope, np.nan), np.where(known, aspect, np.nan)


def aspect_sectors(aspect: FloatArray) -> FloatArray:
    """Positions in ASPECTS. Breaks along a scale would part north from itself."""
    return np.where(aspect < 0, 0, (aspect + 22.5) % 360 // 45 + 1)


@kernel
def _highest(cells: FloatArray, points: FloatArray, line: IntArray, found: FloatArray, covered: FloatArray) -> None:
    rows, columns = cells.shape
    for at in range(len(points) - 1):
        if line[at] != line[at + 1]:
            continue
        x = points[at, 0]
        y = points[at, 1]
        dx = points[at + 1, 0] - x
        dy = points[at + 1, 1] - y
        length = max(np.hypot(dx, dy), 1e-12)
        covered[line[at], 1] += length
        done = 0.0
        stop = 1.0
        for start, step, size in ((x, dx, columns), (y, dy, rows)):
            if step != 0:
                done = max(done, min(-start / step, (size - start) / step))
                stop = min(stop, max(-start / step, (size - start) / step))
        while done < stop:
            upto = stop
            for start, step in ((x, dx), (y, dy)):
                if step != 0:
                    here = start + done * step
                    edge = np.floor(here + 1e-7) + 1 if step > 0 else np.ceil(here - 1e-7) - 1
                    upto = min(upto, max((edge - start) / step, done + 1e-12))
            column = int(np.floor(x + dx * (done + upto) / 2))
            row = int(np.floor(y + dy * (done + upto) / 2))
            if 0 <= row < rows and 0 <= column < columns and not np.isnan(cells[row, column]):
                found[line[at]] = max(found[line[at]], cells[row, column])
                covered[line[at], 0] += length * (upto - done)
            done = upto


def highest_along(cells: FloatArray, points: FloatArray, line: IntArray, lines: int) -> tuple[FloatArray, FloatArray]:
    """The highest cell that each line passes, and the share of the line that has cells.

    Points are columns and rows, each with the number of its line.
    """
    found = np.full(lines, -np.inf)
    covered = np.zeros((lines, 2))
    _highest(np.ascontiguousarray(cells, np.float32), np.ascontiguousarray(points), line, found, covered)
    return np.where(np.isinf(found), np.nan, found), covered[:, 0] / np.maximum(covered[:, 1], 1e-300)
