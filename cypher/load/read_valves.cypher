// Every valve as a list: element id, link, node, then the properties in $keys.
MATCH (e:Element {scope: $scope, space: 'valve'})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
MATCH (e)-[:ON]->(link)
OPTIONAL MATCH (e)-[:AT]->(node)
RETURN collect([elementId(e), link.id, node.id] + [key IN $keys | e[key]]) AS rows
