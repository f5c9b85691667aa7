// A network's planned shut-offs that end after a moment, the earliest first.
MATCH (p:PlannedShutoff {network: $network}) WHERE p.endsAt > $since
RETURN properties(p) AS plan
ORDER BY p.startsAt, p.id
