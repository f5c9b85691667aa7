// Stores a token's hash under a name that is free, or whose token was revoked; otherwise returns no row.
MERGE (t:Token {name: $name})
SET t.locked = true
REMOVE t.locked
WITH t WHERE t.hash IS NULL
SET t.hash = $hash, t.role = $role, t.personalData = $personalData, t.reportValves = $reportValves,
  t.createdAt = datetime(), t.revokedAt = null
RETURN t.name AS name
