// Saves a planned shut-off, and marks the network's list of them as changed.
MATCH (n:Network {name: $plan.network})
SET n.plansStamp = randomUUID()
CREATE (p:PlannedShutoff)
SET p = $plan
RETURN p.id AS id
