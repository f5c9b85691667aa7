// Every webhook.
MATCH (w:Webhook)
RETURN properties(w) AS webhook
ORDER BY w.url
