// Puts a run back in the queue, if this holder still has it.
MATCH (r:Run {id: $id})
SET r.locked = true
REMOVE r.locked
WITH r, properties(r) AS now
WHERE now.status = 'running' AND now.attempt = $attempt
SET r.status = 'queued'
REMOVE r.leaseUntil, r.worker, r.stage, r.done, r.total
