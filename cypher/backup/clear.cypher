// Deletes some nodes.
MATCH (n) WHERE NOT n:Format
WITH n LIMIT $limit
DETACH DELETE n
RETURN count(*) AS deleted
