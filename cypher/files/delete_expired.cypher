// Deletes one upload from before a moment that no unfinished run needs.
MATCH (f:File) WHERE f.id STARTS WITH $prefix AND f.createdAt < $before
  AND NOT EXISTS { MATCH (r:Run) WHERE r.status IN ['queued', 'running'] AND r.parameters CONTAINS f.id }
WITH f LIMIT 1
OPTIONAL MATCH (f)-[:HAS_CHUNK]->(c)
DETACH DELETE c, f
RETURN count(*) AS deleted
