"""Joined mains as the tables of a water network."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cutset_loaders.columns import frame
from cutset_loaders.errors import InputError
from cutset_loaders.gis.topology import Piece
from cutset_loaders.mains.features import Feature, distinct
from cutset_loaders.mains.joining import Mains, NamedNode, PlacedValve
from cutset_loaders.model import Model
from cutset_loaders.network import WaterNetwork, apportioned
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import JUNCTION, LINK_COLUMNS, NODE_COLUMNS, PIPE, PUMP, VALVE_COLUMNS
from cutset_loaders.tables import units
from cutset_loaders.tables.reader import Row
from cutset_loaders.valves import Valve, ValveLayer


def _diameter_unit(pipes: Sequence[Feature], report: Report) -> float:
    sizes = [size for pipe in pipes if not pipe.row.unit("diameter") and (size := _lenient(pipe.row, "diameter"))]
    if not sizes:
        return 1.0
    middle = float(np.median(sizes))
    unit = "m" if middle < 1.5 else "in" if middle < 40 else "mm"
    report.add(
        Topic.ASSUMED, f"diameters are in {unit}, as their median is {middle:g}; the mapping's units set another"
    )
    return units.MILLIMETRES[unit]


def _lenient(row: Row, field: str) -> float | None:
    try:
        return row.number(field)
    except InputError:
        return None


def _pipe_values(pipe: Feature, diameter_unit: float, report: Report) -> dict[str, Any]:
    """A value that cannot be read is left out and reported: the pipe still carries water."""
    row, values = pipe.row, {}
    parsers: dict[str, Callable[[], Any]] = {
        "diameter_mm": lambda: row.measure("diameter", units.MILLIMETRES, diameter_unit) or None,
        "material": lambda: row.given("material"),
        "install_year": lambda: row.year("install_year"),
        "roughness": lambda: row.number("roughness") or None,
        "customers": lambda: row.count("customers"),
    }
    for name, parse in parsers.items():
        try:
            values[name] = parse()
        except InputError as error:
            report.add_at(Topic.MISFIT, f"{error}; the pipe is kept without it", pipe.point, pipe.id)
    return values


def _node_values(node: NamedNode, demand_unit: float) -> dict[str, Any]:
    row = node.feature.row if node.feature else Row("", {})
    values = {"elevation_m": row.measure("elevation", units.METRES, least=-500), "customers": row.count("customers")}
    if node.kind != JUNCTION:
        return values
    demand_lps = row.measure("demand", units.LITRES_PER_SECOND, demand_unit, least=-np.inf) or 0.0
    demands = {"base_demands_lps": [demand_lps], "demand_patterns": [""], "demand_categories": [""]}
    return values | demands | {"demand_lps": demand_lps}


def _demand_unit(nodes: Sequence[NamedNode], report: Report) -> float:
    rows = [node.feature.row for node in nodes if node.feature and not node.feature.row.unit("demand")]
    if not (largest := max((_lenient(row, "demand") or 0 for row in rows), default=0)):
        return 1.0
    unit = "m3s" if largest < 0.02 else "lps"
    report.add(Topic.ASSUMED, f"demands are in {unit}, as the largest is {largest:g}; the mapping's units set another")
    return units.LITRES_PER_SECOND[unit]


class Assembly:
    def __init__(
        self, mains: Mains, valves: list[PlacedValve], pumps: list[tuple[Feature, int, int]], report: Report
    ) -> None:
        self._mains, self._valves, self._pumps, self._report = mains, valves, pumps, report
        self._pieces = mains.topology.pieces()
        self._points = mains.plane.back(np.array(mains.topology.points))
        self._link_ids = self._name_links()
        self._nodes = self._name_nodes()

    def _name_links(self) -> list[str]:
        """A pipe that stays whole keeps its id. Pieces are ID:1, ID:2 and so on from its start."""
        parents = [self._mains.pipes[piece.line].id for piece in self._pieces]
        count, seen = Counter(parents), Counter[str]()
        taken = {name for name, times in count.items() if times == 1}
        features = Counter(pipe.id for pipe in {id(pipe): pipe for pipe in self._mains.pipes}.values())
        if len(shared := [name for name, times in features.items() if times > 1]) > len(features) / 2 > 5:
            raise InputError(f"most pipes share their id with another, such as {shared[0]!r}; is a layer given twice?")
        for name in shared:
            self._report.add(Topic.ASSUMED, f"{features[name]} features have the id {name!r}, and count as one pipe")
        names = []
        for parent in parents:
            seen[parent] += 1
            names.append(parent if count[parent] == 1 else distinct(f"{parent}:{seen[parent]}", taken))
        return names + [distinct(pump.id, taken) for pump, _, _ in self._pumps]

    def _name_nodes(self) -> dict[int, NamedNode]:
        """A node without an id is named after its valve or a pipe, so that the name outlasts a reload."""
        nodes, taken = dict(self._mains.nodes), set[str]()
        for node in nodes.values():
            node.id = distinct(node.id, taken)
        unnamed = [(valve.node, f"{valve.feature.id}/node") for valve in self._valves]
        for piece, name in zip(self._pieces, self._link_ids, strict=False):
            unnamed += [(piece.start, f"{name}/start"), (piece.end, f"{name}/end")]
        for at, name in unnamed:
            if at not in nodes:
                nodes[at] = NamedNode(distinct(name, taken))
        return nodes

    def _links(self) -> list[dict[str, Any]]:
        mains, unit = self._mains, _diameter_unit(self._mains.pipes, self._report)
        bends = np.split(
            mains.plane.back(np.vstack([piece.bends for piece in self._pieces])),
            np.cumsum([len(piece.bends) for piece in self._pieces])[:-1],
        )
        values: dict[int, dict[str, Any]] = {}
        rows, of_feature, so_far_m = [], defaultdict(list), defaultdict[str, float](float)
        for piece, inner in zip(self._pieces, bends, strict=True):
            pipe, length_m = mains.pipes[piece.line], piece.to_m - piece.from_m
            if id(pipe) not in values:
                values[id(pipe)] = _pipe_values(pipe, unit, self._report)
            row = values[id(pipe)] | self._between(piece.start, piece.end)
            row |= {
                "kind": PIPE,
                "status": "closed" if pipe.closed else "open",
                "length_m": length_m,
                "minor_loss": 0.0,
            }
            row |= {"parent_id": pipe.id, "parent_start_m": so_far_m[pipe.id]}
            so_far_m[pipe.id] += length_m
            rows.append(
                row | (dict(zip(("vertices_x", "vertices_y"), inner.T.tolist(), strict=True)) if len(inner) else {})
            )
            of_feature[id(pipe)].append(rows[-1])
        for parts in of_feature.values():
            if len(parts) > 1 and (total := parts[0].get("customers")):
                for part, share in zip(parts, apportioned(total, [p["length_m"] for p in parts]), strict=True):
                    part["customers"] = share
        rows += [{"kind": PUMP, "status": "open", "speed": 1.0} | self._between(a, b) for _, a, b in self._pumps]
        return [
            row | {"id": name, "ordinal": at} for at, (row, name) in enumerate(zip(rows, self._link_ids, strict=True))
        ]

    def _between(self, start: int, end: int) -> dict[str, Any]:
        return {"from_node": self._nodes[start].id, "to_node": self._nodes[end].id}

    def network(self) -> WaterNetwork:
        """As yet without valves."""
        unit = _demand_unit(list(self._nodes.values()), self._report)
        nodes = [
            {"id": node.id, "kind": node.kind, "x": self._points[at, 0], "y": self._points[at, 1], "ordinal": ordinal}
            | _node_values(node, unit)
            for ordinal, (at, node) in enumerate(sorted(self._nodes.items(), key=lambda item: item[0]))
        ]
        tables = frame(nodes, NODE_COLUMNS), frame(self._links(), LINK_COLUMNS), frame([], VALVE_COLUMNS)
        return WaterNetwork(*tables, Model(), self._mains.plane.crs)

    def add_valves(self, layer: ValveLayer) -> None:
        touching: dict[int, list[tuple[Piece, str]]] = defaultdict(list)
        for piece, name in zip(self._pieces, self._link_ids, strict=False):
            for at in (piece.start, piece.end):
                touching[at].append((piece, name))
        taken: set[str] = set()
        at_node: dict[int, Valve] = {}
        for valve in self._valves:
            near, feature, node = touching[valve.node], valve.feature, self._nodes[valve.node].id
            if len(near) <= 2 and valve.node in at_node:
                note_twin(at_node[valve.node], feature, self._report)
                continue
            link = (
                min(near, key=lambda found: self._rank(valve, found[0], found[1], layer))[1]
                if len(near) > 2
                else near[-1][1]
            )
            if (link, node) in layer.places:
                note_twin(layer.places[link, node], feature, self._report)
                continue
            if len(near) > 2 and not valve.is_off_centre:
                what = f"it is where {len(near)} pipes meet, and is taken to shut {link!r}; move it onto its pipe"
                self._report.add_at(
                    Topic.ASSUMED, f"{feature.row.place} ({feature.id}): {what}", feature.point, feature.id
                )
            at_node[valve.node] = describe(
                layer.at_end(link, node, "gis"), feature, self._points[valve.node].tolist(), taken
            )

    def _rank(self, valve: PlacedValve, piece: Piece, name: str, layer: ValveLayer) -> tuple[Any, ...]:
        """At a junction: its own line if that is clear; else a free pipe that ends there, the narrowest first."""
        passes = any(node == valve.node for _, node in self._mains.topology.cuts.get(piece.line, ()))
        is_taken = (name, self._nodes[valve.node].id) in layer.places
        return valve.is_off_centre and piece.line != valve.line, is_taken, passes, layer.links[name]["diameter_mm"] or 0


def describe(valve: Valve, feature: Feature, point: Sequence[float], taken: set[str]) -> Valve:
    valve |= {"id": distinct(feature.id, taken), "place": feature.row.place, "x": point[0], "y": point[1]}
    valve |= {"normally_closed": feature.closed or None, "broken": feature.broken}
    valve["failure_probability"] = feature.row.share("failure_probability")
    return valve


def note_twin(valve: Valve, twin: Feature, report: Report) -> None:
    """Two valves in one place are one, which is closed or broken if either is."""
    valve |= {
        "normally_closed": valve.get("normally_closed") or twin.closed or None,
        "broken": valve.get("broken") or twin.broken,
    }
    report.add_at(
        Topic.DROPPED, f"{twin.row.place} ({twin.id}): valve {valve['id']!r} is in the same place", twin.point, twin.id
    )
