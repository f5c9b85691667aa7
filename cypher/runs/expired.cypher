// The runs that ended before a moment, but for each network's latest result of each analysis and those it shows.
MATCH (r:Run) WHERE r.finishedAt < $before AND NOT (:Network)-[:SHOWS]->(r)
  AND (r.status <> 'succeeded' OR EXISTS {
    MATCH (newer:Run {network: r.network})
    WHERE newer.analysis = r.analysis AND newer.status = 'succeeded' AND newer.createdAt > r.createdAt
  })
RETURN r.id AS id, r.network AS network
