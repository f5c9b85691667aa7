// Deletes a planned shut-off.
MATCH (p:PlannedShutoff {id: $id})
DETACH DELETE p
