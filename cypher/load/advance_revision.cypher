// Starts the next revision after a change in place. If that is a load, it is the network's latest.
MATCH (n:Network {name: $name})
SET n.revision = n.revision + 1, n += $properties, n.loadedAt = CASE WHEN $isLoad THEN datetime() ELSE n.loadedAt END
REMOVE n.isChanging
RETURN properties(n) AS network
