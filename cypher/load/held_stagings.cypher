// The scopes that a process says it is loading.
MATCH (s:Staging) WHERE s.isHeld AND s.abandoned IS NULL
RETURN collect(s.scope) AS scopes
