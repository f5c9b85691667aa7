"""Maps: the links as a picture, and the marks, legend and scale that a template lays over it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cutset.arrays import BoolArray, FloatArray
from cutset.report import pictures
from cutset.report.frame import Frame, ScaleBar
from cutset.report.sketch import Sketch

_POINTS_PER_MM = 72 / pictures.MM_PER_INCH
_MOST_VECTOR_POINTS = 6000
"""A map with more points than this is a PNG picture."""
_FINEST_MM = 0.15
_MOST_SOURCES = 60
_MARK = 0.42
_SMALL_MARK = 0.27
_ROOM_FOR_A_MARK_MM2 = 250
_ROOMY_INK = 0.25
"""Up to this many millimetres of line on each square millimetre that they cover, lines keep their full width."""
_PATCH_MM = 5
_THINNEST = 0.3
_FEWEST_THINNED_POINTS = 500


@dataclass(frozen=True)
class Stroke:
    """A class of links. Classes differ in width as well as in colour."""

    label: str
    colour: str
    width_mm: float
    links: BoolArray
    is_of_scale: bool = False
    """Whether it is a step of a scale, which the legend shows whole even if no link is on this step."""


@dataclass(frozen=True)
class Symbol:
    """A class of points. Classes differ in shape as well as in colour."""

    label: str
    shape: str
    """The id of one of the shapes that the template defines."""
    colour: str


@dataclass(frozen=True)
class Spot:
    """Something to mark, at a point of the sketch."""

    symbol: Symbol
    point: FloatArray
    number: int | None = None


@dataclass(frozen=True)
class Mark:
    """A spot on paper. A numbered one has a leader from the spot to its label."""

    symbol: Symbol
    at: tuple[float, float]
    scale: float
    """Its size, as a share of a label's."""
    number: int | None = None
    label_at: tuple[float, float] | None = None


@dataclass(frozen=True)
class Map:
    """All that the template needs to draw one map."""

    frame: Frame
    picture: str
    strokes: list[Stroke]
    marks: list[Mark]
    knows_north: bool
    bars: dict[str, ScaleBar] = field(default_factory=dict)
    """By the name of the system of units; empty where the scale is not known."""

    @property
    def symbols(self) -> list[Symbol]:
        """Return the symbols that are on the map, for its legend."""
        return list(dict.fromkeys(mark.symbol for mark in self.marks))


_SOURCES = {
    "reservoir": Symbol("Source", "source", pictures.INK),
    "tank": Symbol("Tank", "tank", pictures.INK),
}


def draw_map(sketch: Sketch, frame: Frame, strokes: Sequence[Stroke], spots: Sequence[Spot] = ()) -> Map:
    """Return a map of these classes of links, each drawn over those before it, with the sources and these spots."""
    sources = [Spot(_SOURCES[kind], point) for kind, points in sketch.sources().items() for point in points]
    if len(sources) > _MOST_SOURCES:
        sources = []
    return Map(
        frame=frame,
        picture=_picture(sketch, frame, strokes),
        strokes=[stroke for stroke in strokes if stroke.is_of_scale or stroke.links.any()],
        marks=_marks(frame, [*sources, *spots]),
        knows_north=sketch.knows_north,
        bars={"metric": frame.metric_bar(), "us": frame.us_bar()} if sketch.plane else {},
    )


def _marks(frame: Frame, spots: Sequence[Spot]) -> list[Mark]:
    """Return the spots that lie in the frame, with the numbered ones last."""
    points = frame.on_paper(np.reshape([spot.point for spot in spots], (-1, 2)))
    is_shown = frame.holds(points)
    is_numbered = np.array([spot.number is not None for spot in spots], dtype=bool)
    is_crowded = is_shown.sum() > frame.width_mm * frame.height_mm / _ROOM_FOR_A_MARK_MM2
    marks = []
    for row in np.flatnonzero(is_shown & ~is_numbered).tolist():
        is_small = is_crowded and spots[row].symbol not in _SOURCES.values()
        marks.append(Mark(spots[row].symbol, _pair(points[row]), _SMALL_MARK if is_small else _MARK))
    numbered = np.flatnonzero(is_shown & is_numbered)
    for row, place in zip(numbered.tolist(), frame.label_places(points[numbered], points[is_shown]), strict=True):
        marks.append(Mark(spots[row].symbol, _pair(points[row]), _SMALL_MARK, spots[row].number, _pair(place)))
    return marks


def _pair(point: FloatArray) -> tuple[float, float]:
    return round(float(point[0]), 2), round(float(point[1]), 2)


def _picture(sketch: Sketch, frame: Frame, strokes: Sequence[Stroke]) -> str:
    points = frame.on_paper(sketch.vertices)
    is_kept = _worth_drawing(sketch, frame, points)
    lines = [_broken_line(sketch, points, is_kept & stroke.links[sketch.vertex_link]) for stroke in strokes]
    thinning = _thinning(frame, lines)
    with pictures.figure(frame.width_mm, frame.height_mm) as figure:
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, frame.width_mm), ylim=(frame.height_mm, 0))
        axes.set_axis_off()
        for order, (stroke, line) in enumerate(zip(strokes, lines, strict=True)):
            # The classes on top are few and matter most, so they lose less of their width.
            width_mm = stroke.width_mm * thinning ** (1 - 0.5 * order / max(len(strokes) - 1, 1))
            axes.plot(
                *line.T, color=stroke.colour, linewidth=width_mm * _POINTS_PER_MM, solid_capstyle="round", snap=False
            )
        if is_kept.sum() <= _MOST_VECTOR_POINTS:
            return pictures.as_svg(figure)
        return pictures.as_png(figure, [stroke.colour for stroke in strokes])


def _worth_drawing(sketch: Sketch, frame: Frame, points: FloatArray) -> BoolArray:
    """Return which vertices belong to a link that may cross the frame, and are its ends or bends that can be seen."""
    is_first = np.diff(sketch.vertex_link, prepend=-1) > 0
    is_last = np.roll(is_first, -1)
    starts = np.flatnonzero(is_first)
    may_cross = np.asarray((np.maximum.reduceat(points, starts) >= 0).all(axis=1))
    may_cross &= (np.minimum.reduceat(points, starts) <= (frame.width_mm, frame.height_mm)).all(axis=1)
    has_moved = np.diff(np.round(points / _FINEST_MM), axis=0, prepend=np.inf).any(axis=1)
    return np.asarray(may_cross[sketch.vertex_link] & (is_first | is_last | has_moved))


def _broken_line(sketch: Sketch, points: FloatArray, is_chosen: BoolArray) -> FloatArray:
    """Return the chosen vertices as one line with a gap after each link, which draws far faster than many lines."""
    gaps = np.flatnonzero(np.diff(sketch.vertex_link[is_chosen])) + 1
    return np.insert(points[is_chosen], gaps, np.nan, axis=0)


def _thinning(frame: Frame, lines: Sequence[FloatArray]) -> float:
    """Return the share of their width that lines keep, so that a dense network does not print as a blot."""
    inside = [np.clip(line, 0, (frame.width_mm, frame.height_mm)) for line in lines]
    length_mm = sum(np.nansum(np.linalg.norm(np.diff(line, axis=0), axis=1)) for line in inside)
    points = np.vstack(inside)
    points = points[np.isfinite(points[:, 0])]
    if len(points) < _FEWEST_THINNED_POINTS:
        return 1.0
    patches = len(np.unique((points // _PATCH_MM) @ (1, 1j)))
    ink = length_mm / (patches * _PATCH_MM**2)
    return float(np.clip(np.sqrt(_ROOMY_INK / max(ink, _ROOMY_INK)), _THINNEST, 1))
