// Locks a network, creating it if need be, and starts its next revision.
MERGE (n:Network {name: $name})
ON CREATE SET n.revision = 0
SET n.loadedAt = datetime()
WITH n, properties(n) AS before
SET n.revision = before.revision + 1, n += $properties
RETURN properties(n) AS network, before.scope AS replaced
