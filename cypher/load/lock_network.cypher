// Locks a network until the transaction ends. In Neo4j only a write takes a lock.
MATCH (n:Network {name: $name})
SET n.locked = true
REMOVE n.locked
RETURN properties(n) AS network
