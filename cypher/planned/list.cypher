// A network's planned shut-offs that are in progress or end after a moment, the earliest first.
MATCH (p:PlannedShutoff {network: $network})
WHERE p.status = 'in_progress' OR coalesce(p.finishedAt, p.endsAt) > $since
RETURN properties(p) AS plan
ORDER BY p.startsAt, p.id
