// Takes the webhooks that are due and behind. Reads take no lock, so it writes first and then checks again.
MATCH (f:Feed {name: 'cutset'}), (w:Webhook) WHERE w.dueAt <= timestamp() AND w.delivered < f.last
SET w.locked = true
REMOVE w.locked
WITH w, properties(w) AS now WHERE now.dueAt <= timestamp()
SET w.dueAt = timestamp() + $lease, w.holder = $holder
RETURN properties(w) AS webhook
