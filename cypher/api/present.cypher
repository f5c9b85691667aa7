// The properties that any element of one space has.
MATCH (e:Element {scope: $scope, space: $space})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
WITH DISTINCT keys(e) AS keys
UNWIND keys AS key
RETURN collect(DISTINCT key) AS keys
