// Into which parts do the open links join the network?
MATCH (a)<-[:FROM]-(link:Link|Road {network: $network})-[:TO]->(b)
WHERE coalesce(link.status, '') <> 'closed' AND NOT coalesce(link.isConnector, false)
  AND NOT (link)<-[:ON]-(:Valve {normallyClosed: true})
WITH gds.graph.project('cutset-query-' + randomUUID(), a, b, {}, {undirectedRelationshipTypes: ['*']}).graphName AS graph
WHERE graph IS NOT NULL
CALL (graph) {
  CALL gds.wcc.stream(graph) YIELD nodeId, componentId
  WITH componentId, gds.util.asNode(nodeId).id AS node ORDER BY node
  WITH componentId, collect(node) AS nodes
  RETURN collect({nodes: size(nodes), some: nodes[..5]}) AS parts
}
CALL gds.graph.drop(graph) YIELD graphName
UNWIND parts AS part
RETURN part.nodes AS nodes, part.some AS someNodes
ORDER BY nodes DESC, someNodes
