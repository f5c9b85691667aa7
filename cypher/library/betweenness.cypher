// Which nodes do the most shortest paths pass, over the open links?
// :param limit => 10
MATCH (a)<-[:FROM]-(link:Link|Road {network: $network})-[:TO]->(b)
WHERE coalesce(link.status, '') <> 'closed' AND NOT coalesce(link.isConnector, false)
  AND NOT (link)<-[:ON]-(:Valve {normallyClosed: true})
WITH gds.graph.project('cutset-query-' + randomUUID(), a, b, {}, {undirectedRelationshipTypes: ['*']}).graphName AS graph
WHERE graph IS NOT NULL
CALL (graph) {
  CALL gds.betweenness.stream(graph) YIELD nodeId, score
  WITH gds.util.asNode(nodeId).id AS node, score ORDER BY score DESC, node LIMIT $limit
  RETURN collect({node: node, score: score}) AS rows
}
CALL gds.graph.drop(graph) YIELD graphName
UNWIND rows AS row
RETURN row.node AS node, row.score AS betweenness
