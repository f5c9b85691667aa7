// Which open valves bound this pipe's segments? (`cutset shutoff` also goes past the broken ones.)
MATCH (p:Pipe {network: $network, id: $pipe})-[:IN_SEGMENT]->(s:Segment)<-[:BOUNDS]-(v:Valve)
MATCH (v)-[:BOUNDS]->(beyond:Segment)
WHERE NOT (p)-[:IN_SEGMENT]->(beyond) AND NOT v.normallyClosed
RETURN DISTINCT v.id AS valve, v.broken AS broken, beyond.id AS beyond
ORDER BY valve
