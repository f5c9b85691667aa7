// Projects a network's nodes, with one undirected edge for each pair that any link but those $leftOut joins.
CALL () {
  MATCH (node:Element {scope: $scope, space: $nodeSpace})
  USING INDEX node:Element(scope, space, id)
  WHERE node.id IS NOT NULL
  RETURN node AS source, null AS target
  UNION ALL
  MATCH (link:Element {scope: $scope, space: $linkSpace})
  USING INDEX link:Element(scope, space, id)
  WHERE link.id IS NOT NULL AND NOT link.id IN $leftOut
  MATCH (a)<-[:FROM]-(link)-[:TO]->(b) WHERE a <> b
  RETURN DISTINCT CASE WHEN a.id < b.id THEN a ELSE b END AS source, CASE WHEN a.id < b.id THEN b ELSE a END AS target
}
RETURN gds.graph.project($graph, source, target, {}, {undirectedRelationshipTypes: ['*']}).graphName AS graph
