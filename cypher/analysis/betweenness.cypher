// The number of shortest paths through each node of a projection.
CALL gds.betweenness.stream($graph, {logProgress: false}) YIELD nodeId, score
RETURN collect(gds.util.asNode(nodeId).id) AS nodes, collect(score) AS values
