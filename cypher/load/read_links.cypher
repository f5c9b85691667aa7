// Every link as a list: element id, segment, start, end, then the properties in $keys.
MATCH (e:Element {scope: $scope, space: 'link'})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
MATCH (a)<-[:FROM]-(e)-[:TO]->(b)
OPTIONAL MATCH (e)-[:IN_SEGMENT]->(s)
RETURN collect([elementId(e), s.id, a.id, b.id] + [key IN $keys | e[key]]) AS rows
