// Extends a lease and records progress; returns no row if the run was cancelled or taken over.
MATCH (r:Run {id: $id})
SET r.locked = true
REMOVE r.locked
WITH r, properties(r) AS now
WHERE now.status = 'running' AND now.attempt = $attempt
SET r.leaseUntil = timestamp() + $lease, r += $progress
RETURN r.id AS id
