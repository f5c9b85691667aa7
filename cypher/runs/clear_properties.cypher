// Takes results off the elements of one space.
MATCH (e:Element {scope: $scope, space: $space})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
SET e += $nulls
