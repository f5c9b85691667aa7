// Which open valves bound this pipe's segment? (`cutset shutoff` also goes past the broken ones.)
MATCH (:Pipe {network: $network, id: $pipe})-[:IN_SEGMENT]->(s:Segment)<-[:BOUNDS]-(v:Valve)
MATCH (v)-[:BOUNDS]->(beyond:Segment)
WHERE beyond <> s AND NOT v.normallyClosed
RETURN v.id AS valve, v.broken AS broken, beyond.id AS beyond
ORDER BY valve
