// Elements by id.
UNWIND $ids AS id
MATCH (e:Element {scope: $scope, space: $space, id: id})
USING INDEX SEEK e:Element(scope, space, id)
RETURN collect(properties(e)) AS elements
