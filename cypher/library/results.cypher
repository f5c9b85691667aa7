// Which runs do the results on the assets come from, with which options, and are they stale?
MATCH (n:Network {name: $network})-[:SHOWS]->(run:Run)
RETURN run.analysis AS analysis, run.revision < n.revision AS isStale, run.id AS run,
  run.assetProperties AS properties, run.parameters AS options
ORDER BY analysis
