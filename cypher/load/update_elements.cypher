// Changes properties from pairs of Neo4j's id and a map. A null removes the property.
UNWIND $updates AS update
MATCH (e) WHERE elementId(e) = update[0]
SET e += update[1], e.title = coalesce(update[1].id, e.title)
