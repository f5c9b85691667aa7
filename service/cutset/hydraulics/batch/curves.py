"""Patterns over time, and curves through points."""

from cutset.hydraulics.batch.compiling import compiled, inlined
from cutset.hydraulics.batch.rows import Rows
from cutset.hydraulics.batch.tables import Point, Source, Tables


@inlined
def pattern_factor(tables: Tables, row: int, time_s: int) -> float:
    """Return a pattern's factor at a time."""
    pattern = tables.patterns[row]
    step = (time_s + tables.clock.pattern_start_s) // tables.clock.pattern_step_s
    return float(tables.factors[pattern.first + step % pattern.length])


@compiled
def on_curve(points: Rows[Point], first: int, last: int, x: float) -> tuple[float, float]:
    """Return the height and the slope at x of the straight lines through some points, extended at both ends."""
    right = first + 1
    while right < last and points[right].x < x:
        right += 1
    left = right - 1
    slope = (points[right].y - points[left].y) / (points[right].x - points[left].x)
    return points[left].y + slope * (x - points[left].x), slope


@inlined
def tank_head_m(tables: Tables, tank: Source, volume_l: float) -> float:
    """Return the head in a tank that holds this volume."""
    head_m, _ = on_curve(tables.points, tank.first_point, tank.last_point, volume_l)
    return head_m
