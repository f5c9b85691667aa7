"""A network as a py2neo Subgraph, for analysts who have code in it. It needs the extra `py2neo`."""

from contextlib import closing
from typing import Any

from cutset.settings import Settings
from cutset.store.connect import open_database
from cutset.store.networks import pinned
from cutset.store.statements import statement
from cutset_loaders.errors import CutsetError


def subgraph(network: str, settings: Settings | None = None) -> Any:
    """Its assets and segments with their relationships, read over Bolt and bound to the server."""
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

    nodes = {identity: bound(Node(*labels), identity, properties) for identity, labels, properties, _ in rows}
    relationships = [
        bound(Relationship(nodes[start], kind, nodes[end]), identity, properties)
        for start, _, _, outgoing in rows
        for identity, kind, end, properties in outgoing
        if end in nodes
    ]
    return Subgraph(nodes.values(), relationships)
