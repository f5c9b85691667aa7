// One piece of a file.
MATCH (:File {id: $id})-[:HAS_CHUNK]->(c:Chunk {number: $number})
RETURN c.data AS data
