// A network's runs, newest first.
OPTIONAL MATCH (before:Run {id: $before})
MATCH (n:Network {name: $network}), (r:Run {network: $network})
WHERE ($analysis IS NULL OR r.analysis = $analysis)
  AND ($status IS NULL OR r.status = $status)
  AND ($before IS NULL OR r.createdAt < before.createdAt)
RETURN properties(r) AS run, r.revision < n.revision AS stale
ORDER BY r.createdAt DESC
LIMIT $limit
