"""Valve and customer points laid over a network's pipes."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from cutset_loaders.errors import InputError
from cutset_loaders.mains.assembly import describe, note_twin
from cutset_loaders.mains.features import Feature
from cutset_loaders.mains.plane import Nearest, Plane
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import PIPE
from cutset_loaders.tables.reader import YES_NO
from cutset_loaders.valves import ValveLayer


class Overlay:
    def __init__(self, network: WaterNetwork, report: Report) -> None:
        points, link = network.vertices()
        is_drawn = network.links_of(PIPE).copy()
        is_drawn[link[np.isnan(points[:, 0])]] = False
        if not is_drawn.any() or network.crs is None:
            raise InputError("the model has no coordinates, so no layer can be laid over it")
        self._network, self._report, self._rows = network, report, np.flatnonzero(is_drawn)
        self._plane = Plane(points[is_drawn[link]], network.crs)
        lines = shapely.linestrings(points[is_drawn[link]], indices=np.searchsorted(self._rows, link[is_drawn[link]]))
        self._tree = shapely.STRtree(self._plane.shapes(lines))

    def _near(self, features: list[Feature], within_m: float) -> Nearest:
        nearest = Nearest.among(self._tree, self._plane.points(features))
        for at in np.flatnonzero(nearest.gap_m > within_m).tolist():
            what = f"{features[at].row.place} ({features[at].id}): the nearest pipe is {nearest.gap_m[at]:,.2f} m away"
            self._report.add_at(Topic.DROPPED, what, features[at].point, features[at].id)
        return nearest

    def with_customers(self, customers: list[Feature], within_m: float) -> WaterNetwork:
        """Each is served by its nearest pipe. One point is one customer, unless it has a count."""
        nearest, links = self._near(customers, within_m), self._network.links
        counts = np.array([1 if (count := c.row.count("customers")) is None else count for c in customers])
        is_critical = np.array([bool(c.row.choice("critical", YES_NO)) for c in customers])
        rows, counts = self._rows[nearest.line], counts * (nearest.gap_m <= within_m)
        added = {"customers": counts} | ({"critical_customers": counts * is_critical} if is_critical.any() else {})
        totals = {
            name: (links[name].fillna(0) + pd.Series(np.bincount(rows, values, len(links)).astype(int))).where(
                self._network.links_of(PIPE)
            )
            for name, values in added.items()
        }
        return replace(self._network, links=links.assign(**totals))

    def add_valves(self, layer: ValveLayer, valves: list[Feature], within_m: float) -> None:
        """A model's pipes stay whole, so each valve goes to the nearer end; a pipe with two has one at each."""
        nearest, on_line = self._near(valves, within_m), defaultdict(list)
        for at in np.argsort(nearest.along_m, kind="stable").tolist():
            if nearest.gap_m[at] <= within_m:
                on_line[int(nearest.line[at])].append(at)
        taken = {valve["id"] for valve in layer.places.values()}
        for line, found in on_line.items():
            link, length_m = (
                layer.links[self._network.links["id"].iat[self._rows[line]]],
                self._tree.geometries[line].length,
            )
            are_apart = nearest.along_m[found[-1]] - nearest.along_m[found[0]] > length_m / 4
            for at in found:
                valve, along_m = valves[at], nearest.along_m[at]
                at_start = at == found[0] if are_apart and at in (found[0], found[-1]) else along_m <= length_m / 2
                node = link["from_node" if at_start else "to_node"]
                if (link["id"], node) in layer.places:
                    note_twin(layer.places[link["id"], node], valve, self._report)
                    continue
                describe(layer.at_end(link["id"], node, "gis"), valve, valve.point, taken)
                moved_m = along_m if at_start else length_m - along_m
                what = f"it is on pipe {link['id']!r}, {nearest.gap_m[at]:.2f} m away"
                what += f", and counts as at node {node!r}, {moved_m:,.1f} m along"
                self._report.add_at(Topic.SNAPPED, f"{valve.row.place} ({valve.id}): {what}", valve.point, valve.id)
