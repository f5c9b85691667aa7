// Each of some links as a list: its id, then x and y of its start, then those of its end.
UNWIND $ids AS id
MATCH (e:Element {scope: $scope, space: $space, id: id})
USING INDEX SEEK e:Element(scope, space, id)
MATCH (a)<-[:FROM]-(e)-[:TO]->(b)
RETURN collect([id, [a.x, a.y], [b.x, b.y]]) AS links
