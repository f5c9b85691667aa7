// Deletes a run with its tables and files.
CALL () {
  MATCH (r:Run {id: $id}) RETURN r AS owner
  UNION ALL
  MATCH (f:File) WHERE f.id STARTS WITH $id + '/' RETURN f AS owner
}
OPTIONAL MATCH (owner)-[:HAS_CHUNK|HAS_ROW]->(owned)
DETACH DELETE owned, owner
