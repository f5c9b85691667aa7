"""Finds the links that a piece of work is on, from the utility's own ids, positions and map points."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from cutset.errors import NotFoundError, UnsuitableNetworkError
from cutset_loaders.errors import InputError
from cutset_loaders.gis.crs import metric_plane, reprojected
from cutset_loaders.network import WaterNetwork

PROPERTIES_READ = ("parent_id", "parent_start_m", "external_id", "length_m", "along_m")
POINT_PROPERTIES = ("kind", "status", "length_m", "along_m", "x", "y", "vertices_x", "vertices_y")
_FARTHEST_M = 100
_BESIDE_VALVE_M = 0.05


@dataclass(frozen=True)
class Position:
    """A place on a pipe, by its distance from the pipe's start."""

    pipe: str
    along_m: float


def whole_or_along(pipes: Sequence[str], along_m: Sequence[float]) -> tuple[Sequence[str], list[Position]]:
    """Return the work as whole pipes or, if distances are given, as a position on each."""
    if not along_m:
        return pipes, []
    if len(along_m) != len(pipes):
        raise InputError("give --along-m once for each --pipe, or not at all")
    return [], [Position(*pair) for pair in zip(pipes, along_m, strict=True)]


@dataclass(frozen=True)
class MapPoint:
    """A point on the map, which stands for the nearest place on a pipe."""

    x: float
    y: float
    crs: str | None = None
    """Default: the network's."""

    @classmethod
    def parse(cls, text: str, crs: str | None = None) -> "MapPoint":
        """Return the point that a text such as `6.86,46.45` gives."""
        try:
            x, y = map(float, re.split(r"[,;\s]+", text.strip()))
        except ValueError:
            raise InputError(f"write a point as X,Y or LONGITUDE,LATITUDE, not {text!r}") from None
        return cls(x, y, crs)


class Names:
    """An id means a link, every piece of a GIS pipe, or whatever has it as its external id."""

    def __init__(self, network: WaterNetwork) -> None:
        links = network.links
        self._stretches = network.stretches
        self._ids = links["id"].to_numpy()
        self._starts_m = links["parent_start_m"].fillna(0).to_numpy()
        self._rows: dict[str, Sequence[int]] = {}
        for column in ("external_id", "parent_id"):
            self._rows |= {str(name): np.asarray(rows).tolist() for name, rows in links.groupby(column).indices.items()}
        self._rows |= {name: (row,) for row, name in enumerate(self._ids)}
        valves = network.valves.dropna(subset="external_id")
        known = set(network.valves["id"])
        self._valves: dict[str, str] = {
            name: own for name, own in zip(valves["external_id"], valves["id"], strict=True) if name not in known
        }

    def __contains__(self, name: str) -> bool:
        return name in self._rows

    def links(self, name: str) -> list[str]:
        """Return the links that a name means. An unknown name stays as it is."""
        return [self._ids[row] for row in self._rows.get(name, ())] or [name]

    def valve(self, name: str) -> str:
        """Return the id of the valve that a name means. An unknown name stays as it is."""
        return self._valves.get(name, name)

    def stretches(self, name: str) -> list[int]:
        """Return every stretch of the links that a known name means."""
        stretches = self._stretches
        return [row for link in self._rows[name] for row in range(stretches.first[link], stretches.last[link] + 1)]

    def stretches_at(self, position: Position) -> list[int]:
        """Return the stretch at a position; both, if that is where two meet."""
        if position.pipe not in self._rows:
            raise NotFoundError(f"the network has no pipe {position.pipe!r}")
        rows = np.array(self.stretches(position.pipe))
        link_starts_m = self._starts_m[self._stretches.link[rows]]
        link_starts_m = link_starts_m - link_starts_m.min()
        starts_m = link_starts_m + self._stretches.from_m[rows]
        ends_m = link_starts_m + self._stretches.to_m[rows]
        holds = (starts_m - _BESIDE_VALVE_M <= position.along_m) & (position.along_m <= ends_m + _BESIDE_VALVE_M)
        if not holds.any():
            raise InputError(
                f"pipe {position.pipe!r} is {ends_m.max():,.1f} m long, so nothing is {position.along_m:g} m along it"
            )
        return list(rows[holds].tolist())

    def at(self, position: Position) -> list[str]:
        """Return the link at a position; both, if that is where two meet."""
        return list(dict.fromkeys(self._ids[self._stretches.link[self.stretches_at(position)]]))


class PipeMap:
    """The nearest pipe to a point. Without a CRS, distances are in the network's own unit and have no bound."""

    def __init__(self, network: WaterNetwork) -> None:
        points, link = network.vertices()
        drawn = np.setdiff1d(np.flatnonzero(network.links_of("pipe")), link[np.isnan(points[:, 0])])
        if not len(drawn):
            raise UnsuitableNetworkError("the network has no coordinates, so name the pipe by its id")
        kept = np.isin(link, drawn)
        self._crs = network.crs
        self._plane = self._crs and metric_plane(points, self._crs)
        points = reprojected(points[kept], self._crs or "", self._plane or "")
        self._tree: Any = shapely.STRtree(shapely.linestrings(points, indices=np.searchsorted(drawn, link[kept])))
        self._ids = network.links["id"].to_numpy()[drawn]
        self._lengths_m = network.links["length_m"].fillna(0).to_numpy(float)[drawn]

    def _nearest(self, x: float, y: float, crs: str | None) -> tuple[list[Position], float]:
        """Return the nearest places on pipes, and how far away they are."""
        (point,) = reprojected(np.array([[x, y]]), crs or "", self._plane or "")
        if not np.isfinite(point).all():
            return [], np.inf
        rows, gaps = self._tree.query_nearest(shapely.Point(point), return_distance=True)
        # A model's pipe is seldom as long as it is drawn, so the position is a share of its length.
        shares = shapely.line_locate_point(self._tree.geometries[rows], shapely.Point(point), normalized=True)
        along_m = np.nan_to_num(shares) * self._lengths_m[rows]
        places = [Position(*place) for place in zip(self._ids[rows], along_m.tolist(), strict=True)]
        return places, float(gaps.min(initial=np.inf))

    def nearest(self, point: MapPoint) -> tuple[list[Position], str]:
        """Return the nearest place on a pipe, or several if they are equally near, and a note that says which."""
        if point.crs and not self._crs:
            raise UnsuitableNetworkError("the network has no CRS, so give the point in its own coordinates")
        crs = point.crs or self._crs
        where = f"({point.x:.10g}, {point.y:.10g})"
        pipes, gap = self._nearest(point.x, point.y, crs)
        if not pipes or (self._crs and gap > _FARTHEST_M):
            _, swapped_gap = self._nearest(point.y, point.x, crs)
            is_swapped = swapped_gap <= _FARTHEST_M
            hint = "x and y are swapped" if is_swapped else f"is it in {(crs or 'the network')[:40]}?"
            raise InputError(f"no pipe is within {_FARTHEST_M} m of {where}; {hint}")
        names = " and ".join(position.pipe for position in pipes)
        return pipes, f"The nearest pipe to {where} is {names}, {gap:,.1f}{' m' if self._crs else ''} away."
