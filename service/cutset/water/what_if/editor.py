"""Applies edits to a network's tables."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from statistics import median
from typing import Any

import pandas as pd

from cutset.water.what_if import edits
from cutset_loaders.assets.valves import Misfit, Valve, ValveLayer, place_of
from cutset_loaders.columns import Column, frame, records
from cutset_loaders.errors import InputError
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, LINK_COLUMNS, NODE_COLUMNS, PIPE, PUMP, VALVE_COLUMNS

Row = dict[str, Any]
_OWN_TO_A_PIPE = (
    "element",
    "ordinal",
    "customers",
    "critical_customers",
    "parent_id",
    "parent_start_m",
    "external_id",
    "extra",
    "doubt",
)


def edited(network: WaterNetwork, changes: Sequence[edits.Edit]) -> WaterNetwork:
    """Return the network with all the changes made in order, or raise an error that names the first misfit."""
    editor = _Editor(network)
    names = {kind: name for name, kind in edits.EDITS.items()}
    for number, change in enumerate(changes, start=1):
        try:
            getattr(editor, names[type(change)])(change)
        except Misfit as misfit:
            raise InputError(f"edit {number} ({names[type(change)]}): {misfit}") from None
    return editor.result()


class _Editor:
    """Holds a network as rows by id. It has one method for each kind of edit, under the name in `edits.EDITS`."""

    def __init__(self, network: WaterNetwork) -> None:
        self._network = network
        self._layer = ValveLayer(network, ())
        self._nodes = {row["id"]: row for row in records(network.nodes)}
        self._points = {name: (row["x"], row["y"]) for name, row in self._nodes.items()}
        self._valves = {row["id"]: row for row in records(network.valves)}
        for valve in self._valves.values():
            self._layer.put(valve)
        self._controlled = network.model.controlled_links()

    def result(self) -> WaterNetwork:
        network = self._network
        return replace(
            network,
            nodes=_table(self._nodes, NODE_COLUMNS, network.nodes),
            links=_table(self._layer.links, LINK_COLUMNS, network.links),
            valves=_table(self._valves, VALVE_COLUMNS, network.valves),
        )

    def _valve(self, name: str) -> Valve:
        if name not in self._valves:
            raise Misfit(f"the network has no valve {name!r}")
        return self._valves[name]

    def _pipe(self, name: str) -> Row:
        if (link := self._layer.link(name))["kind"] != PIPE:
            raise Misfit(f"link {name!r} is not a pipe")
        return link

    def _place(self, link: str, node: str | None, along_m: float | None, valve: Valve) -> None:
        """Put a valve at one end of a link, or at a distance along it."""
        if (node is None) == (along_m is None):
            raise Misfit("give either node or along_m")
        if along_m is None:
            placed = self._layer.at_end(link, str(node), "added")
        else:
            placed = self._layer.along(link, along_m, "added")
        if self._valves.get(placed["id"]) is placed:
            where = f"at node {node!r}" if along_m is None else f"at {along_m:g} m"
            raise Misfit(f"valve {placed['id']!r} is on link {link!r} {where} already")
        placed |= valve | {name: placed.get(name) for name in ("link", "node", "along_m", "origin")}
        if placed["id"] in self._valves:
            raise Misfit(f"there is a valve {placed['id']!r} already; choose another id")
        placed |= self._layer.drawn(placed, self._points)
        self._valves[placed["id"]] = placed

    def _reopen(self, valve: Valve) -> None:
        """Open a link that the model has closed for good, once none of its valves is closed."""
        link = self._layer.links[valve["link"]]
        is_held = link["id"] in self._controlled or any(
            other.get("normally_closed") for other in self._layer.valves_on(link["id"])
        )
        if link["status"] == "closed" and link["kind"] != PUMP and not is_held:
            link["status"] = "open" if link["valve_type"] in (None, "GPV") else "active"

    def add_valve(self, edit: edits.AddValve) -> None:
        self._place(edit.link, edit.node, edit.along_m, {"id": edit.id} if edit.id else {})

    def remove_valve(self, edit: edits.RemoveValve | edits.MoveValve) -> None:
        valve = self._valve(edit.id)
        del self._layer.places[place_of(valve)], self._valves[edit.id]
        self._reopen(valve)

    def move_valve(self, edit: edits.MoveValve) -> None:
        valve = self._valve(edit.id)
        self.remove_valve(edit)
        self._place(edit.link, edit.node, edit.along_m, valve | {"doubt": None})

    def set_valve(self, edit: edits.SetValve) -> None:
        if not (given := edit.model_dump(exclude={"id"}, exclude_none=True)):
            raise Misfit("give normally_closed, broken, may_not_isolate or failure_probability")
        self._valve(edit.id).update(given)
        self._reopen(self._valves[edit.id])

    def _lay(self, pipe: Row) -> None:
        if pipe["id"] in self._layer.links:
            raise Misfit(f"there is a link {pipe['id']!r} already; choose another id")
        new = dict.fromkeys(_OWN_TO_A_PIPE) | {"status": "open"}
        self._layer.links[pipe["id"]] = dict.fromkeys(c.name for c in LINK_COLUMNS) | pipe | new | _renewed(None)

    def add_pipe(self, edit: edits.AddPipe) -> None:
        for node in (edit.from_node, edit.to_node):
            if node not in self._nodes:
                raise Misfit(f"the network has no node {node!r}")
        if edit.from_node == edit.to_node:
            raise Misfit("a pipe needs two different nodes")
        known = [link["roughness"] for link in self._layer.links.values() if link["roughness"]]
        if edit.roughness is None and not known:
            raise Misfit("give a roughness; the network has no pipe to take one from")
        given = edit.model_dump(exclude={"valves"})
        self._lay(given | {"kind": PIPE, "minor_loss": 0.0, "roughness": edit.roughness or median(known)})
        if edit.valves:
            for node in (edit.from_node, edit.to_node):
                self.add_valve(edits.AddValve(link=edit.id, node=node))

    def twin_pipe(self, edit: edits.TwinPipe) -> None:
        pipe = self._pipe(edit.id)
        twin = edit.twin_id or f"{edit.id}-twin"
        if edit.id in self._controlled:
            self._copy_controls(edit.id, twin)
        self._lay(pipe | {"id": twin})
        self._layer.links[twin]["status"] = pipe["status"]
        for valve in self._layer.valves_on(edit.id):
            node = valve["node"] if valve.get("along_m") is None else None
            self._place(twin, node, valve.get("along_m"), {"normally_closed": valve.get("normally_closed")})

    def _copy_controls(self, pipe: str, twin: str) -> None:
        """Give a twin its pipe's controls and rules, or it would bypass whatever closes that pipe."""
        model = self._network.model.model_copy(deep=True)
        model.controls += [
            control.model_copy(update={"action": control.action.model_copy(update={"link": twin})})
            for control in model.controls
            if control.action.link == pipe
        ]
        for rule in model.rules:
            for actions in (rule.then, rule.otherwise):
                actions += [action.model_copy(update={"link": twin}) for action in actions if action.link == pipe]
        self._network = replace(self._network, model=model)
        self._controlled.add(twin)

    def resize_pipe(self, edit: edits.ResizePipe) -> None:
        self._pipe(edit.id)["diameter_mm"] = edit.diameter_mm

    def replace_pipe(self, edit: edits.ReplacePipe) -> None:
        self._pipe(edit.id).update(edit.model_dump(exclude_none=True) | _renewed(edit.install_year))

    def set_sensor(self, edit: edits.SetSensor) -> None:
        if self._nodes.get(edit.node, {}).get("kind") != JUNCTION:
            raise Misfit(f"the network has no junction {edit.node!r}")
        self._nodes[edit.node]["has_sensor"] = edit.present

    def set_required_pressure(self, edit: edits.SetRequiredPressure) -> None:
        """Give a junction its own required pressure, or take that away."""
        if self._nodes.get(edit.node, {}).get("kind") != JUNCTION:
            raise Misfit(f"the network has no junction {edit.node!r}")
        self._nodes[edit.node]["required_pressure_m"] = edit.required_pressure_m


def _table(rows: dict[str, Row], columns: Sequence[Column], before: pd.DataFrame) -> pd.DataFrame:
    """Return rows as a table that keeps the extra columns of `before`. New rows are numbered after the others."""
    known = {column.name for column in columns}
    extra = [Column(name, str, "") for name in before.columns if name not in known]
    last = max((row.get("ordinal") or 0 for row in rows.values()), default=0)
    for row in rows.values():
        if row.get("ordinal") is None:
            last += 1
            row["ordinal"] = last
    return frame(sorted(rows.values(), key=lambda row: row["ordinal"]), [*columns, *extra])


def _renewed(year: int | None) -> Row:
    """Return the values of a pipe that is new in this year."""
    return {"install_year": year or date.today().year} | dict.fromkeys(
        ("breaks_per_km_year", "break_dates", "leak_area", "leak_expansion")
    )
