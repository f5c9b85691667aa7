"""Slope and aspect from elevation, and the cells that a line passes."""

import numpy as np

from cutset.arrays import FloatArray, IntArray
from cutset.graphs.compiled import kernel

ASPECTS = ("flat", "N", "NE", "E", "SE", "S", "SW", "W", "NW")


def _rise_along_rows(padded: FloatArray) -> FloatArray:
    """Return each inner cell's rise from one column to the next, as a weighted mean over three rows."""
    before = padded[:, :-2]
    here = padded[:, 1:-1]
    after = padded[:, 2:]
    step = (after - before) / 2
    step = np.where(np.isnan(after), here - before, step)
    step = np.where(np.isnan(before), after - here, step)
    rows = [(step[:-2], 1), (step[1:-1], 2), (step[2:], 1)]
    known_weight = sum(weight * ~np.isnan(row) for row, weight in rows)
    total = sum(weight * np.nan_to_num(row) for row, weight in rows)
    return np.asarray(total / np.maximum(known_weight, 1), dtype=np.float32)


def slope_and_aspect(elevation_m: FloatArray, cell_m: tuple[float, float]) -> tuple[FloatArray, FloatArray]:
    """Return the slope in degrees and the compass bearing downhill, which is -1 where flat, by Horn's method.

    Rows run from north to south. At an edge or a gap, the cell's other side stands in.
    """
    padded = np.pad(elevation_m, 1, constant_values=np.nan)

    east = _rise_along_rows(padded) / cell_m[0]
    south = _rise_along_rows(padded.T).T / cell_m[1]
    slope = np.degrees(np.arctan(np.hypot(east, south)))
    aspect = np.where(slope > 0, np.degrees(np.arctan2(-east, south)) % 360, -1)
    known = ~np.isnan(elevation_m)
    return np.where(known, slope, np.nan), np.where(known, aspect, np.nan)


def aspect_sectors(aspect: FloatArray) -> FloatArray:
    """Return each bearing's position in ASPECTS. Breaks along a scale would part north from itself."""
    return np.where(aspect < 0, 0, (aspect + 22.5) % 360 // 45 + 1)


@kernel
def _walk_cells(
    cells: FloatArray, points: FloatArray, line: IntArray, highest: FloatArray, whole: FloatArray, covered: FloatArray
) -> None:
    """Follow each straight piece from cell to cell, noting its line's highest cell, length and covered length."""
    rows, columns = cells.shape
    for at in range(len(points) - 1):
        if line[at] != line[at + 1]:
            continue
        x = points[at, 0]
        y = points[at, 1]
        dx = points[at + 1, 0] - x
        dy = points[at + 1, 1] - y
        length = max(np.hypot(dx, dy), 1e-12)
        whole[line[at]] += length
        # `done` and `stop` are shares of the piece. First clip them to the raster.
        done = 0.0
        stop = 1.0
        for start, step, size in ((x, dx, columns), (y, dy, rows)):
            if step != 0:
                done = max(done, min(-start / step, (size - start) / step))
                stop = min(stop, max(-start / step, (size - start) / step))
        while done < stop:
            # Go on to the next cell border. The margins keep a point on a border from standing still.
            upto = stop
            for start, step in ((x, dx), (y, dy)):
                if step != 0:
                    here = start + done * step
                    edge = np.floor(here + 1e-7) + 1 if step > 0 else np.ceil(here - 1e-7) - 1
                    upto = min(upto, max((edge - start) / step, done + 1e-12))
            column = int(np.floor(x + dx * (done + upto) / 2))
            row = int(np.floor(y + dy * (done + upto) / 2))
            if 0 <= row < rows and 0 <= column < columns and not np.isnan(cells[row, column]):
                highest[line[at]] = max(highest[line[at]], cells[row, column])
                covered[line[at]] += length * (upto - done)
            done = upto


def highest_along(cells: FloatArray, points: FloatArray, line: IntArray, lines: int) -> tuple[FloatArray, FloatArray]:
    """Return the highest cell that each line passes, and the share of the line that has cells.

    Points are columns and rows, each with the number of its line.
    """
    highest = np.full(lines, -np.inf)
    whole = np.zeros(lines)
    covered = np.zeros(lines)
    _walk_cells(np.ascontiguousarray(cells, np.float32), np.ascontiguousarray(points), line, highest, whole, covered)
    return np.where(np.isinf(highest), np.nan, highest), covered / np.maximum(whole, 1e-300)
