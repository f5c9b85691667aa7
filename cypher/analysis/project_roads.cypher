// Projects each open direction of each road with its cost. Only the origin may be left if it is a zone's centroid.
CALL () {
  MATCH (node:Element {scope: $scope, space: 'intersection'})
  USING INDEX SEEK node:Element(scope, space, id)
  WHERE node.id IN [$origin, $destination]
  RETURN node AS source, null AS target, 0.0 AS cost
  UNION ALL
  MATCH (road:Element {scope: $scope, space: 'road'})
  USING INDEX road:Element(scope, space, id)
  WHERE road.id IS NOT NULL AND NOT road.id IN $closed
  MATCH (a)<-[:FROM]-(road)-[:TO]->(b)
  UNWIND [[a, b, road[$cost]], [b, a, coalesce(road[$reverseCost], road[$cost])]][..CASE WHEN road.oneWay THEN 1 ELSE 2 END] AS arc
  WITH arc[0] AS source, arc[1] AS target, arc[2] AS cost
  WHERE NOT source.isCentroid OR source.id = $origin
  RETURN source, target, cost
}
RETURN gds.graph.project($graph, source, target, {relationshipProperties: {cost: cost}}).graphName AS graph
