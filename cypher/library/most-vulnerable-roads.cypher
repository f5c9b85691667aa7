// Which roads carry the most traffic over the least stable ground?
// :param limit => 10
MATCH (r:Road {network: $network}) WHERE r.vulnerability IS NOT NULL
RETURN r.id AS road, r.name AS name, r.vulnerability AS vulnerability, r.susceptibility AS susceptibility,
  r.flow AS flow, r.tripsCutOff AS tripsCutOff
ORDER BY vulnerability DESC, road
LIMIT $limit
