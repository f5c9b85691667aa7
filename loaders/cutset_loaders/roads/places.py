"""Places with their weights and routes, and the trips between them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from cutset_loaders.columns import conformed, frame
from cutset_loaders.errors import InputError, some
from cutset_loaders.gis.crs import LON_LAT, metric_plane, reprojected
from cutset_loaders.gis.formats import has_points, is_layer_file, point_of
from cutset_loaders.gis.layers import read_layers
from cutset_loaders.gis.overlap import placed_over
from cutset_loaders.network import FloatArray
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads import headings
from cutset_loaders.roads.network import PLACE_COLUMNS, TRIP_COLUMNS, RoadNetwork
from cutset_loaders.roads.tntp import Trip
from cutset_loaders.tables.reader import UNNAMED, Row, first_rows, match_headings, read_table

_FAR_M = 2000


def is_place_table(fields: set[str]) -> bool:
    return bool(fields & {"id", "name", "node"}) and len(fields) > 1


def is_route_table(fields: set[str]) -> bool:
    return "route" in fields and bool(fields & {"place", "places"})


def is_trip_table(fields: set[str]) -> bool:
    return fields >= {"origin", "destination", "trips"}


def read_trips(path: Path, report: Report, encoding: str | None = None) -> list[Trip]:
    """A row for each pair, or a matrix with a row for each origin."""
    if any({"destination", "trips"} & match_headings(row, headings.TRIPS).keys() for row in first_rows(path, encoding)):
        needs = "origin, destination and trips"
        rows = read_table(path, headings.TRIPS, report, complete=is_trip_table, needs=needs, encoding=encoding).rows
        if blank := [row.place for row in rows if row.number("trips") is None]:
            report.add(Topic.ASSUMED, f"no number of trips, taken as 0: {some(blank)}")
        return [(row.text("origin"), row.text("destination"), row.number("trips") or 0, row.place) for row in rows]
    corner = {"origin": (UNNAMED, "origin", "od", "zone", "place", "from", "fromto")}
    needs = "origin, destination and trips, or a matrix's first column named origin"
    table = read_table(path, corner, report, complete=bool, needs=needs, encoding=encoding, keeps_others=True)
    return [
        (row.text("origin"), name, replace(row, cells={"trips": text}).number("trips") or 0, row.place)
        for row in table.rows
        for name, text in row.others.items()
    ]


class Places:
    """Collects a network's places from its zones, its tables and its trips."""

    def __init__(self, network: RoadNetwork, zones: dict[str, str], report: Report, encoding: str | None) -> None:
        self._network, self._report, self._encoding = network, report, encoding
        self._points = network.nodes[["x", "y"]].to_numpy(float)
        self._node_row = {name: row for row, name in enumerate(network.nodes["id"])}
        self._places: dict[str, dict[str, Any]] = {}
        self._trips: list[Trip] = []
        for zone, node in zones.items():
            self._put(zone, node)

    def _put(self, name: str, node: str, point: FloatArray | None = None) -> dict[str, Any]:
        x, y = self._points[self._node_row[node]] if point is None else point
        place = self._places.setdefault(name, {"id": name, "routes": [], "route_stops": []})
        place |= {"node": node, "x": x, "y": y}
        return place

    def read(self, path: Path) -> None:
        if is_layer_file(path):
            layer = read_layers(path, self._report, crs=self._network.crs, encoding=self._encoding)[0]
            rows, crs = layer.table(layer.matched(headings.PLACES)).rows, layer.crs
            shapes = shapely.point_on_surface(layer.shapes)
            points = np.column_stack([shapely.get_x(shapes), shapely.get_y(shapes)])
        else:
            needs = "a place column, and a node or coordinates"
            table = read_table(
                path, headings.PLACES, self._report, complete=is_place_table, needs=needs, encoding=self._encoding
            )
            rows, crs = table.rows, LON_LAT if "longitude" in table.fields else self._network.crs
            points = np.array([(has_points(table.fields) and point_of(row)) or (np.nan, np.nan) for row in rows])
        loose = np.array([not row.text("node") for row in rows]) & ~np.isnan(points[:, 0])
        nearest = iter(self._nearest(points[loose], crs, path.name) if loose.any() else ())
        seen: dict[str, Row] = {}
        for number, (row, is_loose) in enumerate(zip(rows, loose, strict=True), start=1):
            name = row.text("id") or row.text("name") or row.text("node") or str(number)
            if seen.setdefault(name, row) is not row:
                raise row.error(f"place {name!r} is in {seen[name].place} too")
            self._describe(name, row, next(nearest) if is_loose else None)

    def _describe(self, name: str, row: Row, near: tuple[str, FloatArray, float] | None) -> None:
        if near:
            node, point, gap_m = near
            place = self._put(name, node, point)
            if gap_m > _FAR_M:
                message = f"{row.place}: place {name!r} is {gap_m / 1000:,.1f} km from its intersection, {node!r}"
                self._report.add_at(Topic.SNAPPED, message, point.tolist(), name)
        elif (node := row.text("node") or self._places.get(name, {}).get("node", name)) in self._node_row:
            place = self._put(name, node)
        else:
            raise row.error(f"the network has no intersection {node!r}; give the place a node, or coordinates")
        weight = row.number("weight") if "weight" in row.cells else row.number("population")
        place |= {"name": row.text("name") or None, "weight": weight}
        place["routes"] += row.items("routes")
        place["route_stops"] += [-1.0] * len(row.items("routes"))

    def _nearest(self, points: FloatArray, crs: str | None, file: str) -> list[tuple[str, FloatArray, float]]:
        own, placed = self._network.crs, np.flatnonzero(~np.isnan(self._points[:, 0]))
        if not len(placed) or (crs and not own):
            raise InputError(f"{file} gives coordinates, but the roads have {'no CRS' if len(placed) else 'none'}")
        points = placed_over(points, crs or "", file, self._points, own or "", "the roads", margin=0.5)
        plane = metric_plane(self._points, own) if own else ""
        nodes, asked = (reprojected(xy, own or "", plane) for xy in (self._points[placed], points))
        if not np.isfinite(asked).all():
            raise InputError(f"{file}: some of its points have no place in the roads' CRS")
        gaps, rows = KDTree(nodes).query(asked)
        return list(zip(self._network.nodes["id"].to_numpy()[placed[rows]], points, gaps * bool(own), strict=True))

    def _find(self, name: str, place: str) -> dict[str, Any]:
        """Where no places were given, an intersection that is named becomes one."""
        if name in self._places:
            return self._places[name]
        if named := [known for known in self._places.values() if known.get("name") == name]:
            return named[0]
        if name in self._node_row and all(known.get("is_implied") for known in self._places.values()):
            self._put(name, name)["is_implied"] = True
            return self._places[name]
        known = f"the places are {some(self._places, 5)}" if self._places else "give the zones with --places"
        raise InputError(f"{place}: unknown zone {name!r}; {known}")

    def read_routes(self, path: Path) -> None:
        needs = "route, and place or places"
        table = read_table(
            path, headings.ROUTES, self._report, complete=is_route_table, needs=needs, encoding=self._encoding
        )
        stop = 0
        for row in sorted(table.rows, key=lambda row: row.number("order") or 0):
            for name in row.items("places") or [row.text("place")]:
                place = self._find(name, row.place)
                place["routes"].append(row.text("route"))
                place["route_stops"].append(float(stop := stop + 1))

    def add_trips(self, trips: Sequence[Trip]) -> None:
        self._trips += [(self._find(a, at)["id"], self._find(b, at)["id"], n, at) for a, b, n, at in trips]

    def finish(self) -> RoadNetwork:
        trips = pd.DataFrame([trip[:3] for trip in self._trips if trip[2]], columns=[c.name for c in TRIP_COLUMNS])
        trips = conformed(trips.groupby(["origin", "destination"], sort=False, as_index=False).sum(), TRIP_COLUMNS)
        places = frame([place | {"ordinal": at} for at, place in enumerate(self._places.values())], PLACE_COLUMNS)
        unweighted = places["weight"].isna()
        if len(places) and unweighted.all():
            ends = pd.concat([trips.set_index(end)["trips"] for end in ("origin", "destination")])
            places["weight"] = places["id"].map(ends.groupby(level=0).sum() / 2).fillna(0.0 if len(trips) else 1.0)
            self._report.add(Topic.ASSUMED, f"a place's weight is {'its trips' if len(trips) else '1'}")
        elif unweighted.any():
            places["weight"] = places["weight"].fillna(0.0)
            self._report.add(Topic.ASSUMED, f"places without a weight have 0: {some(places['id'][unweighted])}")
        return replace(self._network, places=places, trips=trips)
