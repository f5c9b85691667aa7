// How many runs wait or are under way, and how long the oldest has waited.
MATCH (r:Run) WHERE r.status IN ['queued', 'running']
RETURN count(CASE r.status WHEN 'queued' THEN r END) AS queued, count(CASE r.status WHEN 'running' THEN r END) AS running,
  coalesce(max(CASE r.status WHEN 'queued' THEN timestamp() - r.createdAt.epochMillis END), 0) / 1000.0 AS longestWaitS
