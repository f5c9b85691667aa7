// Deletes some of the elements under a staging key. The lock makes two cleaners take turns.
MATCH (s:Staging {key: $network})
SET s.touchedAt = timestamp()
WITH s
MATCH (e:Element {network: $network})
USING INDEX e:Element(network, space, id)
WHERE e.space IS NOT NULL AND e.id IS NOT NULL
WITH e LIMIT $limit
DETACH DELETE e
RETURN count(*) AS deleted
