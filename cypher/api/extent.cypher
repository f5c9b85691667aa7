// The box around every element of one space.
MATCH (e:Element {scope: $scope, space: $space})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
WITH coalesce(e.bbox, [e.x, e.y, e.x, e.y]) AS b
RETURN [min(b[0]), min(b[1]), max(b[2]), max(b[3])] AS box
