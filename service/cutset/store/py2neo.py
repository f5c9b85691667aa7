"""A network as a py2neo Subgraph, for analysts who have code in it. It needs the extra `py2neo`."""

from contextlib import closing
from typing import Any

from cutset.settings import Settings
from cutset.store.connect import open_database
from cutset.store.networks import pinned
from cutset.store.statements import statement
from cutset_loaders.errors import CutsetError


def subgraph(network: str, settings: Settings | None = None) -> Any:
    """Return a network's assets and segments with their relationships, read over Bolt and bound to the server."""
    try:
        from py2neo import Graph, Node, Relationship, Subgraph
    except ImportError:
        raise CutsetError("py2neo is not installed; install Cutset with its extra of that name") from None
    with closing(open_database(settings or Settings.from_environment())) as db, pinned(db, network) as info:
        graph = Graph(db.connection.uri, auth=(db.connection.user, db.connection.password))
        rows = list(graph.run(statement("api/subgraph"), scope=info.scope))

    def bound(entity: Any, identity: int, properties: dict[str, Any]) -> Any:
        entity.update(properties)
        entity.graph = graph
        entity.identity = identity
        return entity

    nodes = {}
    for row in rows:
        nodes[row["identity"]] = bound(Node(*row["labels"]), row["identity"], row["properties"])
    relationships = []
    for row in rows:
        for identity, kind, end, properties in row["outgoing"]:
            if end in nodes:
                relationship = Relationship(nodes[row["identity"]], kind, nodes[end])
                relationships.append(bound(relationship, identity, properties))
    return Subgraph(nodes.values(), relationships)
