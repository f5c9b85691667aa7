"""Which maps a report has, and what each one shows."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from cutset.analyses.outcome import NEGLIGIBLE
from cutset.arrays import BoolArray, FloatArray
from cutset.report.assessed import ON_WHOLE_LINKS, Assessed
from cutset.report.frame import Frame, round_down
from cutset.report.maps import Map, Spot, Stroke, Symbol, draw_map
from cutset.report.pictures import BLUE, GREY, INK, ORANGE
from cutset.report.words import number

FULL_MM = 178
HALF_MM = 86
THIRD_MM = 56
MOST_NUMBERED = 20
MOST_MARKED = 500
_PALE_GREY = "#b9c1c9"
_RISK_COLOURS = ("#8fa3b5", "#eeb02f", "#dd6415", "#8c1216")
_GAIN_COLOURS = ("#b9c1c9", "#6fb7dd", "#1f7fb8", "#0d3554")
_WIDTHS_MM = (0.25, 0.45, 0.75, 1.15)
_LENGTH_QUANTILES = (0.6, 0.85, 0.96)
_ROUNDING_UP = 1.5
"""Rounding down from this multiple gives about the nearest round number."""
_CLOSE_UP_NODES = 20
_LEAST_ENLARGEMENT = 4
SYMBOLS = {
    "mend_valve": Symbol("Mend a valve", "cross", "#9b1c5c"),
    "service_valve": Symbol("Service a valve", "diamond", "#6142a0"),
    "add_valve": Symbol("Add a valve", "square", "#0b7260"),
    "renew_pipe": Symbol("Renew a pipe", "circle", BLUE),
    "reinforce_road": Symbol("Reinforce a road", "circle", BLUE),
}
"""By the kind of action."""


def loss_limits(losses: FloatArray, lengths_m: FloatArray) -> list[float]:
    """Return round limits between the classes of loss, so that the worst classes hold little of the length."""
    has_loss = losses > NEGLIGIBLE
    if not has_loss.any():
        return []
    weights = np.maximum(lengths_m[has_loss], NEGLIGIBLE)
    limits = np.quantile(losses[has_loss], _LENGTH_QUANTILES, weights=weights, method="inverted_cdf")
    # A limit above every loss would leave the worst links without the worst colour.
    return sorted({round_down(min(_ROUNDING_UP * value, losses.max())) for value in limits})


def main_size_mm(assessed: Assessed) -> tuple[float, float]:
    """Return the size of a map that leads a page: across its top, or down its left side for a tall network."""
    return (HALF_MM, 176) if assessed.sketch.is_tall else (FULL_MM, 124)


def loss_map(
    assessed: Assessed,
    loss: FloatArray,
    limits: Sequence[float],
    size_mm: tuple[float, float],
    *,
    numbered: int = 0,
    is_gain: bool = False,
) -> Map:
    """Return the links by a loss of each, or by a gain, with the actions of the first `numbered` ranks."""
    colours = _GAIN_COLOURS if is_gain else _RISK_COLOURS
    labels = ["None"]
    if limits:
        between = [f"{number(low)} to {number(high)}" for low, high in pairwise(limits)]
        labels = [f"Under {number(limits[0])}", *between, f"{number(limits[-1])} or more"]
    classes = np.digitize(loss, limits) if limits else np.zeros(len(loss))
    # With fewer classes than colours, the lowest and the highest keep theirs.
    styles = [0, *range(len(colours) - len(limits), len(colours))]
    strokes = [
        Stroke(label, colours[style], _WIDTHS_MM[style], classes == order, is_of_scale=True)
        for order, (label, style) in enumerate(zip(labels, styles, strict=True))
    ]
    spots = _spots(assessed, assessed.actions.query("rank <= @numbered"))
    return draw_map(assessed.sketch, _whole(assessed, size_mm), strokes, spots)


def weak_spot_map(assessed: Assessed, label: str, is_weak: BoolArray, size_mm: tuple[float, float]) -> Map:
    """Return the network with one kind of weak link picked out."""
    strokes = [Stroke("Others", _PALE_GREY, 0.22, ~is_weak), Stroke(label, ORANGE, 0.65, is_weak)]
    return draw_map(assessed.sketch, _whole(assessed, size_mm), strokes)


def plan_map(assessed: Assessed, size_mm: tuple[float, float], numbered: int = MOST_NUMBERED) -> Map:
    """Return the network with its actions, of which the first are numbered."""
    actions = assessed.actions
    spots = _spots(assessed, actions[:MOST_MARKED], numbered)
    return draw_map(assessed.sketch, _whole(assessed, size_mm), _work_strokes(assessed, actions), spots)


def close_up(assessed: Assessed, rank: int, size_mm: tuple[float, float]) -> Map | None:
    """Return the surroundings of the actions of one rank, or None if they have no place."""
    sketch = assessed.sketch
    actions = assessed.actions[assessed.actions["rank"] == rank]
    spots = _spots(assessed, actions)
    if not spots:
        return None
    renewed = sketch.link_rows(actions["link"][actions["kind"].isin(ON_WHOLE_LINKS)])
    work = np.vstack([*(spot.point for spot in spots), *(sketch.line(link) for link in renewed[renewed >= 0])])
    centre = (work.min(axis=0) + work.max(axis=0)) / 2
    neighbourhood = np.sort(np.abs(sketch.nodes - centre).max(axis=1))[:_CLOSE_UP_NODES][-1]
    neighbourhood = min(neighbourhood, np.ptp(sketch.bounds, axis=0).max() / _LEAST_ENLARGEMENT)
    reach = np.maximum(np.ptp(work, axis=0) / 2, neighbourhood / 2)
    frame = Frame.around(np.array([centre - reach, centre + reach]), *size_mm, may_shrink=False)
    others, worked_on = _work_strokes(assessed, actions)
    has_valve = assessed.network.links["id"].isin(actions["link"]).to_numpy() & others.links
    return draw_map(sketch, frame, [others, Stroke("The valve's pipe", INK, 0.55, has_valve), worked_on], spots)


def _whole(assessed: Assessed, size_mm: tuple[float, float]) -> Frame:
    return Frame.around(assessed.sketch.bounds, *size_mm)


def _work_strokes(assessed: Assessed, actions: pd.DataFrame) -> list[Stroke]:
    whole_links = actions["link"][actions["kind"].isin(ON_WHOLE_LINKS)]
    is_worked_on = assessed.network.links["id"].isin(whole_links).to_numpy()
    label = "Pipe to renew" if assessed.is_water else "Road to reinforce"
    return [
        Stroke(f"Other {assessed.link_word}s", GREY, 0.25, ~is_worked_on),
        Stroke(label, BLUE, 1.0, is_worked_on),
    ]


def _spots(assessed: Assessed, actions: pd.DataFrame, numbered: int = MOST_NUMBERED) -> list[Spot]:
    points = assessed.sketch.action_points(actions)
    # The pieces of one pipe share a rank, and one number will do for them.
    is_further_piece = actions["kind"].isin(ON_WHOLE_LINKS) & actions.duplicated("rank")
    has_number = (actions["rank"] <= numbered) & ~is_further_piece
    return [
        Spot(SYMBOLS[kind], point, int(rank) if is_numbered else None)
        for kind, rank, is_numbered, point in zip(actions["kind"], actions["rank"], has_number, points, strict=True)
        if np.isfinite(point).all()
    ]
