// Ends a run that is not over yet; with $attempt, only for that holder.
MATCH (r:Run {id: $id})
SET r.locked = true
REMOVE r.locked
WITH r, properties(r) AS now
WHERE now.status IN ['queued', 'running'] AND ($attempt IS NULL OR now.attempt = $attempt)
SET r.status = $status, r.finishedAt = datetime.realtime(), r += $outcome
REMOVE r.leaseUntil
RETURN properties(r) AS run
