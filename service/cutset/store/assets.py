"""Writes a network's tables as elements and relationships: all of them, or what an edit changed."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cutset.arrays import BoolArray, IntArray
from cutset.store.database import Record, Statements
from cutset.store.networks import RELATED
from cutset_loaders.columns import Column, camel_case, records
from cutset_loaders.network import WaterNetwork, positions
from cutset_loaders.schema import (
    CUSTOMER_COLUMNS,
    HYDRANT_COLUMNS,
    JUNCTION,
    LINK_COLUMNS,
    NODE_COLUMNS,
    PIPE,
    PUMP,
    RESERVOIR,
    TANK,
    VALVE_COLUMNS,
    VALVE_LINK,
)

Run = Callable[..., list[Record]]
Boxes = Sequence[list[float] | None]

BATCH_ROWS = 10_000
LABELS = {
    JUNCTION: ["Node", "Junction"],
    RESERVOIR: ["Node", "Reservoir"],
    TANK: ["Node", "Tank"],
    PIPE: ["Link", "Pipe"],
    PUMP: ["Link", "Pump"],
    VALVE_LINK: ["Link", "ValveLink"],
    "valve": ["Valve"],
    "customer": ["Customer"],
    "hydrant": ["Hydrant"],
    "segment": ["Segment"],
    "intersection": ["Intersection"],
    "road": ["Road"],
    "place": ["Place"],
}
BOX = Column("bbox", list[float], "Its extent as least x, least y, greatest x and greatest y.")
_CONNECTIONS = {"customer": CUSTOMER_COLUMNS, "hydrant": HYDRANT_COLUMNS}
_COLUMNS = {"node": NODE_COLUMNS, "link": LINK_COLUMNS, "valve": VALVE_COLUMNS, **_CONNECTIONS}


@dataclass(frozen=True)
class Target:
    """Where new elements go."""

    network: str
    scope: str
    is_staged: bool

    def properties(self, space: str) -> dict[str, Any]:
        return {"network": self.network, "scope": self.scope, "space": space}

    def labels(self, kind: str) -> list[str]:
        return [] if self.is_staged else LABELS[kind]


def write_new(
    run: Run, target: Target, network: WaterNetwork, link_boxes: Boxes, detached: Collection[str] = ()
) -> WaterNetwork:
    """Creates the rows that have no `element`, and attaches them and the `detached` ones. Fills that column in."""
    boxed = network.links.assign(bbox=pd.Series(link_boxes, dtype=object))
    nodes, _ = create(run, target, "node", network.nodes, NODE_COLUMNS)
    links, new_links = create(run, target, "link", boxed, (*LINK_COLUMNS, BOX))
    valves, loose = create(run, target, "valve", network.valves.assign(kind="valve"), VALVE_COLUMNS)
    loose |= pd.Series(valves).isin(detached).to_numpy()
    relate(run, "FROM", links[new_links], nodes, network.start[new_links])
    relate(run, "TO", links[new_links], nodes, network.end[new_links])
    relate(run, "ON", valves[loose], links, network.valve_link[loose])
    relate(run, "AT", valves[loose], nodes, network.valve_node[loose])
    connected = {}
    for space, columns in _CONNECTIONS.items():
        table = getattr(network, f"{space}s")
        elements, loose = create(run, target, space, table.assign(kind=space), columns)
        loose |= pd.Series(elements).isin(detached).to_numpy()
        if loose.any():
            relate(run, "CONNECTS_TO", elements[loose], links, positions(table["link"][loose], network.links["id"]))
            relate(run, "CONNECTS_TO", elements[loose], nodes, positions(table["node"][loose], network.nodes["id"]))
        connected[f"{space}s"] = table.assign(element=elements)
    return replace(
        network,
        **connected,
        nodes=network.nodes.assign(element=nodes),
        links=network.links.assign(element=links),
        valves=network.valves.assign(element=valves),
    )


def create(
    run: Run, target: Target, space: str, table: pd.DataFrame, columns: Sequence[Column]
) -> tuple[np.ndarray, BoolArray]:
    """Neo4j's id for each row, and which are new. Relating by these needs no index, and so no statistics."""
    elements = table["element"].to_numpy(object, copy=True) if "element" in table else np.full(len(table), None)
    is_new = pd.isna(elements)
    for kind, group in table[is_new].groupby("kind", sort=False):
        names = [c.name for c in columns if c.applies_to(str(kind)) and c.name not in RELATED]
        for start in range(0, len(group), BATCH_ROWS):
            batch = group[names].iloc[start : start + BATCH_ROWS].dropna(axis="columns", how="all")
            rows = records(batch.rename(columns=camel_case).assign(**target.properties(space)))
            elements[batch.index] = run("load/create_elements", rows=rows, labels=target.labels(str(kind)))[0][
                "created"
            ]
    return elements, is_new


def relate(run: Run, kind: str, tails: np.ndarray, heads: np.ndarray, rows: IntArray) -> None:
    pairs = np.column_stack([tails[rows >= 0], heads[rows[rows >= 0]]]).tolist()
    for start in range(0, len(pairs), BATCH_ROWS):
        run("load/relate", type=kind, pairs=pairs[start : start + BATCH_ROWS])


def write_changes(
    tx: Statements, target: Target, old: WaterNetwork, new: WaterNetwork, link_boxes: Boxes
) -> WaterNetwork:
    """Changes the graph in place, so that whatever analysts attached to its assets stays."""
    updates = []
    moved = []
    for space, columns in _COLUMNS.items():
        if getattr(old, f"{space}s") is getattr(new, f"{space}s"):
            continue
        before = {row["element"]: row for row in records(getattr(old, f"{space}s"))}
        for row in records(getattr(new, f"{space}s")):
            if was := before.pop(row["element"], None):
                changed = [column.name for column in columns if row[column.name] != was[column.name]]
                moved += [row["element"]] if set(changed) & set(RELATED) else []
                if values := {camel_case(name): row[name] for name in changed if name not in RELATED}:
                    updates.append([row["element"], values])
        tx.run("load/delete_elements", elements=list(before))
    tx.run("load/update_elements", updates=updates)
    tx.run("load/detach", elements=moved)
    return write_new(tx.run, target, new, link_boxes, moved)
