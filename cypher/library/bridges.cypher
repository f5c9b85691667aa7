// Which open links split the network if they alone are lost?
MATCH (a)<-[:FROM]-(link:Link|Road {network: $network})-[:TO]->(b)
WHERE coalesce(link.status, '') <> 'closed' AND NOT coalesce(link.isConnector, false)
  AND NOT (link)<-[:ON]-(:Valve {normallyClosed: true})
WITH gds.graph.project('cutset-query-' + randomUUID(), a, b, {}, {undirectedRelationshipTypes: ['*']}).graphName AS graph
WHERE graph IS NOT NULL
CALL (graph) {
  CALL gds.bridges.stream(graph) YIELD from, to
  WITH gds.util.asNode(from) AS a, gds.util.asNode(to) AS b
  MATCH (a)<-[:FROM|TO]-(link)-[:FROM|TO]->(b)
  WHERE coalesce(link.status, '') <> 'closed' AND NOT (link)<-[:ON]-(:Valve {normallyClosed: true})
  RETURN collect(link) AS links
}
CALL gds.graph.drop(graph) YIELD graphName
UNWIND links AS link
RETURN link.id AS link, link.lengthM AS lengthM
ORDER BY link
