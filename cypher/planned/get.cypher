// One planned shut-off.
MATCH (p:PlannedShutoff {id: $id})
RETURN properties(p) AS plan
