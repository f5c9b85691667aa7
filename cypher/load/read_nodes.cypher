// Every node as a list: element id, segment, then the properties in $keys.
MATCH (e:Element {scope: $scope, space: 'node'})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
OPTIONAL MATCH (e)-[:IN_SEGMENT]->(s)
RETURN collect([elementId(e), s.id] + [key IN $keys | e[key]]) AS rows
