// Deletes a planned shut-off.
MATCH (p:PlannedShutoff {id: $id})
WITH p, p.network AS network
DETACH DELETE p
RETURN network
