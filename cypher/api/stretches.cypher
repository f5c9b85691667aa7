// For each link, its stretches from its start, each with its segment. An undivided link has no distances.
UNWIND $ids AS id
MATCH (e:Element {scope: $scope, space: 'link', id: id})
USING INDEX SEEK e:Element(scope, space, id)
MATCH (e)-[r:IN_SEGMENT]->(s)
WITH id, r, s ORDER BY r.fromM, r.toM
RETURN id, collect(r {.fromM, .toM, .isLongest, segment: properties(s)}) AS stretches
