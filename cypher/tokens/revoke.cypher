// Forgets a token's hash. Its node stays, so that revoking the last token does not open the server.
MATCH (t:Token {name: $name}) WHERE t.hash IS NOT NULL
SET t.hash = null, t.revokedAt = datetime()
RETURN t.name AS name
