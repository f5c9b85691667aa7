// The elements of one space that have the properties $x and $y: a list of their ids, and one of each property.
MATCH (e:Element {scope: $scope, space: $space})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
WITH e.id AS id, e[$x] AS x, e
WHERE x IS NOT NULL AND (NOT $onlyCritical OR e.critical)
WITH id, x, e[$y] AS y
WHERE y IS NOT NULL
RETURN collect(id) AS ids, collect(x) AS xs, collect(y) AS ys
