// A network's assets and segments, and the relationships among them.
MATCH (e:Element {scope: $scope})
USING INDEX e:Element(scope, space, id)
WHERE e.space IN ['node', 'link', 'valve', 'segment', 'intersection', 'road', 'place'] AND e.id IS NOT NULL
OPTIONAL MATCH (e)-[r]->(:Element {scope: $scope})
RETURN collect(DISTINCT e) AS nodes, collect(r) AS relationships
