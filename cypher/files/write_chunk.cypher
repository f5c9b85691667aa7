// Appends a piece to a file, and with the last one, its size.
MATCH (f:File {id: $id})
CREATE (f)-[:HAS_CHUNK]->(:Chunk {number: $number, data: $data})
SET f.size = $size
