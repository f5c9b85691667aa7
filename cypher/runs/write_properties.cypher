// Puts a run's results on its elements.
UNWIND $rows AS row
MATCH (e:Element {scope: $scope, space: $space, id: row.id})
USING INDEX SEEK e:Element(scope, space, id)
SET e += row
