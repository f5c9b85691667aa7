// The scopes to clear: those marked, and those untouched for $age milliseconds.
MATCH (s:Staging)
WHERE s.abandoned OR s.touchedAt < timestamp() - $age
SET s.abandoned = true
RETURN s.scope AS scope
