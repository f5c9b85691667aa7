// Which open valves bound this pipe's segments? (The question `shutoff` also goes past the broken ones.)
OPTIONAL MATCH (p:Link {network: $network}) WHERE $pipe IN [p.id, p.parentId, p.externalId]
WITH collect(p) AS pipes
// Cypher has no statement that raises an error, but a text that is no date does.
WHERE size(pipes) > 0 OR date('the network has no pipe ' + $pipe) IS NULL
WITH COLLECT { UNWIND pipes AS p MATCH (p)-[:IN_SEGMENT]->(s) RETURN DISTINCT s } AS own
UNWIND own AS s
MATCH (s)<-[:BOUNDS]-(v:Valve)-[:BOUNDS]->(beyond:Segment)
WHERE NOT beyond IN own AND NOT v.normallyClosed
RETURN DISTINCT v.id AS valve, v.broken AS broken, beyond.id AS beyond
ORDER BY valve
