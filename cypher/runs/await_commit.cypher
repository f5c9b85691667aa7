// Waits for the transaction that holds a run's lock, if there is one. It changes nothing.
MATCH (r:Run {id: $id})
SET r.locked = true
REMOVE r.locked
