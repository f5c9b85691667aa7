"""The `connectivity` analysis."""

from contextlib import ExitStack
from functools import partial

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Parameters, Result, Table
from cutset.analyses.presentation import Colouring, MapStyle, Topic, ranking
from cutset.arrays import BoolArray, IntArray
from cutset.graphs.edge_betweenness import edge_betweenness
from cutset.graphs.simple import SimpleGraph
from cutset.store import gds
from cutset.store.networks import WATER
from cutset.water.isolation.analyses import findings
from cutset_loaders.columns import Column
from cutset_loaders.network import positions
from cutset_loaders.roads.network import ROAD


class ConnectivityOptions(Parameters):
    """The options of `connectivity`."""

    betweenness: bool = Field(
        True,
        description="Whether to compute betweenness, whose time grows as nodes times links.",
        title="Work out betweenness",
    )


def connectivity_of(
    context: Context,
    nodes: "pd.Series[str]",
    links: "pd.Series[str]",
    ends: IntArray,
    usable: BoolArray,
    options: ConnectivityOptions,
) -> Result:
    """Return the result for any kind of network, given its ids and the rows of each link's two nodes."""

    size = len(nodes)
    simple = SimpleGraph(len(nodes), ends[usable])
    part = np.arange(size)
    is_cut_node = np.zeros(size, dtype=bool)
    node_scores = np.zeros(size)
    is_bridge = np.zeros(len(links), dtype=bool)
    link_scores = np.zeros(len(links))
    if len(simple.edges):
        with ExitStack() as stack:
            with context.pinned():
                graph = stack.enter_context(gds.projected(context.db, context.info, links[~usable].tolist()))
                part = graph.components().reindex(nodes).to_numpy(np.int64)
                is_cut_node = nodes.isin(graph.articulation_points()).to_numpy(bool)
                bridges = positions([node for pair in graph.bridges() for node in pair], nodes).reshape(-1, 2)
            # The product turns each pair of nodes into one number.
            bridge_keys = np.sort(bridges, axis=1) @ (size, 1)
            bridging = np.isin(simple.edges @ (size, 1), bridge_keys)
            # A link is a bridge only if it has its edge to itself: twin mains are not.
            is_bridge[usable] = simple.shared_out(bridging.astype(float)) == 1
            if options.betweenness:
                context.progress("Node betweenness")
                node_scores = graph.betweenness().reindex(nodes).to_numpy(np.float64)
    if options.betweenness:
        link_scores[usable] = edge_betweenness(size, ends[usable], partial(context.progress, "Edge betweenness"))
    else:
        node_scores[:] = np.nan
        link_scores[:] = np.nan
    _, first, label, members = np.unique(part, return_index=True, return_inverse=True, return_counts=True)
    largest_first = np.lexsort((first, -members))
    component = np.argsort(largest_first)[label] + 1
    tables = {
        "links": pd.DataFrame({"link": links, "edge_betweenness": link_scores, "is_bridge": is_bridge}),
        "nodes": pd.DataFrame(
            {
                "node": nodes,
                "node_betweenness": node_scores,
                "is_articulation_point": is_cut_node,
                "component": component,
            }
        ),
    }
    summary = {
        "components": len(members),
        "largest_component": members.max(),
        "bridges": is_bridge.sum(),
        "articulation_points": is_cut_node.sum(),
    }
    return Result(tables, summary)


def _compute(context: Context, options: ConnectivityOptions) -> Result:
    if context.info.kind == ROAD:
        roads = context.roads
        return connectivity_of(context, roads.nodes["id"], roads.links["id"], roads.ends, roads.can_fail, options)
    network = context.network
    return connectivity_of(
        context, network.nodes["id"], network.links["id"], network.ends, ~network.permanently_closed, options
    )


_LINK_RESULTS = (
    Column(
        "edge_betweenness",
        float,
        "Node pairs whose fewest-link paths use it. Parallel links share equally.",
        label="Pairs of nodes that use it (betweenness)",
    ),
    Column("is_bridge", bool, "Whether losing it alone splits its component.", label="Only connection (bridge)"),
)
_NODE_RESULTS = (
    Column(
        "node_betweenness",
        float,
        "Pairs of other nodes whose fewest-link paths pass it.",
        label="Pairs of nodes that pass it (betweenness)",
    ),
    Column(
        "is_articulation_point",
        bool,
        "Whether losing it alone splits its component.",
        label="Only connection (articulation point)",
    ),
    Column("component", int, "Its connected part; 1 is the largest.", label="Connected part"),
)

CONNECTIVITY = Analysis(
    name="connectivity",
    title="Single points of failure",
    question="Where does the network hang on a single link?",
    topic=Topic.OUTAGES,
    description="Components, bridges, articulation points and betweenness, without closed links and connectors.",
    parameters=ConnectivityOptions,
    tables=(
        Table(
            "links",
            "Every link.",
            (Column("link", str, "The link."), *_LINK_RESULTS),
            space="link",
            writes={column.name: column.name for column in _LINK_RESULTS},
            rank_by="edge_betweenness",
        ),
        Table(
            "nodes",
            "Every node.",
            (Column("node", str, "The node."), *_NODE_RESULTS),
            space="node",
            writes={column.name: column.name for column in _NODE_RESULTS},
            rank_by="node_betweenness",
        ),
    ),
    summary=(
        Column("components", int, "The number of connected parts.", label="Connected parts"),
        Column("largest_component", int, "The number of nodes in the largest part.", label="Nodes in the largest part"),
        Column(
            "bridges",
            int,
            "The number of links whose loss splits a part.",
            label="Links that are an only connection (bridges)",
        ),
        Column(
            "articulation_points",
            int,
            "The number of nodes whose loss splits a part.",
            label="Nodes that are an only connection (articulation points)",
        ),
    ),
    finding=findings.connectivity,
    charts=(ranking("The links that most paths use", "links", "link", "edge_betweenness"),),
    map=(Colouring("links", "is_bridge", MapStyle.CATEGORIES), Colouring("links", "edge_betweenness")),
    common=("betweenness",),
    compute=_compute,
    depends_on=inputs.OPEN_LINKS | inputs.columns("links", "is_connector"),
    reads=("kind", "status", "normally_closed", "is_connector"),
    kinds=(WATER, ROAD),
)
