// Locks a network, creating it if need be, and starts its next revision.
MERGE (n:Network {name: $name})
ON CREATE SET n.uid = randomUUID(), n.revision = 0
SET n.loadedAt = datetime()
SET n.revision = n.revision + 1, n += $properties
RETURN properties(n) AS network
