// Every hydrant as a list: element id, link, node, then the properties in $keys.
MATCH (e:Element {scope: $scope, space: 'hydrant'})
USING INDEX e:Element(scope, space, id)
WHERE e.id IS NOT NULL
MATCH (e)-[:CONNECTS_TO]->(main)
RETURN collect(
  [elementId(e), CASE main.space WHEN 'link' THEN main.id END, CASE main.space WHEN 'node' THEN main.id END]
  + [key IN $keys | e[key]]
) AS rows
