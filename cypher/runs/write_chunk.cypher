// Stores some rows of a result table.
MATCH (r:Run {id: $id})
CREATE (r)-[:HAS_CHUNK]->(c:Chunk)
SET c = $chunk
