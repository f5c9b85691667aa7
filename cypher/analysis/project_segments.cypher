// Projects the nodes, joined by the links that have no valve.
CALL () {
  MATCH (node:Element {scope: $scope, space: 'node'})
  USING INDEX node:Element(scope, space, id)
  WHERE node.id IS NOT NULL
  RETURN node AS source, null AS target
  UNION ALL
  MATCH (link:Element {scope: $scope, space: 'link'})
  USING INDEX link:Element(scope, space, id)
  WHERE link.id IS NOT NULL AND NOT (link)<-[:ON]-()
  MATCH (source)<-[:FROM]-(link)-[:TO]->(target)
  RETURN source, target
}
RETURN gds.graph.project($graph, source, target).graphName AS graph
