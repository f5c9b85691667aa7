// How many events are older than a moment and have reached every webhook, and the number of the last.
OPTIONAL MATCH (w:Webhook)
WITH min(w.delivered) AS delivered
OPTIONAL MATCH (e:Event) WHERE e.at < $before AND (delivered IS NULL OR e.number <= delivered)
RETURN count(e) AS count, max(e.number) AS through
