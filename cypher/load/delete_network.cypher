// Deletes a network's own node, its runs with their tables and files, its planned shut-offs and its records.
CALL () {
  MATCH (n:Network {name: $name}) RETURN n AS owner
  UNION ALL
  MATCH (r:Run {network: $name}) RETURN r AS owner
  UNION ALL
  MATCH (f:File {network: $name}) RETURN f AS owner
  UNION ALL
  MATCH (p:PlannedShutoff {network: $name}) RETURN p AS owner
  UNION ALL
  MATCH (a:AssetRecord {network: $name})
  USING INDEX a:AssetRecord(network, kind, id)
  WHERE a.kind IS NOT NULL AND a.id IS NOT NULL
  RETURN a AS owner
}
OPTIONAL MATCH (owner)-[:HAS_CHUNK|HAS_ROW]->(owned)
DETACH DELETE owned, owner
