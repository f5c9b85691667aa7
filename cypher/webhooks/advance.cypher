// Records how far a delivery has got and when the next is due; returns no row if another holder has taken over.
MATCH (w:Webhook {id: $id})
SET w.locked = true
REMOVE w.locked
WITH w, properties(w) AS now WHERE now.holder = $holder
SET w.delivered = $delivered, w.failures = $failures, w.lastError = $error, w.dueAt = timestamp() + $wait
RETURN w.id AS id
