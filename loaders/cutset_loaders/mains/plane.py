"""The plane in metres in which a network's features are snapped."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from cutset_loaders.arrays import FloatArray, IntArray
from cutset_loaders.gis.crs import metric_plane, reprojected, reprojected_shapes
from cutset_loaders.gis.topology import single_lines
from cutset_loaders.mains.features import Feature
from cutset_loaders.report import Report

ON_LINE_M = 0.05
"""A point this near to a line was drawn on it."""


class Plane:
    """Converts between a network's CRS and true metres."""

    def __init__(self, network_points: FloatArray, crs: str) -> None:
        self.crs = crs
        self._area = network_points
        self._plane = metric_plane(network_points, crs)
        self.report = Report()
        """Findings whose places are in the plane."""

    def shapes(self, shapes: Any) -> Any:
        """Return shapes of the network's CRS in the plane."""
        return reprojected_shapes(np.array(shapes, dtype=object), self.crs, self._plane)

    def points(self, features: Sequence[Feature]) -> FloatArray:
        """Return a point on each feature, in the plane; NaN for one without geometry."""
        shapes = shapely.point_on_surface(np.array([feature.shape for feature in features], dtype=object))
        points = np.column_stack([shapely.get_x(shapes), shapely.get_y(shapes)]).astype(float)
        return reprojected(points, self.crs, self._plane).reshape(-1, 2)

    def back(self, points: FloatArray) -> FloatArray:
        """To the network's CRS, rounded to well under a millimetre so that the way there and back leaves no trace."""
        found = reprojected(np.reshape(points, (-1, 2)), self._plane, self.crs).reshape(-1, 2)
        return found.round(10 if np.nanmax(np.abs(self._area)) <= 360 else 5)

    def report_to(self, report: Report) -> None:
        """Move the findings to the load's report, with their places in the network's CRS."""
        places = self.back(np.array([(f.x, f.y) for f in self.report.findings], dtype=float)).tolist()
        for finding, (x, y) in zip(self.report.findings, places, strict=True):
            report.findings.append(finding if finding.x is None else replace(finding, x=x, y=y))
        self.report.findings.clear()


@dataclass(frozen=True)
class Nearest:
    """For each of some points, the nearest line, the gap to it and the distance along it."""

    line: IntArray
    gap_m: FloatArray
    along_m: FloatArray

    @classmethod
    def among(cls, tree: Any, points: FloatArray) -> "Nearest":
        """A point that is NaN is infinitely far."""
        found = cls(np.zeros(len(points), np.int64), np.full(len(points), np.inf), np.zeros(len(points)))
        known = np.flatnonzero(np.isfinite(points).all(axis=1))
        if not len(known) or not len(tree):
            return found
        shapes = shapely.points(points[known])
        (rows, lines), gaps = tree.query_nearest(shapes, return_distance=True, all_matches=False)
        found.line[known[rows]] = lines
        found.gap_m[known[rows]] = gaps
        found.along_m[known[rows]] = shapely.line_locate_point(tree.geometries[lines], shapes[rows])
        return found

    def foot(self, at: int) -> "Foot":
        """Return the place that is nearest to one of the points."""
        return Foot(int(self.line[at]), float(self.gap_m[at]), float(self.along_m[at]))


class Foot(NamedTuple):
    """The place on a line that is nearest to a point."""

    line: int
    gap_m: float
    along_m: float


def foot_on(lines: Any, among: Sequence[int], point: FloatArray) -> Foot:
    """Return the nearest place on some of the lines."""
    shape = shapely.Point(point)
    gaps_m = shapely.distance(lines[list(among)], shape)
    line = among[int(gaps_m.argmin())]
    return Foot(line, float(gaps_m.min()), float(shapely.line_locate_point(lines[line], shape)))


def lines_of(features: Sequence[Feature], plane: Plane) -> tuple[Any, IntArray]:
    """Return the lines of some features in the plane, with the position of each one's feature."""
    return single_lines(plane.shapes([feature.shape for feature in features]))


def end_points(lines: Any) -> FloatArray:
    """Return the ends of lines. Line n starts at row 2n and ends at row 2n + 1."""
    ends = [shapely.get_coordinates(shapely.get_point(lines, at)) for at in (0, -1)]
    return np.stack(ends, axis=1).reshape(-1, 2)
