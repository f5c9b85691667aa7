// The elements of one space that have the property $key: a list of their ids, and one of their values.
MATCH (e:Element {scope: $scope, space: $space})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
WITH e.id AS id, e[$key] AS value
WHERE value IS NOT NULL
RETURN collect(id) AS ids, collect(value) AS values
