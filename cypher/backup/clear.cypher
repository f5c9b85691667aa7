// Deletes some nodes, but none that say who has access.
MATCH (n) WHERE NOT (n:Format OR n:Token OR n:Webhook)
WITH n LIMIT $limit
DETACH DELETE n
RETURN count(*) AS deleted
