// Adds a webhook, which gets the events from now on.
OPTIONAL MATCH (f:Feed {name: 'cutset'})
CREATE (w:Webhook {id: $id, url: $url, secret: $secret, network: $network, delivered: coalesce(f.last, 0), failures: 0, dueAt: 0})
RETURN properties(w) AS webhook
