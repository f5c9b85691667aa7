// Deletes every token, or every webhook.
MATCH (n:Token|Webhook) WHERE $label IN labels(n)
DETACH DELETE n
