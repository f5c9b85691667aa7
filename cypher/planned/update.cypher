// Replaces the properties of a planned shut-off.
MATCH (p:PlannedShutoff {id: $plan.id})
SET p = $plan
