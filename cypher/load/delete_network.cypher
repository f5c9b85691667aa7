// Deletes a network's own node, and its runs with their tables and files.
CALL () {
  MATCH (n:Network {name: $name}) RETURN n AS owner
  UNION ALL
  MATCH (r:Run {network: $name}) RETURN r AS owner
  UNION ALL
  MATCH (f:File {network: $name}) RETURN f AS owner
}
OPTIONAL MATCH (owner)-[:HAS_CHUNK]->(owned)
DETACH DELETE owned, owner
