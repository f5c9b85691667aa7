// The id of every element of one space, and the properties in $keys of those that have any of them.
MATCH (e:Element {scope: $scope, space: $space})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
WITH e.id AS id, [key IN $keys | nullIf(e[key], e.id)] AS texts
RETURN collect(id) AS ids, collect(CASE WHEN any(text IN texts WHERE text IS NOT NULL) THEN [id] + texts END) AS rows
