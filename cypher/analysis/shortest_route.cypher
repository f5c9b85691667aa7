// The intersections along the cheapest way through a projection of roads; no row if there is none.
MATCH (a:Element {scope: $scope, space: 'intersection', id: $origin})
USING INDEX SEEK a:Element(scope, space, id)
MATCH (b:Element {scope: $scope, space: 'intersection', id: $destination})
USING INDEX SEEK b:Element(scope, space, id)
CALL gds.shortestPath.dijkstra.stream($graph, {
  sourceNode: a, targetNodes: [b], relationshipWeightProperty: 'cost', logProgress: false
}) YIELD nodeIds
RETURN [node IN gds.util.asNodes(nodeIds) | node.id] AS nodes
