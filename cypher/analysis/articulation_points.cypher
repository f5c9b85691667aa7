// The nodes of a projection that split their component when they are removed.
CALL gds.articulationPoints.stream($graph, {logProgress: false}) YIELD nodeId
RETURN collect(gds.util.asNode(nodeId).id) AS nodes
