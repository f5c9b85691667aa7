"""The part of a sketch that a map shows, in millimetres of paper, with its scale bar and the places of its labels."""

import math
from dataclasses import dataclass

import numpy as np

from cutset.arrays import BoolArray, FloatArray

LABEL_RADIUS_MM = 2.5
_MARGIN_MM = 6
_MOST_MARGIN_SHARE = 0.04
_FOOT_MM = 7
"""The strip along the bottom that is kept for the scale bar."""
_FLATTEST = 0.42
_METRES_PER_FOOT = 0.3048
_FEET_PER_MILE = 5280
_LEADERS_MM = (5, 8, 11.5, 15, 19, 23, 27)
_DIRECTIONS = 16


@dataclass(frozen=True)
class ScaleBar:
    """A round distance, and how long it is on paper."""

    label: str
    length_mm: float


@dataclass(frozen=True)
class Frame:
    """A rectangle of paper, whose origin is its upper left corner."""

    width_mm: float
    height_mm: float
    centre: FloatArray
    units_per_mm: float

    @classmethod
    def around(cls, bounds: FloatArray, width_mm: float, height_mm: float, *, may_shrink: bool = True) -> "Frame":
        """Return a frame that holds these two corners. One that `may_shrink` is no taller than they need."""
        margin_mm = min(_MARGIN_MM, _MOST_MARGIN_SHARE * width_mm)
        room_mm = np.array([width_mm, height_mm - _FOOT_MM]) - 2 * margin_mm
        size = bounds[1] - bounds[0]
        units_per_mm = float((size / room_mm).max()) or 1.0
        if may_shrink:
            needed_mm = size[1] / units_per_mm + 2 * margin_mm + _FOOT_MM
            height_mm = min(height_mm, max(needed_mm, _FLATTEST * width_mm))
        centre = bounds.mean(axis=0) - (0, units_per_mm * _FOOT_MM / 2)
        return cls(width_mm, round(float(height_mm), 1), centre, units_per_mm)

    def on_paper(self, points: FloatArray) -> FloatArray:
        """Return the points in millimetres from the left and from the top."""
        from_centre_mm = (points - self.centre) / self.units_per_mm * (1, -1)
        return np.asarray(from_centre_mm + np.array([self.width_mm, self.height_mm]) / 2)

    def holds(self, points_mm: FloatArray, margin_mm: float = 0) -> BoolArray:
        """Return whether each point of the paper is at least this far inside."""
        far_corner = np.array([self.width_mm, self.height_mm]) - margin_mm
        return np.asarray(((points_mm >= margin_mm) & (points_mm <= far_corner)).all(axis=1))

    def metric_bar(self) -> ScaleBar:
        """Return a scale bar in metres or kilometres, for a sketch in metres."""
        longest_m = self.units_per_mm * self.width_mm / 4
        return self._bar("km", 1000) if longest_m >= 1000 else self._bar("m", 1)

    def us_bar(self) -> ScaleBar:
        """Return a scale bar in feet or miles, for a sketch in metres."""
        longest_m = self.units_per_mm * self.width_mm / 4
        mile_m = _FEET_PER_MILE * _METRES_PER_FOOT
        return self._bar("mi", mile_m) if longest_m >= mile_m else self._bar("ft", _METRES_PER_FOOT)

    def _bar(self, unit: str, unit_m: float) -> ScaleBar:
        count = round_down(self.units_per_mm * self.width_mm / 4 / unit_m)
        return ScaleBar(f"{count:,g} {unit}", round(count * unit_m / self.units_per_mm, 2))

    def label_places(self, points_mm: FloatArray, marks_mm: FloatArray | None = None) -> FloatArray:
        """Return a place near each point for its label, clear of the points and of the labels before it.

        Where there is room, it is clear of the other marks too.
        """
        angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False) - np.pi / 4
        ring = np.column_stack([np.cos(angles), np.sin(angles)])
        offsets = np.vstack([ring * leader_mm for leader_mm in _LEADERS_MM])
        places = np.empty((0, 2))
        for point in points_mm:
            tried = point + offsets
            tried = tried[self.holds(tried, LABEL_RADIUS_MM + 1) & (tried[:, 1] < self.height_mm - _FOOT_MM - 3)]
            clearance_mm = np.minimum(
                _nearest(tried, places) - 2.4 * LABEL_RADIUS_MM, _nearest(tried, points_mm) - 1.5 * LABEL_RADIUS_MM
            )
            hides_a_mark = _nearest(tried, points_mm if marks_mm is None else marks_mm) < 1.3 * LABEL_RADIUS_MM
            # The first that is clear, or else the least crowded.
            best = np.lexsort((hides_a_mark, -np.minimum(clearance_mm, 0)))[0]
            places = np.vstack([places, tried[best]])
        return places


def round_down(value: float) -> float:
    """Return the largest of 1, 2 and 5 times a power of ten that is no more than a positive value."""
    power = 10.0 ** math.floor(math.log10(value))
    return max(step * power for step in (0.5, 1, 2, 5) if step * power <= value)


def _nearest(points: FloatArray, others: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.norm(points[:, None] - others, axis=2).min(axis=1, initial=np.inf))
