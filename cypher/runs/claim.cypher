// Takes the oldest free run. Reads take no lock, so it writes first and then checks the state again.
MATCH (r:Run)
WHERE r.status IN ['queued', 'running'] AND ($id IS NULL OR r.id = $id)
  AND (r.status = 'queued' OR r.leaseUntil < timestamp())
  // A run on local files is left to the command that queued it, unless that has had a minute and is gone.
  AND (r.local IS NULL OR r.id = $id OR r.createdAt < datetime() - duration({minutes: 1}))
WITH r ORDER BY r.createdAt LIMIT 1
SET r.locked = true
REMOVE r.locked
WITH r, properties(r) AS now
WHERE now.status = 'queued' OR (now.status = 'running' AND now.leaseUntil < timestamp())
SET r.status = 'running', r.attempt = now.attempt + 1, r.worker = $worker, r.leaseUntil = timestamp() + $lease,
  r.losses = coalesce(now.losses, 0) + CASE now.status WHEN 'running' THEN 1 ELSE 0 END
RETURN properties(r) AS run
