"""Graph algorithms in GDS. A projection ends with its call, or is cleared away once its process is dead."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from graphdatascience import GraphDataScience

from cutset.arrays import BoolArray, FloatArray, IntArray
from cutset.store.database import Database
from cutset.store.statements import statement
from cutset.store.upkeep import HELD_PROJECTION_PREFIX

PROJECTION_PREFIX = "cutset-"


def _client(db: Database) -> GraphDataScience:
    return _client_of(db, db.driver)


@lru_cache(maxsize=2)
def _client_of(db: Database, driver: Any) -> GraphDataScience:
    """Return a client, which is kept for as long as the database keeps this driver."""
    home = db.read("admin/database_name")[0]["name"]
    return GraphDataScience(driver, database=home, arrow=False, show_progress=False)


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
    """Return the component of each node once every valve is cut, by Neo4j's element id."""
    gds = _client(db)
    with _projection_name(db) as name:
        graph, _ = gds.graph.project.cypher(statement("analysis/project_segments"), scope=scope, graph=name)
        gds.wcc.mutate(graph, mutate_property="component", log_progress=False)
        (found,) = db.read("analysis/read_components", graph=name)
    return pd.Series(found["components"], index=pd.Index(found["elements"], dtype=object), dtype="int64")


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
    """An undirected graph on the nodes 0 to size - 1, held by GDS."""

    def __init__(self, gds: GraphDataScience, graph: Any, size: int) -> None:
        self._gds = gds
        self._graph = graph
        self._size = size

    def articulation_points(self) -> BoolArray:
        """Return which nodes split their component when they are removed."""
        found = np.zeros(self._size, dtype=bool)
        found[self._gds.articulation_points.stream(self._graph)["nodeId"].to_numpy(int)] = True
        return found

    def bridges(self) -> IntArray:
        """Return the two nodes of each edge that splits its component when it is removed."""
        return self._gds.bridges.stream(self._graph)[["from", "to"]].to_numpy(np.int64)

    def components(self) -> IntArray:
        """Return a label for each node, which the nodes of one component share."""
        return self._gds.wcc.stream(self._graph).sort_values("nodeId")["componentId"].to_numpy(np.int64)

    def betweenness(self) -> FloatArray:
        """Return the number of shortest paths through each node."""
        return self._gds.betweenness_centrality.stream(self._graph).sort_values("nodeId")["score"].to_numpy(np.float64)


@contextmanager
def projected(db: Database, size: int, edges: IntArray) -> Iterator[Projection]:
    """Yield a projection of a graph that is not stored. Parallel edges are kept. It needs at least one edge."""
    gds = _client(db)
    nodes = pd.DataFrame({"nodeId": np.arange(size)})
    pairs = pd.DataFrame({"sourceNodeId": edges[:, 0], "targetNodeId": edges[:, 1], "relationshipType": "JOINS"})
    with _projection_name(db) as name:
        graph = gds.graph.construct(name, nodes, pairs, undirected_relationship_types=["JOINS"])
        yield Projection(gds, graph, size)
