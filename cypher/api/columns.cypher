// Every element of one space as a list of the properties in $keys.
MATCH (e:Element {scope: $scope, space: $space})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
RETURN collect([key IN $keys | e[key]]) AS rows
