"""Places with their weights and routes, and the trips between them."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from cutset_loaders.arrays import FloatArray
from cutset_loaders.columns import conformed, frame
from cutset_loaders.errors import InputError, some
from cutset_loaders.files.formats import Format
from cutset_loaders.files.input_file import InputFile
from cutset_loaders.gis.crs import LON_LAT
from cutset_loaders.gis.formats import has_points, point_of
from cutset_loaders.gis.layers import Layer, read_layers
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads import headings
from cutset_loaders.roads.draft import intersections
from cutset_loaders.roads.ids import with_whole_ids
from cutset_loaders.roads.network import PLACE_COLUMNS, TRIP_COLUMNS, RoadNetwork
from cutset_loaders.roads.reach import Reach
from cutset_loaders.roads.snapping import FAR_M, Snap, middle_node, snapped
from cutset_loaders.roads.tntp import Trip
from cutset_loaders.roads.ways import Draft
from cutset_loaders.tables.reader import UNNAMED, Row, match_headings, read_table
from cutset_loaders.tables.units import plain
from cutset_loaders.vocabulary.roads import PLACE_NAMES, says

_MOVES_NAMED = 20


def is_place_table(fields: set[str]) -> bool:
    """Return whether these fields are enough for a table of places."""
    return bool(fields & {"id", "name", "node"}) and len(fields) > 1


def is_route_table(fields: set[str]) -> bool:
    """Return whether these fields are enough for a table of routes."""
    return "route" in fields and bool(fields & {"place", "places"})


def is_trip_table(fields: set[str]) -> bool:
    """Return whether these fields are enough for a table of trips."""
    return fields >= {"origin", "destination", "trips"}


def trip_ends(file: InputFile) -> str | None:
    """Return `zone` or `node` if the headings of a table of trips say which its origins are."""
    for row in file.first_rows:
        if is_trip_table(set(columns := match_headings(row, headings.TRIPS))):
            heading = plain(row[columns["origin"][0]])
            return next((word for word in ("zone", "node") if word in heading), None)
    return None


def read_trips(file: InputFile, report: Report) -> list[Trip]:
    """Return the trips of a table with a row for each pair, or of a matrix with a row for each origin."""
    starts = [(row, set(match_headings(row, headings.TRIPS))) for row in file.first_rows]
    if any({"destination", "trips"} & fields for _, fields in starts):
        header = next((row for row, fields in starts if is_trip_table(fields)), [])
        known = headings.preferred(headings.TRIPS, header)
        needs = "origin, destination and trips"
        table = read_table(file, known, report, complete=is_trip_table, needs=needs)
        rows = with_whole_ids(table).rows
        if blank := [row.place for row in rows if row.number("trips") is None]:
            report.add(Topic.ASSUMED, f"no number of trips, taken as 0: {some(blank)}")
        return [(row.text("origin"), row.text("destination"), row.number("trips") or 0, row.place) for row in rows]
    corner = {"origin": (UNNAMED, "origin", "od", "zone", "place", "from", "fromto")}
    needs = "origin, destination and trips, or a matrix's first column named origin"
    table = read_table(file, corner, report, complete=bool, needs=needs, keeps_others=True)
    return [
        (row.text("origin"), name, replace(row, cells={"trips": text}).number("trips") or 0, row.place)
        for row in table.rows
        for name, text in row.others.items()
    ]


class Places:
    """Collects a network's places from its zones, its tables and its trips."""

    def __init__(
        self,
        network: RoadNetwork,
        zones: dict[str, str],
        report: Report,
        draft: Draft | None = None,
    ) -> None:
        """`draft` knows the zones that have no node of their own, and the nodes that only paths lead to."""
        self._network = network
        self._report = report
        self._draft = draft or Draft("", [])
        self._reach = Reach(network)
        self._points = network.nodes[["x", "y"]].to_numpy(float)
        self._node_row = {name: row for row, name in enumerate(network.nodes["id"])}
        self._places: dict[str, dict[str, Any]] = {}
        self._trips: list[Trip] = []
        self._has_own_places = bool(zones)
        self._roadless: dict[str, None] = {}
        """The nodes that are named, although every link at them is left out."""
        self._spread_zones: list[str] = []
        self._moved: list[str] = []
        for zone, node in zones.items():
            self._put(zone, node)

    def _is_node(self, name: str) -> bool:
        return name in self._node_row or name in self._draft.left_out_nodes

    def _put(self, name: str, node: str, point: FloatArray | None = None) -> dict[str, Any]:
        if node in self._node_row:
            x, y = self._points[self._node_row[node]] if point is None else point
        else:
            self._roadless[node] = None
            x, y = self._draft.points.get(node, (np.nan, np.nan))
        place = self._places.setdefault(name, {"id": name, "routes": [], "route_stops": []})
        place |= {"node": node, "x": x, "y": y}
        return place

    def _zone_node(self, zone: str) -> str | None:
        """Return the node that stands for a zone without a centroid, if the nodes name such a zone."""
        members = self._draft.zone_members.get(zone, [])
        rows = [self._node_row[node] for node in members if node in self._node_row]
        if not rows:
            return next(filter(self._is_node, members), None)
        if len(rows) > 1:
            self._spread_zones.append(zone)
        return str(self._network.nodes["id"].iloc[middle_node(self._network, self._reach, rows)])

    def read(self, file: InputFile) -> None:
        """Add the places of a table, or of a GIS file's layer of places."""
        if file.format == Format.LAYERS:
            layers = read_layers(file.path, self._report, crs=self._network.crs, encoding=file.encoding)
            chosen = next((layer for layer in layers if says(layer.name, PLACE_NAMES)), layers[0])
            if others := [layer.place for layer in layers if layer is not chosen]:
                self._report.add(Topic.IGNORED, f"{some(others)}: the places are those of {chosen.place}")
            self.add_layer(chosen)
            return
        starts = file.first_rows
        header = next((row for row in starts if is_place_table(set(match_headings(row, headings.PLACES)))), [])
        table = read_table(
            file,
            headings.preferred(headings.PLACES, header),
            self._report,
            complete=is_place_table,
            needs="a place column, and a node or coordinates",
        )
        points = np.array([(has_points(table.fields) and point_of(row)) or (np.nan, np.nan) for row in table.rows])
        crs = LON_LAT if "longitude" in table.fields else self._network.crs
        self._add(with_whole_ids(table, own_too=True).rows, points, crs, file.name)

    def add_layer(self, layer: Layer) -> None:
        """Add the points or polygons of a layer as places."""
        shapes = shapely.point_on_surface(layer.shapes)
        points = np.column_stack([shapely.get_x(shapes), shapely.get_y(shapes)])
        rows = layer.table(layer.matched(headings.PLACES)).rows
        self._add(rows, points, layer.crs or self._network.crs, layer.place)

    def try_layer(self, layer: Layer) -> None:
        """Add a layer that only seems to hold the places, or else report why it does not fit."""
        before = deepcopy(self._places)
        had_own_places = self._has_own_places
        try:
            self.add_layer(layer)
        except InputError as error:
            self._places = before
            self._has_own_places = had_own_places
            self._report.add(Topic.ATTENTION, f"{layer.place} is not read as places: {error}")
        else:
            self._report.add(Topic.ASSUMED, f"{layer.place} holds the places")

    def _add(self, rows: list[Row], points: FloatArray, crs: str | None, file: str) -> None:
        self._has_own_places = True
        names = [row.text("id") or row.text("name") or row.text("node") or str(n) for n, row in enumerate(rows, 1)]
        centroids = self._draft.centroids
        # The `osm_id` of a town is no intersection's.
        has_node_column = any(self._is_node(row.text("node")) for row in rows) or np.isnan(points).any()
        has_node = [
            bool(has_node_column and row.text("node")) or self._draft.zones.get(name) in centroids
            for name, row in zip(names, rows, strict=True)
        ]
        is_loose = ~np.array(has_node) & ~np.isnan(points[:, 0])
        snaps = iter(snapped(self._network, self._reach, points[is_loose], crs, file) if is_loose.any() else ())
        seen: dict[str, Row] = {}
        for name, row, needs_snap in zip(names, rows, is_loose, strict=True):
            if seen.setdefault(name, row) is not row:
                raise row.error(f"place {name!r} is in {seen[name].place} too")
            place = self._put_near(name, row, next(snaps)) if needs_snap else self._put_at_node(name, row)
            weight = row.number("weight") if "weight" in row.cells else row.number("population")
            place |= {"name": row.text("name") or None, "weight": weight}
            place |= {"population": row.number("population"), "category": row.text("category") or None}
            place["routes"] += row.items("routes")
            place["route_stops"] += [-1.0] * len(row.items("routes"))

    def _put_near(self, name: str, row: Row, snap: Snap) -> dict[str, Any]:
        if snap.gap_m > FAR_M:
            message = f"{row.place}: place {name!r} is {snap.gap_m / 1000:,.1f} km from its intersection, {snap.node!r}"
            self._report.add_at(Topic.SNAPPED, message, snap.point.tolist(), name)
        if snap.passed_over:
            self._moved.append(f"{name} at {snap.node}, not {snap.passed_over}")
        return self._put(name, snap.node, snap.point)

    def _put_at_node(self, name: str, row: Row) -> dict[str, Any]:
        node = row.text("node") or self._places.get(name, {}).get("node") or self._zone_node(name) or name
        if not self._is_node(node):
            raise row.error(f"the network has no intersection {node!r}; give the place a node, or coordinates")
        return self._put(name, node)

    def _find(self, name: str, place: str) -> dict[str, Any]:
        """Return the place of this id or name. Where no places were given, an intersection becomes one."""
        if name in self._places:
            return self._places[name]
        if not self._has_own_places and self._is_node(name):
            return self._put(name, name)
        if named := [known for known in self._places.values() if known.get("name") == name]:
            return named[0]
        known = f"the places are {some(self._places, 5)}" if self._places else "give the zones with --places"
        raise InputError(f"{place}: unknown zone {name!r}; {known}")

    def _add_named_zones(self, trips: Sequence[Trip], ends: str | None) -> None:
        """Make places of the nodes' zones that the trips name, unless they name intersections."""
        names = dict.fromkeys(name for origin, destination, _, _ in trips for name in (origin, destination))
        new = [name for name in names if name not in self._places]
        strangers = [name for name in new if name not in self._draft.zone_members]
        if ends == "node" or len(strangers) == len(new):
            self._has_own_places |= ends == "zone"
            return
        if ends is None and strangers and not self._has_own_places and all(map(self._is_node, new)):
            self._report.add(
                Topic.ATTENTION,
                f"the trips run between intersections and not zones, as no node lies in a zone {some(strangers, 3)}",
            )
            return
        self._has_own_places = True
        for zone in new:
            if node := self._zone_node(zone):
                self._put(zone, node)

    def read_routes(self, file: InputFile) -> None:
        """Add the routes of a table to their places."""
        needs = "route, and place or places"
        table = read_table(file, headings.ROUTES, self._report, complete=is_route_table, needs=needs)
        stop = 0
        for row in sorted(table.rows, key=lambda row: row.number("order") or 0):
            for name in row.items("places") or [row.text("place")]:
                place = self._find(name, row.place)
                place["routes"].append(row.text("route"))
                stop += 1
                place["route_stops"].append(float(stop))

    def add_trips(self, trips: Sequence[Trip], ends: str | None = None) -> None:
        """Add trips. `ends` is `zone` or `node` if their table says which they run between."""
        if self._draft.zone_members:
            self._add_named_zones(trips, ends)
        self._trips += [(self._find(a, at)["id"], self._find(b, at)["id"], n, at) for a, b, n, at in trips]

    def finish(self) -> RoadNetwork:
        """Return the network with its places and trips."""
        rows = [(origin, destination, count) for origin, destination, count, _ in self._trips if count]
        trips = pd.DataFrame(rows, columns=[column.name for column in TRIP_COLUMNS])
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
        self._report_choices()
        return replace(self._network, nodes=self._nodes(), places=places, trips=trips)

    def _nodes(self) -> pd.DataFrame:
        if not self._roadless:
            return self._network.nodes
        return intersections([*self._node_row, *self._roadless], self._draft)

    def _report_choices(self) -> None:
        if self._moved:
            self._report.add(
                Topic.SNAPPED,
                f"{len(self._moved):,} places pass over their nearest intersection, which cannot be both left for and "
                f"reached from the rest: {'; '.join(self._moved[:_MOVES_NAMED])}",
            )
        if self._spread_zones:
            self._report.add(
                Topic.ASSUMED,
                f"zones with several nodes and no centroid are at the node nearest their middle: "
                f"{some(self._spread_zones)}",
            )
