// The newest finished run of an analysis with these parameters on this revision.
MATCH (r:Run {network: $network})
WHERE r.analysis = $analysis AND r.parameters = $parameters AND r.revision = $revision AND r.status = 'succeeded'
  AND r.isOutdated IS NULL
RETURN properties(r) AS run
ORDER BY r.createdAt DESC
LIMIT 1
