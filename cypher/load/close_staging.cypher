// Forgets a key once nothing stands under it.
MATCH (s:Staging {key: $key})
DELETE s
