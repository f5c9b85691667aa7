// For each element, those that it reaches over relationships of the given types and direction.
UNWIND $ids AS id
MATCH (e:Element {scope: $scope, space: $space, id: id})
USING INDEX SEEK e:Element(scope, space, id)
MATCH (e)-[r]-(other)
WHERE type(r) IN $types AND (startNode(r) = e) = $outgoing AND other:Element
RETURN id, collect(DISTINCT properties(other)) AS others
