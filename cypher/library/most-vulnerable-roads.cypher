// Which roads carry the most traffic over the least stable ground?
// :param limit => 10
WITH EXISTS {
  MATCH (n:Network {name: $network})-[:SHOWS]->(run:Run {analysis: 'road-vulnerability'}) WHERE run.revision < n.revision
} AS isStale, EXISTS {
  MATCH (n:Network {name: $network})-[:SHOWS]->(run:Run {analysis: 'road-closure'}) WHERE run.revision < n.revision
} AS tripsAreStale
MATCH (r:Road {network: $network}) WHERE r.vulnerability IS NOT NULL
RETURN r.id AS road, r.name AS name, r.vulnerability AS vulnerability, isStale, r.susceptibility AS susceptibility,
  r.flow AS flow, r.tripsCutOff AS tripsCutOff, tripsAreStale
ORDER BY vulnerability DESC, road
LIMIT $limit
