"""Graph algorithms in GDS. A projection ends with its call, or is cleared away once its process is dead."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, space_in
from cutset.store.upkeep import HELD_PROJECTION_PREFIX

PROJECTION_PREFIX = "cutset-"


@contextmanager
def _projection_name(db: Database) -> Iterator[str]:
    """Yield an unused name, and drop the projection of that name afterwards."""
    name = f"{HELD_PROJECTION_PREFIX}{uuid.uuid4().hex}"
    with db.holding(name):
        try:
            yield name
        finally:
            db.read("analysis/drop_projection", graph=name)


def segment_components(db: Database, scope: str) -> "pd.Series[Any]":
    """Return the component of each node once every valve is cut, by the node's id."""
    with _projection_name(db) as name:
        db.read("analysis/project_segments", scope=scope, graph=name)
        return Projection(db, name).components()


def shortest_route(
    db: Database, scope: str, origin: str, destination: str, closed: Sequence[str], *, by_time: bool
) -> list[str]:
    """Return the intersections on the cheapest way over the stored roads, or none if there is no way (Dijkstra)."""
    ends = {"scope": scope, "origin": origin, "destination": destination}
    cost = "timeS" if by_time else "lengthM"
    reverse = "reverseTimeS" if by_time else "reverseLengthM"
    with _projection_name(db) as name:
        db.read("analysis/project_roads", graph=name, closed=list(closed), cost=cost, reverseCost=reverse, **ends)
        rows = db.read("analysis/shortest_route", graph=name, **ends)
    return list(rows[0]["nodes"]) if rows else []


class Projection:
    """Some stored nodes and links as an undirected graph in GDS. Its results are by the nodes' own ids."""

    def __init__(self, db: Database, name: str) -> None:
        self._db = db
        self._name = name

    def articulation_points(self) -> list[str]:
        """Return the nodes that split their component when they are removed."""
        return list(self._db.read("analysis/articulation_points", graph=self._name)[0]["nodes"])

    def bridges(self) -> list[list[str]]:
        """Return the two nodes of each edge that splits its component when it is removed."""
        return list(self._db.read("analysis/bridges", graph=self._name)[0]["ends"])

    def components(self) -> "pd.Series[Any]":
        """Return a label for each node, which the nodes of one component share."""
        return self._by_node("analysis/read_components")

    def betweenness(self) -> "pd.Series[Any]":
        """Return the number of shortest paths through each node."""
        return self._by_node("analysis/betweenness")

    def _by_node(self, statement: str) -> "pd.Series[Any]":
        (found,) = self._db.read(statement, graph=self._name)
        return pd.Series(found["values"], index=pd.Index(found["nodes"], dtype=object))


@contextmanager
def projected(db: Database, info: NetworkInfo, left_out: Sequence[str]) -> Iterator[Projection]:
    """Yield a projection of a stored network without these links. Parallel links are one edge, and it needs one."""
    spaces = {"nodeSpace": space_in(info.kind, "node"), "linkSpace": space_in(info.kind, "link")}
    with _projection_name(db) as name:
        db.read("analysis/project_links", graph=name, scope=info.scope, leftOut=list(left_out), **spaces)
        yield Projection(db, name)
