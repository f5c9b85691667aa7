// Deletes some of the elements under a staged scope. The lock makes two cleaners take turns.
MATCH (s:Staging {scope: $scope})
SET s.touchedAt = timestamp()
WITH s
MATCH (e:Element {scope: $scope})
USING INDEX e:Element(scope, space, id)
WHERE e.space IS NOT NULL AND e.id IS NOT NULL
WITH e LIMIT $limit
DETACH DELETE e
RETURN count(*) AS deleted
