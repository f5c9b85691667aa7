// Makes a run the one of its analysis that the network shows.
MATCH (n:Network {name: $network}), (r:Run {id: $id})
CALL (n, r) {
  MATCH (n)-[shows:SHOWS]->(earlier:Run {analysis: r.analysis})
  DELETE shows
  REMOVE earlier.assetProperties
}
CREATE (n)-[:SHOWS]->(r)
SET r.assetProperties = $properties
