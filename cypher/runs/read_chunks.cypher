// A result table's chunks, with data for those that overlap the rows from $start up to $stop.
MATCH (:Run {id: $id})-[:HAS_CHUNK]->(c:Chunk {table: $table})
WHERE $keys IS NULL OR any(key IN $keys WHERE key IN c.keys)
RETURN c.firstRow AS firstRow, c.rowCount AS rowCount,
  CASE WHEN c.firstRow + c.rowCount > $start AND ($stop IS NULL OR c.firstRow < $stop) THEN c.parquet END AS parquet
ORDER BY firstRow
