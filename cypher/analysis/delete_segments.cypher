// Deletes a network's segments.
MATCH (s:Element {scope: $scope, space: 'segment'})
USING INDEX s:Element(scope, space, id)
WHERE s.id IS NOT NULL
DETACH DELETE s
