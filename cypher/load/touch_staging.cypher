// Shows that a load is alive; returns no row if it has been given up.
MATCH (s:Staging {key: $key})
SET s.touchedAt = timestamp()
WITH s WHERE s.abandoned IS NULL
RETURN s.key AS key
