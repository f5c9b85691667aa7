// The runs whose results stand on a network and its assets.
MATCH (n:Network {name: $network})-[:SHOWS]->(r:Run)
RETURN properties(r) AS run, r.revision < n.revision AS stale
ORDER BY r.finishedAt
