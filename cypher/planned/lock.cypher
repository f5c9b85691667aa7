// Locks the network of a planned shut-off, and marks its list of them as changed.
MATCH (p:PlannedShutoff {id: $id})
MATCH (n:Network {name: p.network})
SET n.plansStamp = randomUUID()
