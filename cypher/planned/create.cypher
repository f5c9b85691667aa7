// Saves a planned shut-off.
MATCH (n:Network {name: $plan.network})
CREATE (p:PlannedShutoff)
SET p = $plan
RETURN p.id AS id
