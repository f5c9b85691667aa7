// Every link as a list: element id, segment, start, end, then the properties in $keys.
MATCH (e:Element {scope: $scope, space: 'link'})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
MATCH (a)<-[:FROM]-(e)-[:TO]->(b)
OPTIONAL MATCH (e)-[r:IN_SEGMENT]->(s) WHERE coalesce(r.isLongest, true)
RETURN collect([elementId(e), s.id, a.id, b.id] + [key IN $keys | e[key]]) AS rows
