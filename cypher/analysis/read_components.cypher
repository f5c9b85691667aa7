// The weakly connected component of each node of a projection.
CALL gds.wcc.stream($graph, {logProgress: false}) YIELD nodeId, componentId
RETURN collect(gds.util.asNode(nodeId).id) AS nodes, collect(componentId) AS values
