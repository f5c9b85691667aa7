// Every place as a list: element id, intersection, then the properties in $keys.
MATCH (e:Element {scope: $scope, space: 'place'})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
MATCH (e)-[:AT]->(node)
RETURN collect([elementId(e), node.id] + [key IN $keys | e[key]]) AS rows
