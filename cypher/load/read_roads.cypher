// Every road as a list: element id, start, end, then the properties in $keys.
MATCH (e:Element {scope: $scope, space: 'road'})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
MATCH (a)<-[:FROM]-(e)-[:TO]->(b)
RETURN collect([elementId(e), a.id, b.id] + [key IN $keys | e[key]]) AS rows
