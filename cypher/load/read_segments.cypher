// Every segment as a list: element id, then the properties in $keys.
MATCH (e:Element {scope: $scope, space: 'segment'})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
RETURN collect([elementId(e)] + [key IN $keys | e[key]]) AS rows
