// Which normally closed valves could be opened to feed a segment from another side?
MATCH (v:Valve {network: $network, normallyClosed: true})-[:BOUNDS]->(a:Segment), (v)-[:BOUNDS]->(b:Segment)
WHERE a.id < b.id AND (a.isSupplied OR b.isSupplied)
RETURN v.id AS valve, a.id AS segment, b.id AS otherSegment, v.broken AS broken
ORDER BY valve
