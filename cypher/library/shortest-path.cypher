// Which is the shortest way between two nodes along the open links, whatever their direction?
UNWIND [$from, $to] AS id
OPTIONAL MATCH (node:Node|Intersection {network: $network, id: id})
WITH id, collect(node) AS found
// Cypher has no statement that raises an error, but a text that is no date does.
WHERE size(found) > 0 OR date('the network has no node ' + id) IS NULL
WITH collect(found[0]) AS ends
CALL () {
  MATCH (a)<-[:FROM]-(link:Link|Road {network: $network})-[:TO]->(b)
  WHERE coalesce(link.status, '') <> 'closed' AND NOT coalesce(link.isConnector, false)
    AND NOT (link)<-[:ON]-(:Valve {normallyClosed: true})
  WITH gds.graph.project('cutset-query-' + randomUUID(), a, b, {relationshipProperties: {m: coalesce(link.lengthM, 0.0)}},
      {undirectedRelationshipTypes: ['*']}).graphName AS graph
  WHERE graph IS NOT NULL
  RETURN graph
}
CALL (graph, ends) {
  WITH graph, ends
  WHERE all(node IN ends WHERE EXISTS {
    (node)<-[:FROM|TO]-(link WHERE coalesce(link.status, '') <> 'closed' AND NOT coalesce(link.isConnector, false))
    WHERE NOT (link)<-[:ON]-(:Valve {normallyClosed: true})
  })
  CALL gds.shortestPath.dijkstra.stream(graph, {sourceNode: ends[0], targetNodes: [ends[-1]], relationshipWeightProperty: 'm'})
  YIELD totalCost, nodeIds
  RETURN collect({m: totalCost, nodes: [node IN gds.util.asNodes(nodeIds) | node.id]}) AS ways
}
CALL gds.graph.drop(graph) YIELD graphName
UNWIND ways AS way
RETURN way.m AS lengthM, way.nodes AS nodes
