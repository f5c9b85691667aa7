// Starts the next revision after a change in place.
MATCH (n:Network {name: $name})
SET n.revision = n.revision + 1, n.segmentCount = COUNT { MATCH (s:Segment {network: $name}) WHERE s.id IS NOT NULL }
RETURN n.revision AS revision
